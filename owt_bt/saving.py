"""What `--out` writes."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from owt_bt.config.yaml_file import dump_yaml
from owt_bt.errors import InputError
from owt_bt.formatting import write_csv
from owt_bt.times import iso

if TYPE_CHECKING:
    from owt_bt.result import Result

STUDY_MANIFEST = "study.json"
_SIGNATURE = "# Written by owt-bt"
_HEADER = f"{_SIGNATURE}, format 1: every setting of this result, defaults included.\n"


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder, and explain any failure to write inside it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {error.filename or folder}: {error.strerror}. Choose another folder."
        ) from None


def write_json(data: Mapping[str, Any], path: Path) -> None:
    path.write_text(json.dumps(data, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def write_config(data: Mapping[str, Any], folder: Path) -> None:
    path = folder / "config.yaml"
    if path.is_file() and not path.read_bytes().startswith(_SIGNATURE.encode()):
        raise InputError(
            f"{path} was not written by owt-bt, and would be overwritten. Choose another folder."
        )
    path.write_text(_HEADER + dump_yaml(dict(data)), encoding="utf-8")


def refuse_a_study(folder: Path) -> None:
    if (folder / STUDY_MANIFEST).exists():
        raise InputError(f"{folder} holds a study, which would be spoilt. Choose another folder.")


def save_run(result: "Result", folder: Path) -> None:
    refuse_a_study(folder)
    with writing_to(folder):
        write_config(_repeatable(result, folder), folder)
        write_json(result.to_dict(), folder / "result.json")
        write_csv(result.fills, folder / "fills.csv")
        result.write_report(folder / "report.html")


def _repeatable(result: "Result", folder: Path) -> dict[str, Any]:
    """The config with its date range closed, so that a feed which grows gives the same bars."""
    config, bars = result.config.to_dict(), result.setup.bars
    if result.config.feed is None:
        bars.to_frame().to_parquet(folder / "prices.parquet")
        return {"feed": {"name": "csv", "path": "prices.parquet"}} | config
    first, last = bars.source_span or (bars.times[0], bars.times[-1])
    config["feed"].setdefault("start", iso(first.floor("us")))
    config["feed"].setdefault("end", iso(last.ceil("us")))
    return config
