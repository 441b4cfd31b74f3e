"""The `owt-bt` command. Its modules import nothing heavy until a command runs."""

import sys
from io import TextIOWrapper
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from owt_bt.base.progress import showing
from owt_bt.cli import (
    contract,
    data_download,
    data_inspect,
    paper,
    plan,
    plugins,
    reproduce,
    run,
    study,
    today,
)
from owt_bt.cli.output import print_error
from owt_bt.errors import InputError, OwtError, without_url


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Typer's errors quote a stray argument, which may be a secret URL for alerts."""
        try:
            return super().invoke(ctx)
        except Exception as error:  # Typer does not export the class of its usage errors
            if hasattr(error, "format_message") and hasattr(error, "message"):
                error.message = without_url(error.message)
            raise


app = typer.Typer(
    cls=_Commands,
    help="Backtests for one-way trading: convert one budget over time, with a proven worst case.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (run, today, plan, study, paper, reproduce, contract):
    app.add_typer(commands.app)
data = typer.Typer(help="Inspect a price file, or download candles.", no_args_is_help=True)
for commands in (data_inspect, data_download):
    data.add_typer(commands.app)
app.add_typer(data, name="data")
app.add_typer(plugins.app, name="plugins")


def _print_version(asked: bool) -> None:
    if asked:
        from owt_bt.base.version import __version__

        print(f"owt-bt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a pipe on Windows cannot take every character
    try:
        with showing(is_command=True):
            app(prog_name="owt-bt")
    except OwtError as error:
        print_error(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
