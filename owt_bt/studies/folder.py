"""The folder of `--out`: which study it holds, and the files that the study leaves there."""

import hashlib
import inspect
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from owt_bt.base.jsonable import jsonable
from owt_bt.base.options import Options
from owt_bt.errors import InputError
from owt_bt.extension.component import Component
from owt_bt.market.bars import Bars
from owt_bt.report.presentable import save_result
from owt_bt.report.storage.kinds import CONFIG, PRICES, STUDY_MANIFEST
from owt_bt.report.storage.ownership import digest_of
from owt_bt.report.storage.saved_config import close_range, config_text, copy_feed
from owt_bt.report.storage.saving import Content, Destination, explaining
from owt_bt.studies import computed_prices
from owt_bt.studies.first_release import labels_with_corrected_rules
from owt_bt.studies.grid import Grid, foreign_classes
from owt_bt.studies.result import StudyResult
from owt_bt.studies.samples import Sample
from owt_bt.studies.store import ParquetRunStore, Part
from owt_bt.studies.user_code import fingerprint, imported_by_computed_name, imported_files

FORMAT = 1
_CHANGES = {
    "settings": "other settings or plugin code",
    "code": "other settings or plugin code (code that a plugin uses has changed)",
    "prices": "other prices (if the feed grows, give it an `end`)",
}
_SCRIPT_AT_START: dict[str, str] = {}
"""By the fingerprint that a study left: a script's caches and counters are no change of code."""


class StudyFolder(ParquetRunStore):
    """A store that a later process can take up, if its study is the same.

    Nothing is written before the first usable window, so a config that fails can be mended and
    run again in the same folder.
    """

    def __init__(
        self, folder: Path, grid: Grid, samples: list[Sample], *, prices_given: bool
    ) -> None:
        self._root, self._classes = folder, foreign_classes(grid.batches)
        self._grid, self._samples = grid, samples
        all_bars = [series.bars for sample in samples for series in sample.series]
        files, script = fingerprint(self._classes)
        self._manifest: dict[str, Any] = {
            "format": FORMAT,
            "settings": _digest(_settings(grid, samples)),
            "prices": _digest(_prices(all_bars)),
            "code": [files, _SCRIPT_AT_START.get(script, script)],
            "imported": {f: digest_of(Path(f)) for f in imported_by_computed_name(self._classes)},
        }
        self._same_prices = [self._manifest["prices"]]
        self._roundings = [] if prices_given else computed_prices.roundings(grid, samples)
        if any(self._roundings):
            self._manifest["outlines"] = list(map(_outline, all_bars, self._roundings))
        self._imported, self._begun = imported_files(), False
        self._rules_changed = bool(labels_with_corrected_rules(samples))
        self._config_files = (_with_copies if prices_given else _with_dates)(grid, samples)
        self._where = Destination(folder, "study", grid.config, self._refuse_another_study)
        self._where.check(self._config_files)
        with explaining(folder):
            super().__init__(samples[-1].windows.stop, folder / "runs")

    def save(self, result: StudyResult) -> None:
        tables = {"summary.csv": result.summary, "windows.csv": result.windows}
        files = {name: table.reset_index() for name, table in tables.items()}
        save_result(result, self._where, {**files, **self._opening_files()})

    def note_state(self) -> None:
        """Call it when the user's code has stopped running."""
        _SCRIPT_AT_START[fingerprint(self._classes)[1]] = self._manifest["code"][1]

    def _opening_files(self) -> dict[str, Content]:
        return {**self._config_files, STUDY_MANIFEST: self._manifest}

    def _keep(self, part: Part) -> None:
        late = imported_files() - self._imported if self._classes else set()
        self._imported |= late
        self._manifest["imported"] |= {file: digest_of(Path(file)) for file in late}
        # Another study may have started here meanwhile. Both calls look for it under the lock.
        if late or not (self._root / STUDY_MANIFEST).exists():
            self._where.save(self._opening_files())
        elif not self._begun:
            self._where.check(self._config_files)
        self._begun = True
        if self._rules_changed and self.from_first_release.any():
            self._discard_first_release()
        super()._keep(part)

    def _refuse_another_study(self) -> None:
        path, elsewhere = self._root / STUDY_MANIFEST, "Choose another folder"
        if not path.exists() and not any(self._root.glob("runs/*")):
            return
        try:
            stored = json.loads(path.read_bytes())
            newer = stored["format"] > FORMAT
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._root} holds files that a study would overwrite, and no readable "
                f"{STUDY_MANIFEST} to say that they are this study's. {elsewhere}."
            ) from None
        if newer:
            raise InputError(f"a newer owt-bt wrote {self._root}. {elsewhere}, or upgrade.")
        stored.setdefault("code", self._manifest["code"])  # release 0.1.0 did not record it
        imported = stored.get("imported", {})
        if any(Path(f).is_file() and digest_of(Path(f)) != d for f, d in imported.items()):
            stored["code"] = None
        for key, change in _CHANGES.items():
            is_same = stored.get(key) == self._manifest[key]
            if not (is_same or (key == "prices" and self._differs_by_rounding(stored))):
                raise InputError(
                    f"{self._root} holds a study with {change}, so it cannot be resumed. "
                    f"{elsewhere}, or go back to what its config.yaml says."
                )
        self._manifest["imported"] |= imported

    def _differs_by_rounding(self, stored: dict[str, Any]) -> bool:
        """Whether the stored prices are these, as another machine computed them."""
        if not any(self._roundings):
            return False
        if "outlines" in stored:
            own = self._manifest["outlines"]
            return computed_prices.outlines_agree(stored["outlines"], own, self._roundings)
        # One digest of all series cannot clear a file that is pooled with computed prices.
        if all(self._roundings) and stored.get("prices") not in self._same_prices:
            if computed_prices.repeats_stored_study(self._root, self._grid, self._samples):
                self._same_prices.append(stored.get("prices"))  # as each write asks again
            self.note_state()
        return stored.get("prices") in self._same_prices


def _with_dates(grid: Grid, samples: list[Sample]) -> dict[str, Content]:
    """The config with its date ranges closed, unless the sweep sets them."""
    settings = grid.config.to_dict()
    if not {"feed", "feed.start", "feed.end", "feed.name"} & grid.options.sweep.keys():
        feeds = settings["study"]["feeds"] if grid.options.feeds else [settings["feed"]]
        for index, feed in enumerate(feeds):
            close_range(feed, [sample.series[index].bars for sample in samples])
    return {CONFIG: config_text(grid.config, settings)}


def _with_copies(grid: Grid, samples: list[Sample]) -> dict[str, Content]:
    """Copies of the given prices, and a config that reads them in place of any feed."""
    config, given = grid.config, samples[0].series
    settings = {key: value for key, value in config.to_dict().items() if key != "feed"}
    names = [f"prices-{n + 1}.parquet" for n in range(len(given))] if given[1:] else [PRICES]
    settings["study"] = grid.options.to_dict() | {"feeds": []}
    if given[1:]:
        settings["study"]["feeds"] = [copy_feed(name) for name in names]
    else:
        rules = config.execution.resolved(config.feed).to_dict()
        settings = {"feed": copy_feed(PRICES)} | settings | {"execution": rules}
    copies = {name: each.bars.to_frame() for name, each in zip(names, given, strict=True)}
    return {**copies, CONFIG: config_text(config, settings)}


def _digest(pieces: Iterator[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(hashlib.sha256(piece).digest())
    return digest.hexdigest()


def _settings(grid: Grid, samples: list[Sample]) -> Iterator[bytes]:
    options = grid.options
    described: list[Any] = [options.baseline, options.select, options.seed, list(options.sweep)]
    for sample in samples:
        described += [sample.length, sample.step]
        for batch in sample.batches:
            config = batch.config
            market = config.side, config.budget, config.warmup, config.execution
            arrays = {option: values.tolist() for option, values in batch.arrays.items()}
            described.append([*market, config.bounds, batch.predictor, batch.policy, arrays])
    yield from (json.dumps(_chosen(each), sort_keys=True).encode() for each in described)
    for plugin in grid.config.plugins:
        if isinstance(plugin, str) and plugin.endswith(".py"):
            yield Path(plugin).read_bytes()
    for cls in foreign_classes(grid.batches):
        with suppress(OSError, TypeError):  # code from a prompt has no source
            yield inspect.getsource(cls).encode()


def _chosen(value: Any) -> Any:
    """Without defaults, so that a release with new options still knows the folder.

    A file counts by its content, so it may move but not change.
    """
    if isinstance(value, Options):
        fields = type(value).model_fields.items()
        items = ((key, getattr(value, key), field.default) for key, field in fields)
        chosen = {key: _chosen(item) for key, item, default in items if item != default}
        return chosen | ({"name": value.name} if isinstance(value, Component) else {})
    if isinstance(value, list | tuple):
        return [_chosen(item) for item in value]
    if isinstance(value, Path) and value.is_file():
        return digest_of(value)
    return sorted(map(str, value)) if isinstance(value, set | frozenset) else jsonable(value)


def _outline(bars: Bars, rounding: float) -> dict[str, Any]:
    """A digest of what is the same on every machine, and the means of what is not."""
    if not rounding:
        return {"exact": _digest(_prices([bars])), "means": []}
    return {"exact": _digest(_prices([bars], exact=False)), "means": computed_prices.outline(bars)}


def _prices(all_bars: list[Bars], *, exact: bool = True) -> Iterator[bytes]:
    for bars in all_bars:
        yield bars.times.tz_convert(None).to_numpy().astype("<M8[us]").tobytes()
        for name, values in sorted(bars.columns.items()):
            yield name.encode()
            if not exact:
                continue
            if values.dtype.kind in "fiub":  # a NaN can be written in many ways
                yield np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes()
            else:
                yield repr(values.tolist()).encode()
