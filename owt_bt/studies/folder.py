"""The folder of `--out`: which study it holds, and the files that the study leaves there."""

import hashlib
import inspect
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from owt_bt.base.formatting import write_csv
from owt_bt.base.jsonable import jsonable
from owt_bt.base.options import Options
from owt_bt.errors import InputError
from owt_bt.extension.component import Component
from owt_bt.report.saving import STUDY_MANIFEST, write_config, write_json, writing_to
from owt_bt.studies.grid import Grid, foreign_classes
from owt_bt.studies.result import StudyResult
from owt_bt.studies.samples import Sample
from owt_bt.studies.store import ParquetRunStore, Part

FORMAT = 1
_WRITTEN = (STUDY_MANIFEST, "runs/*", "result.json", "summary.csv", "windows.csv", "report.html")
_CHANGES = {
    "settings": "other settings or plugin code",
    "prices": "other prices (if the feed grows, give it an `end`)",
}


class StudyFolder(ParquetRunStore):
    """A store that a later process can take up, if its study is the same.

    Nothing is written before the first usable window, so a config that fails can be mended and
    run again in the same folder.
    """

    def __init__(self, folder: Path, grid: Grid, samples: list[Sample]) -> None:
        self._root, self._config = folder, grid.config
        self._manifest = {
            "format": FORMAT,
            "settings": _digest(_settings(grid, samples)),
            "prices": _digest(_prices(samples)),
        }
        with writing_to(folder):
            self._refuse_another_study()
            super().__init__(samples[-1].windows.stop, folder / "runs")

    def save(self, result: StudyResult) -> None:
        with writing_to(self._root):
            write_json(result.to_dict(), self._root / "result.json")
            write_csv(result.summary.reset_index(), self._root / "summary.csv")
            write_csv(result.windows.reset_index(), self._root / "windows.csv")
            result.write_report(self._root / "report.html")

    def _keep(self, part: Part) -> None:
        with writing_to(self._root):
            if not (self._root / STUDY_MANIFEST).exists():
                write_config(self._config.to_dict(), self._root)
                unfinished = self._root / f".{STUDY_MANIFEST}.tmp"
                write_json(self._manifest, unfinished)
                unfinished.replace(self._root / STUDY_MANIFEST)
            self._refuse_another_study()  # one may have started here since this one did
            super()._keep(part)

    def _refuse_another_study(self) -> None:
        path, elsewhere = self._root / STUDY_MANIFEST, "Choose another folder"
        if not any(found for name in _WRITTEN for found in self._root.glob(name)):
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
        for key, change in _CHANGES.items():
            if stored.get(key) != self._manifest[key]:
                raise InputError(
                    f"{self._root} holds a study with {change}, so it cannot be resumed. "
                    f"{elsewhere}, or go back to what its config.yaml says."
                )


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
        return hashlib.sha256(value.read_bytes()).hexdigest()
    return sorted(map(str, value)) if isinstance(value, set | frozenset) else jsonable(value)


def _prices(samples: list[Sample]) -> Iterator[bytes]:
    for bars in (series.bars for sample in samples for series in sample.series):
        yield bars.times.tz_convert(None).to_numpy().astype("<M8[us]").tobytes()
        for name, values in sorted(bars.columns.items()):
            yield name.encode()
            if values.dtype.kind in "fiub":  # a NaN can be written in many ways
                yield np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes()
            else:
                yield repr(values.tolist()).encode()
