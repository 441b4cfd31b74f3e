"""Which result a folder holds, and which of its files owt-bt wrote."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from owt_bt.errors import InputError
from owt_bt.report.storage.kinds import CONFIG, KINDS, PRICES, REPORT, STUDY_MANIFEST
from owt_bt.report.storage.swap import is_swap_link

MANIFEST = ".owt-bt.json"
FORMAT = 1
SIGNATURE = "# Written by owt-bt"

_JSON = rb'\{\s+"format": \d+,\s+'
_OPENINGS = {
    CONFIG: SIGNATURE.encode(),
    REPORT: r"(?s)\s*<!DOCTYPE html>.* · owt-bt</title>".encode(),
    STUDY_MANIFEST: _JSON + b'"settings"',
    "result.json": _JSON + b'"(side|windows)"',
    "plan.json": _JSON + b'"side"',
    "reproduction.json": _JSON + b'"experiments"',
    "contract.json": _JSON + b'"tau"',
    "fills.csv": rb"label,bar,time,price,amount,fee\b",
    "ladder.csv": rb"label,side,price,units,amount\b",
    "summary.csv": rb"label,row,strategy,",
    "windows.csv": rb"window,feed,first_time,",
}
"""How each file begins. Release 0.1.0 wrote no manifest, and a copy of `*` leaves it behind."""


@dataclass(frozen=True)
class Holding:
    kind: str
    files: frozenset[str]
    """The result's files that are as owt-bt wrote them."""
    edited: frozenset[str] = frozenset()


def holding_of(folder: Path) -> Holding | None:
    """The result in a folder, if anything is left of one."""
    if not (folder / MANIFEST).exists():
        return _recognised(folder)
    kind, digests = _read_manifest(folder / MANIFEST)
    present = {name for name in digests if _is_plain_file(folder / name)}
    intact = {name for name in present if digest_of(folder / name) == digests[name]}
    if REPORT in present and looks_ours(folder / REPORT):  # `write_report` may have renewed it
        intact.add(REPORT)
    return Holding(kind, frozenset(intact), frozenset(present - intact)) if present else None


def write_manifest(path: Path, kind: str, files: Mapping[str, Path]) -> None:
    digests = {name: digest_of(file) for name, file in sorted(files.items())}
    manifest = {"format": FORMAT, "kind": kind, "files": digests}
    path.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def looks_ours(path: Path, name: str | None = None) -> bool:
    """Whether a file begins as the one that owt-bt writes under that name, or under its own."""
    opening = _OPENINGS.get(name or path.name)
    if opening is None or not _is_plain_file(path):
        return False
    with path.open("rb") as file:
        return bool(re.match(opening, file.read(8192)))


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and (not path.is_symlink() or is_swap_link(path))


def _read_manifest(path: Path) -> tuple[str, dict[str, str]]:
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(f"a newer owt-bt wrote {path.parent}. Upgrade, or use another folder.")
        digests = manifest["files"].items()
        return str(manifest["kind"]), {name: d for name, d in digests if Path(name).name == name}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path}, the list of the files that owt-bt wrote there, is damaged. Delete it."
        ) from None


def _recognised(folder: Path) -> Holding | None:
    ours = {name for name in _OPENINGS if looks_ours(folder / name)}
    kind = "study" if STUDY_MANIFEST in ours else _last_saved(folder, ours)
    if kind is None:
        return None
    files = ours & set(KINDS[kind].files)
    # A feed of the user's is saved with its full path, and only our own copy with a bare name.
    config = (folder / CONFIG).read_text("utf-8", "replace") if CONFIG in files else ""
    copies = re.findall(r"(?m)^ +path: (prices(?:-\d+)?\.parquet)$", config)
    data = folder / KINDS[kind].data
    return Holding(kind, frozenset(files | {n for n in copies if _is_our_copy(folder / n, data)}))


def _is_our_copy(prices: Path, result: Path) -> bool:
    """A user may have pointed the saved config at prices of their own."""
    if not _is_plain_file(prices):
        return False
    try:
        table = pd.read_parquet(prices)
        highest = json.loads(result.read_bytes()).get("max_price") if result.exists() else None
    except (OSError, ValueError):
        return False
    has_our_form = table.index.name == "time" and "close" in table
    return has_our_form and (highest is None or bool(table.isin([highest]).to_numpy().any()))


def _last_saved(folder: Path, ours: set[str]) -> str | None:
    """Release 0.1.0 let kinds share a folder. The config and the report are then the last one's."""
    found = [
        name
        for name, kind in KINDS.items()
        if name not in ("paper", "study")
        and kind.data in ours
        and (CONFIG if CONFIG in kind.others else REPORT) in ours
    ]
    last = max(found, key=lambda n: (folder / KINDS[n].data).stat().st_mtime_ns, default=None)
    if last == "run" and (folder / PRICES).exists():
        is_paper = b'\n "state": ' in (folder / KINDS["paper"].data).read_bytes()
        return "paper" if is_paper else last
    return last
