"""`owt-bt data`: the commands about prices."""

import typer

from owt_bt.cli import data_download, data_inspect

app = typer.Typer(help="Inspect a price file, or download candles.", no_args_is_help=True)
app.add_typer(data_inspect.app)
app.add_typer(data_download.app)
