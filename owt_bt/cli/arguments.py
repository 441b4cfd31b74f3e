"""The arguments that commands share, and the config that they describe."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from owt_bt.config.model import Config

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config file.")]
ConfigOrPrices = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="A YAML config file, or a price file.")
]
BarCount = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many bars the conversion lasts.")
]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the results and a report here.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in bounds.sigmas=2."),
]


def read_config(path: Path, assignments: list[str] | None, flags: dict[str, Any]) -> "Config":
    """`flags` has the config's key for each flag, and None where it was not given."""
    from owt_bt.config.load import load_config
    from owt_bt.config.overrides import parse_assignments

    given = {key: value for key, value in flags.items() if value is not None}
    if "horizon.bars" in given:
        given["horizon.until"] = None  # the flag takes the place of either way to give the length
    return load_config(path, parse_assignments(assignments or ()) | given)
