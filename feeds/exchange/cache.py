"""Downloaded candles on disk. docs/exchanges.md specifies the format, which never breaks.

A series is a folder of Parquet parts. Each part names the spans for which it holds every candle,
appears whole by a rename, and is never changed, so any set of parts is a valid cache.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock
from platformdirs import user_cache_path

from owt_bt.errors import DataError, OwtError

from .candles import Candle, Source, Span
from .market import Market

FORMAT = 1
_MOST_PARTS = 16
_SCHEMA = pa.schema(
    [("time", pa.timestamp("ms", "UTC")), *((name, pa.float64()) for name in Candle._fields[1:])]
)


class Cache:
    """The stored candles and market rules of one source. Safe to share between processes."""

    def __init__(self, source: Source) -> None:
        root = Path(os.environ.get("OWT_BT_CACHE") or user_cache_path("owt-bt", appauthor=False))
        self._key = [source.exchange, source.api_url or "", source.symbol, source.timeframe]
        # The digest keeps keys apart on file systems that ignore case or refuse some characters.
        digest = hashlib.sha256("\n".join(self._key).encode(errors="replace")).hexdigest()[:16]
        words = re.findall(r"[A-Za-z0-9]+", f"{source.exchange} {source.symbol} {source.timeframe}")
        self.folder = root.expanduser() / "candles" / f"{'-'.join(words)[:60]}-{digest}"

    def missing(self, wanted: Span) -> list[Span]:
        with self._stored("*.parquet") as parts:
            known = _joined(span for part in parts for span in _spans(part))
        starts = [wanted.start, *(max(span.stop, wanted.start) for span in known)]
        stops = [*(min(span.start, wanted.stop) for span in known), wanted.stop]
        return [Span(*hole) for hole in zip(starts, stops, strict=True) if hole[0] < hole[1]]

    def read(self, wanted: Span) -> pa.Table:
        with self._stored("*.parquet") as parts:
            return _candles([part for part in parts if _overlaps(part, wanted)], wanted)

    def add(self, span: Span, candles: list[Candle]) -> None:
        """Store that these are all the candles of `span`."""
        columns = [[candle[column] for candle in candles] for column in range(len(_SCHEMA))]
        with self._locked():
            self._write_part(pa.table(columns, schema=_SCHEMA), [span])

    def compact(self) -> None:
        """Merge the parts into one, if there are many."""
        with self._stored("*.parquet") as parts:
            if len(parts) > _MOST_PARTS:
                spans = _joined(span for part in parts for span in _spans(part))
                self._write_part(_candles(parts, Span(spans[0].start, spans[-1].stop)), spans)
                for part in parts:
                    part.unlink()

    def market(self) -> Market | None:
        with self._stored("market.json") as files:
            for file in files:
                with _reading(file):
                    return Market(**_parse_header(file, file.read_bytes())["market"])
        return None

    def set_market(self, market: Market) -> None:
        if market != self.market():
            text = self._header(market=asdict(market))
            with self._locked():
                self._write("market.json", lambda file: file.write(text))

    @contextmanager
    def _stored(self, pattern: str) -> Iterator[list[Path]]:
        """The matching files, oldest first. Looking leaves no folder behind for a misspelt name."""
        if not os.path.isdir(self.folder):  # noqa: PTH112 (Path.is_dir raises without permission)
            yield []
            return
        with self._locked():
            yield sorted(self.folder.glob(pattern))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / "lock"):
                yield
        except OSError as error:
            raise OwtError(
                f"cannot use the cache in {self.folder}: {error.strerror or error}. "
                "Set OWT_BT_CACHE to a writable folder with free space."
            ) from error

    def _header(self, **fields: Any) -> bytes:
        return json.dumps({"format": FORMAT, "key": self._key, **fields}).encode()

    def _write_part(self, candles: pa.Table, spans: list[Span]) -> None:
        table = candles.replace_schema_metadata({"owt_bt": self._header(spans=spans)})
        self._write(
            f"{time.time_ns():020}-{os.urandom(4).hex()}.parquet",
            lambda file: pq.write_table(table, file, write_page_checksum=True),
        )

    def _write(self, name: str, write: Callable[[BinaryIO], object]) -> None:
        # The lock is held, so one draft name serves all, and a dead writer's draft is reused.
        draft = self.folder / "draft"
        with draft.open("wb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.folder / name)


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(
            f"the cache file {file} is damaged or unreadable ({error!s:.120}). "
            "Delete it, and what it held is downloaded again."
        ) from error


def _parse_header(file: Path, text: bytes) -> dict[str, Any]:
    header = json.loads(text)
    if header["format"] > FORMAT:
        raise DataError(
            f"the cache file {file} has format {header['format']}, but this owt-bt reads up to "
            f"{FORMAT}. Upgrade owt-bt, or set OWT_BT_CACHE to another folder."
        )
    return header


def _spans(part: Path) -> list[Span]:
    with _reading(part):
        header = _parse_header(part, pq.read_schema(part).metadata[b"owt_bt"])
        return [Span(*span) for span in header["spans"]]


def _overlaps(part: Path, wanted: Span) -> bool:
    return any(span.start < wanted.stop and wanted.start < span.stop for span in _spans(part))


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.start <= joined[-1].stop:
            joined[-1] = Span(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined


def _candles(parts: list[Path], wanted: Span) -> pa.Table:
    """In time order. Where two parts hold one candle, the older part wins."""
    tables = [_SCHEMA.empty_table()]
    for part in parts:
        with _reading(part), pq.ParquetFile(part, page_checksum_verification=True) as file:
            tables.append(file.read(_SCHEMA.names).cast(_SCHEMA))
    table = pa.concat_tables(tables)
    times, rows = np.unique(table["time"].cast(pa.int64()).to_numpy(), return_index=True)
    return table.take(rows[(wanted.start <= times) & (times < wanted.stop)])
