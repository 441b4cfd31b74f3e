"""Knowing prices again that a feed computes, and whose last digits depend on the processor."""

from pathlib import Path
from typing import Any

import numpy as np

from owt_bt.components.feed import Feed
from owt_bt.config.yaml_file import read_yaml
from owt_bt.errors import InputError
from owt_bt.extension.by_name import build
from owt_bt.market.bars import Bars
from owt_bt.report.storage.kinds import CONFIG
from owt_bt.studies.chunk import run_chunk
from owt_bt.studies.first_release import under_first_rules
from owt_bt.studies.grid import Grid
from owt_bt.studies.samples import Sample
from owt_bt.studies.store import COLUMNS, ParquetRunStore, RunStore

_STRETCHES = 16
_RESULT_ROUNDING = 1e-9


def roundings(grid: Grid, samples: list[Sample]) -> list[float]:
    """For each series of each sample, the share by which its prices may differ elsewhere."""
    configs = {batch.rows.start: batch.config for batch in grid.batches}
    own = (configs[sample.batches[0].rows.start] for sample in samples)
    feeds = ((config.study and config.study.feeds) or [config.feed] for config in own)
    return [getattr(feed, "price_rounding", 0.0) for pooled in feeds for feed in pooled]


def outline(bars: Bars) -> list[float]:
    """The mean close of each stretch. Unlike a digest, these can be compared to rounding."""
    stretches = np.array_split(bars.close, min(_STRETCHES, len(bars)))
    return [float((each / len(each)).sum()) for each in stretches]


def outlines_agree(stored: Any, own: list[dict[str, Any]], shares: list[float]) -> bool:
    try:
        return all(
            then["exact"] == now["exact"]
            and np.allclose(then["means"], now["means"], rtol=share, atol=0)
            for then, now, share in zip(stored, own, shares, strict=True)
        )
    except (KeyError, TypeError, ValueError):
        return False


def repeats_stored_study(folder: Path, grid: Grid, samples: list[Sample]) -> bool:
    """For a folder that has no outlines: whether all else in it speaks for these prices.

    Ratios do not show the scale of the prices, so the saved config is asked too.
    """
    if (folder / CONFIG).exists() and not _has_saved_feeds(folder / CONFIG, grid):
        return False
    try:
        store = ParquetRunStore(samples[-1].windows.stop, folder / "runs")
    except IndexError:  # it has more windows
        return False
    return _has_no_new_windows(folder, store) and all(_repeats(store, each) for each in samples)


def _has_saved_feeds(path: Path, grid: Grid) -> bool:
    """The feeds are compared by what they give here, as a range may be written in many ways."""

    def prices(settings: Any) -> list[Any]:
        study = settings.get("study", {})
        swept = {k: v for k, v in study.get("sweep", {}).items() if k.partition(".")[0] == "feed"}
        feeds = (build(Feed.kind, feed) for feed in study.get("feeds") or [settings["feed"]])
        return [swept, *(f.read().close.tobytes() for f in feeds if isinstance(f, Feed))]

    try:
        return prices(read_yaml(path)[0]) == prices(grid.config.to_dict())
    except (InputError, AttributeError, KeyError, TypeError):
        return False


def _has_no_new_windows(folder: Path, store: RunStore) -> bool:
    """A study that was finished cannot have grown."""
    if (table := folder / "windows.csv").exists():
        numbers = (line.partition(b",")[0] for line in table.read_bytes().splitlines())
        return sum(map(bytes.isdigit, numbers)) == len(store.done)
    return bool(store.done.all()) or not (folder / "summary.csv").exists()


def _repeats(store: RunStore, sample: Sample) -> bool:
    """Whether the first and the last stored window of each series trade as they did."""
    is_traded, is_skipped = store.done.copy(), np.ones_like(store.done)
    is_traded[list(store.left_out)] = False
    for series in sample.series:
        windows = np.array(series.windows)[is_traded[series.windows]]
        is_skipped[windows[:1]] = is_skipped[windows[-1:]] = False
    for window in np.flatnonzero(~is_skipped):
        [chunk] = sample.chunks(np.arange(len(is_skipped)) != window)
        is_old = store.from_first_release[window]
        part, _ = run_chunk(chunk, under_first_rules(sample.batches) if is_old else sample.batches)
        stored, near = store.read(sample.rows, chunk.windows, list(COLUMNS)), _RESULT_ROUNDING
        if part.left_out or not all(
            np.allclose(part.columns[name], stored[name], near, near, equal_nan=True)
            for name in COLUMNS
        ):
            return False
    return True
