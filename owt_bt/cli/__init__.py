"""The `owt-bt` command. Its modules import nothing heavy until a command runs."""

import sys

import typer

from owt_bt.cli import data
from owt_bt.cli.output import print_error
from owt_bt.errors import InputError, OwtError

app = typer.Typer(
    help="Backtests for one-way trading: convert one budget over time, with a proven worst case.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(data.app, name="data")


def main() -> None:
    try:
        app(prog_name="owt-bt")
    except OwtError as error:
        print_error(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
