"""Downloaded candles on disk. docs/reference/formats.md specifies the format, which never breaks.

A series is a folder of Parquet parts. Each part names the spans for which it holds every candle,
appears whole by a rename, and is never changed, so any set of parts is a valid cache.
Format 1 could record a gap that was none, so a part also names the spans whose gaps are verified.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from owt_bt.errors import DataError, OwtError

from ..storage import cache_folder, write_whole
from .candles import Candle, Source, Span, is_on_grid, joined
from .market import Market

FORMAT = 2
_MOST_PARTS = 16
_ALL_TIME = Span(-(2**63), 2**63 - 1)
_SCHEMA = pa.schema(
    [("time", pa.timestamp("ms", "UTC")), *((name, pa.float64()) for name in Candle._fields[1:])]
)


class Cache:
    """The stored candles and market rules of one source. Safe to share between processes."""

    def __init__(self, source: Source) -> None:
        self._key = [source.exchange, source.api_url or "", source.symbol, source.timeframe]
        self._step = source.step
        # The digest keeps keys apart on file systems that ignore case or refuse some characters.
        digest = hashlib.sha256("\n".join(self._key).encode(errors="replace")).hexdigest()[:16]
        words = re.findall(r"[A-Za-z0-9]+", f"{source.exchange} {source.symbol} {source.timeframe}")
        self.folder = cache_folder() / "candles" / f"{'-'.join(words)[:60]}-{digest}"

    def missing(self, wanted: Span) -> list[Span]:
        with self._stored("*.parquet") as parts:
            return _without(wanted, _all_spans(parts))

    def doubtful(self, wanted: Span) -> list[Span]:
        """The stored gaps that are not verified, and so may hide candles."""
        with self._stored("*.parquet") as parts:
            outside = joined([*_all_spans(parts, "verified"), *_without(wanted, _all_spans(parts))])
        unverified = _without(wanted, outside)
        return [gap for span in unverified for gap in _gaps(self.read(span), span, self._step)]

    def read(self, wanted: Span) -> pa.Table:
        with self._stored("*.parquet") as parts:
            return _candles([part for part in parts if _overlaps(part, wanted)], wanted)

    def add(self, span: Span, candles: list[Candle]) -> None:
        """Store that these are all the candles of `span`."""
        columns = [[candle[column] for candle in candles] for column in range(len(_SCHEMA))]
        with self._locked():
            self._write_part(pa.table(columns, schema=_SCHEMA), [span], [span])

    def mark_verified(self, span: Span) -> None:
        """Store that the gaps in `span` need not be asked for again."""
        with self._locked():
            self._write_part(_SCHEMA.empty_table(), [], [span])

    def compact(self) -> None:
        """Merge the parts into one, if there are many."""
        with self._stored("*.parquet") as parts:
            if len(parts) > _MOST_PARTS:
                spans, verified = _all_spans(parts), _all_spans(parts, "verified")
                self._write_part(_candles(parts, _ALL_TIME), spans, verified)
                for part in parts:
                    part.unlink()

    def market(self, oldest_format: int = 1) -> Market | None:
        with self._stored("market.json") as files:
            for file in files:
                with _reading(file):
                    header = _parse_header(file, file.read_bytes())
                    return Market(**header["market"]) if header["format"] >= oldest_format else None
        return None

    def set_market(self, market: Market) -> None:
        if market != self.market(FORMAT):
            text = self._header(market=asdict(market))
            with self._locked():
                write_whole(self.folder / "market.json", lambda file: file.write(text))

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

    def _write_part(self, candles: pa.Table, spans: list[Span], verified: list[Span]) -> None:
        header = self._header(spans=spans, verified=verified)
        table = candles.replace_schema_metadata({"owt_bt": header})
        write_whole(
            self.folder / f"{time.time_ns():020}-{os.urandom(4).hex()}.parquet",
            lambda file: pq.write_table(table, file, write_page_checksum=True),
        )


def stored_series(span: Span) -> Iterator[pa.Table]:
    """The candles in `span` of every series in the cache that can be read."""
    for folder in cache_folder().glob("candles/*/"):
        with suppress(OwtError, OSError), FileLock(folder / "lock"):
            parts = [part for part in sorted(folder.glob("*.parquet")) if _overlaps(part, span)]
            if parts:
                yield _candles(parts, span)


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


def _spans(part: Path, kind: str = "spans") -> list[Span]:
    with _reading(part):
        header = _parse_header(part, pq.read_schema(part).metadata[b"owt_bt"])
        return [Span(*span) for span in {"verified": [], **header}[kind]]


def _all_spans(parts: list[Path], kind: str = "spans") -> list[Span]:
    return joined(span for part in parts for span in _spans(part, kind))


def _overlaps(part: Path, wanted: Span) -> bool:
    return any(span.start < wanted.stop and wanted.start < span.stop for span in _spans(part))


def _without(wanted: Span, known: list[Span]) -> list[Span]:
    starts = [wanted.start, *(max(span.stop, wanted.start) for span in known)]
    stops = [*(min(span.start, wanted.stop) for span in known), wanted.stop]
    return [Span(*hole) for hole in zip(starts, stops, strict=True) if hole[0] < hole[1]]


def _gaps(candles: pa.Table, span: Span, step: int) -> list[Span]:
    """Where `span` has room for a candle that is not among these."""
    times = candles["time"].cast(pa.int64()).to_numpy()
    starts, stops = np.append(span.start, times + 1), np.append(times, span.stop)
    roomy = stops - starts >= step
    # After a candle that is off the grid, the next one opens less than a step later.
    roomy[-1] |= len(times) > 0 and not is_on_grid(times[-1], step) and starts[-1] < stops[-1]
    return [Span(*gap) for gap in zip(starts[roomy].tolist(), stops[roomy].tolist(), strict=True)]


def _candles(parts: list[Path], wanted: Span) -> pa.Table:
    """In time order. Where two parts hold one candle, the older part wins."""
    tables = [_SCHEMA.empty_table()]
    for part in parts:
        with _reading(part), pq.ParquetFile(part, page_checksum_verification=True) as file:
            tables.append(file.read(_SCHEMA.names).cast(_SCHEMA))
    table = pa.concat_tables(tables)
    times, rows = np.unique(table["time"].cast(pa.int64()).to_numpy(), return_index=True)
    return table.take(rows[(wanted.start <= times) & (times < wanted.stop)])
