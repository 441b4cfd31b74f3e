"""The ECB's table of rates per euro: the installed copy, or a fresh one through the cache."""

import hashlib
import io
import json
import zipfile
import zlib
from functools import cache
from http.client import HTTPException
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import numpy as np
import pandas as pd
from filelock import FileLock

from .storage import cache_folder, write_whole

FORMAT = 1
_ORIGIN = "https://www.ecb.europa.eu"
_PATH = "/stats/eurofxref/eurofxref-hist.zip"
_TIMEOUT = 20
_MOST_BYTES = 32 * 2**20  # the table has about 2 MB


class _NewerFormat(Exception):
    pass


@cache
def installed_rates() -> pd.DataFrame:
    archive = files("currency_converter") / "eurofxref-hist.zip"
    return _table(_text(archive.read_bytes()))


def refreshed_rates(url: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The current rates, or else the newest stored ones, and notes on whatever failed."""
    url = url or _ORIGIN
    url = url if urlsplit(url).path.strip("/") else url.rstrip("/") + _PATH
    path = cache_folder() / "ecb" / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.json"
    notes = []
    try:
        cached = _read(path)
    except _NewerFormat:
        cached = None
        notes.append(f"The cache file {path} is from a later owt-bt, and was left alone.")
    try:
        text = _fetch(url)
        rates = _table(text)
        if cached is not None and rates.index[-1] < cached.index[-1]:
            raise ValueError(f"the file ends on {rates.index[-1]:%Y-%m-%d}, before the cached one")
    except (OSError, HTTPException, ValueError) as error:
        copies = [copy for copy in (cached, installed_rates()) if copy is not None]
        stored = max(copies, key=lambda copy: copy.index[-1])
        reason = " ".join(str(error).split())[:160]
        return stored, [
            *notes,
            f"The ECB's rates could not be refreshed from {urlsplit(url).netloc} ({reason}), so "
            f"these are the stored ones, which end on {stored.index[-1]:%Y-%m-%d}.",
        ]
    return rates, notes or _store(path, text)


def _fetch(url: str) -> str:
    with urlopen(Request(url, headers={"User-Agent": "owt-bt"}), timeout=_TIMEOUT) as reply:
        content = reply.read(_MOST_BYTES)
        if reply.length or reply.read(1):
            raise ValueError("the reply is cut short, or too large")
    return _text(content)


def _text(content: bytes) -> str:
    """The ECB's CSV file, which may be in its zip archive."""
    if content.startswith(b"PK"):
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                member = archive.infolist()[0]
                if member.file_size > _MOST_BYTES:
                    raise ValueError("the archive is too large")
                content = archive.read(member)
        except (zipfile.BadZipFile, zlib.error, EOFError, IndexError, RuntimeError) as error:
            raise ValueError("the archive is damaged") from error
    return content.decode("utf-8-sig", errors="replace")


def _table(text: str) -> pd.DataFrame:
    """Raises ValueError for anything but positive rates by day."""
    if not text.startswith("Date,"):
        raise ValueError("the reply is not the ECB's table of rates")
    table = pd.read_csv(io.StringIO(text), index_col="Date").dropna(axis="columns", how="all")
    table = table.set_axis(pd.to_datetime(table.index, format="%Y-%m-%d")).astype(float)
    impossible = ((table <= 0) | np.isinf(table)).to_numpy().any()
    if table.empty or impossible or table.index.hasnans or table.index.has_duplicates:
        raise ValueError("the table has no rates, impossible rates, or a day twice")
    return table.sort_index().assign(EUR=1.0)


def _read(path: Path) -> pd.DataFrame | None:
    """None for a file that is absent or damaged, which the next download replaces."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise _NewerFormat
        return _table(str(stored["csv"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _store(path: Path, text: str) -> list[str]:
    content = json.dumps({"format": FORMAT, "csv": text}).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name("lock")):
            write_whole(path, lambda file: file.write(content))
    except OSError as error:
        return [
            f"The ECB's rates are fresh, but could not be kept in {path.parent} "
            f"({error.strerror or error}). Set OWT_BT_CACHE to a writable folder with free space."
        ]
    return []
