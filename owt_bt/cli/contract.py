"""`owt-bt contract`: contract scheduling with a predicted interruption."""

from typing import Annotated

import typer

from owt_bt.cli.output import (
    AsJson,
    OutFolder,
    console,
    plain,
    print_json,
    print_saved,
    print_table,
)

app = typer.Typer()


@app.command()
def contract(
    tau: Annotated[float, typer.Option(metavar="T", help="The predicted time of interruption.")],
    slope: Annotated[
        float, typer.Option(metavar="S", help="How much the ratio may grow per unit of error.")
    ],
    as_json: AsJson = False,
    out: OutFolder = None,
) -> None:
    """Schedule contracts for a predicted interruption, as in the paper's appendix."""
    from owt_bt.experiments import overview, schedule_contracts

    result = schedule_contracts(tau, slope)
    if as_json:
        print_json(result.to_dict())
    else:
        console().print(plain(overview.contract_verdict(result), "bold"))
        print_table(*overview.contract_table(result))
        console().print(plain(overview.contract_overview(result)))
        console().print(plain(overview.CONTRACT_LEGEND, "dim"))
    if out is not None:
        result.save(out)
        print_saved(out)
