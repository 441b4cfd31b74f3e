"""`owt-bt plan`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from owt_bt.cli.arguments import (
    AsJson,
    Assignments,
    BarCount,
    ConfigOrPrices,
    OutFolder,
    read_config,
)
from owt_bt.cli.output import print_notes, print_result, results_only, save
from owt_bt.errors import InputError, suggest

if TYPE_CHECKING:
    from owt_bt.config.model import Config

app = typer.Typer()

_MIXED = (
    "These are the orders of several strategies, and each set converts the whole budget. Place "
    "those of one `label` only, or pick one with --strategy LABEL."
)


@app.command()
def plan(
    config: ConfigOrPrices,
    bars: BarCount = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print only the orders, as CSV.")] = False,
    rungs: Annotated[int | None, typer.Option(help="The most orders in a ladder.")] = None,
    strategy: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Plan only this one of the strategies.")
    ] = None,
    out: OutFolder = None,
    assignments: Assignments = None,
) -> None:
    """Show what can be guaranteed from today's price, and the limit orders that do it."""
    from owt_bt.base.formatting import write_csv
    from owt_bt.planning import api

    if as_json and as_csv:
        raise InputError("--json and --csv each take the whole output. Keep one, or use --out.")
    with results_only():
        flags = {"execution.rungs": rungs, "horizon.bars": bars, "plan.bars": bars}
        loaded = read_config(config, assignments, flags)
        planned = api.plan(loaded if strategy is None else _only(loaded, strategy))
    if as_csv:
        write_csv(planned.orders, sys.stdout)
        print_notes([*planned.notes, *[_MIXED] * (len(planned.results) > 1)], stderr=True)
    else:
        print_result(planned, as_json)
    save(planned, out)


def _only(config: "Config", label: str) -> "Config":
    by_label = {policy.title: policy for policy in config.strategies}
    if label not in by_label:
        raise InputError(f"--strategy: none has the label {label!r}. {suggest(label, by_label)}")
    return config.model_copy(update={"strategies": (by_label[label],)})
