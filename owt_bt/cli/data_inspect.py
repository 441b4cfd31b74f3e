"""`owt-bt data inspect`: how a price file is understood."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from rich.table import Table

from owt_bt.cli.arguments import AsJson
from owt_bt.cli.output import console, plain, print_json, print_notes

if TYPE_CHECKING:
    from owt_bt.components.feed import Feed
    from owt_bt.market.bars import Bars

app = typer.Typer()


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="CSV, JSON, Excel, Parquet or Feather.")],
    column: Annotated[str | None, _flag("NAME", "The price column, by name or number.")] = None,
    time_column: Annotated[str | None, _flag("NAME", "The time column, or 'Date + Time'.")] = None,
    time_format: Annotated[
        str | None, _flag("FORMAT", "dmy, mdy, ymd, s, ms, us, ns, excel or a strptime pattern.")
    ] = None,
    timezone: Annotated[str | None, _flag("ZONE", "The zone of times that name none.")] = None,
    decimal: Annotated[str | None, _flag("MARK", "The decimal mark: '.' or ','.")] = None,
    separator: Annotated[str | None, _flag("MARK", "One character, tab or space.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The encoding, such as cp1252.")] = None,
    header: Annotated[int | None, _flag("LINE", "The line of the header; 0 for none.")] = None,
    part: Annotated[str | None, _flag("NAME", "The sheet, archived file or JSON key.")] = None,
    symbol: Annotated[str | None, _flag("NAME", "Whose rows to keep, of several.")] = None,
    duplicates: Annotated[
        str | None, _flag("first|last", "Which price to keep where one time has several.")
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Drop rows that cannot be read.")
    ] = False,
    resample: Annotated[str | None, _flag("LENGTH", "Coarser bars: 5m, 4h, 1d, 1w, 1mo.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a price file is read. Each flag is also an option of the csv feed."""
    options = {key: value for key, value in locals().items() if key not in ("file", "as_json")}
    bars = _read({"name": "csv", "path": file, **options})
    if as_json:
        print_json(bars.summary() | {"read_as": dict(bars.about)})
    else:
        _show(bars)


def _read(options: dict[str, Any]) -> "Bars":
    from owt_bt.errors import DataError
    from owt_bt.extension.by_name import build

    try:
        return cast("Feed", build("feed", options)).read()
    except DataError as error:
        # The reader names options as a config does.
        message = str(error)
        for key in options:
            message = message.replace(f"`{key}`", f"--{key.replace('_', '-')}")
        raise DataError(message) from None


def _show(bars: "Bars") -> None:
    from owt_bt.base.times import brief

    lowest, highest = int(bars.close.argmin()), int(bars.close.argmax())
    marks = {"first": 0, "last": -1, "lowest": lowest, "highest": highest}
    prices = {
        f"{label} price": f"{bars.close[row]:.10g} at {brief(bars.times[row])}"
        for label, row in marks.items()
    }
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in {**bars.about, "rows": f"{len(bars):,}", **prices}.items():
        table.add_row(plain(label), plain(text))
    console().print(table)
    print_notes(bars.notes)
