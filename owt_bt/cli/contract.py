"""`owt-bt contract`: contract scheduling with a predicted interruption."""

from typing import Annotated

import typer

from owt_bt.cli.arguments import AsJson, OutFolder
from owt_bt.cli.output import print_result, save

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
    from owt_bt.experiments import schedule_contracts

    result = schedule_contracts(tau, slope)
    print_result(result, as_json)
    save(result, out)
