"""`owt-bt demo`, `init`, `run` and `schema`."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import typer

from owt_bt.cli.arguments import (
    AsJson,
    Assignments,
    BarCount,
    ConfigOrPrices,
    OutFolder,
    read_config,
)
from owt_bt.cli.output import console, plain, print_result, results_only, save
from owt_bt.errors import InputError

app = typer.Typer()

_AFTER_THE_DEMO = """\
One year is an anecdote. For hundreds of windows, with confidence intervals:
  owt-bt init && owt-bt study owt-bt.yaml"""


@app.command()
def demo(as_json: AsJson = False, out: OutFolder = None) -> None:
    """Compare the algorithms on real exchange rates. Needs no file and no network."""
    from owt_bt.backtest.api import run

    result = run(_example("demo.yaml"))
    print_result(result, as_json)
    save(result, out)
    if not as_json:
        console().print(f"\n{_AFTER_THE_DEMO}", soft_wrap=True)


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("owt-bt.yaml"),
) -> None:
    """Write a commented starter config."""
    try:
        with path.open("xb") as file:
            file.write(_example("starter.yaml").read_bytes())
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Give another name, as in "
            "`owt-bt init mine.yaml`."
        ) from None
    console().print(plain(f"Wrote {path}. Run it with: owt-bt run {path}"), soft_wrap=True)


@app.command()
def run(
    config: ConfigOrPrices,
    bars: BarCount = None,
    as_json: AsJson = False,
    engine: Annotated[
        Literal["backtrader", "fast"] | None,
        typer.Option(help="backtrader, the default, or fast. Both give the same fills."),
    ] = None,
    out: OutFolder = None,
    assignments: Assignments = None,
) -> None:
    """Backtest the strategies of a config."""
    from owt_bt.backtest import api

    with results_only():
        result = api.run(read_config(config, assignments, {"engine": engine, "horizon.bars": bars}))
    print_result(result, as_json)
    save(result, out)


@app.command()
def schema(
    config: Annotated[
        Path | None, typer.Argument(help="Also describe the plugins that this config names.")
    ] = None,
) -> None:
    """Print the config's JSON Schema, for editors and validators."""
    from owt_bt.config.load import registry_of
    from owt_bt.config.schema import config_schema

    with results_only():
        described = config_schema(registry_of(config))
    print(json.dumps(described, indent=2))


def _example(name: str) -> Path:
    return Path(str(files("owt_bt.configs") / name))
