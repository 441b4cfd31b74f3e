"""The one way to save: check every target, write aside, and swap in under the folder's lock."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from owt_bt.base.formatting import write_csv
from owt_bt.config.model import Config, source_of
from owt_bt.config.yaml_file import read_yaml
from owt_bt.errors import InputError
from owt_bt.report.storage import swap
from owt_bt.report.storage.kinds import CONFIG, KINDS, REPORT, TRADES, noun_of
from owt_bt.report.storage.ownership import (
    MANIFEST,
    Holding,
    holding_of,
    looks_ours,
    write_manifest,
)

Content: TypeAlias = str | Mapping[str, Any] | pd.DataFrame
"""Text, an object to write as JSON, or a table for a `.csv` or `.parquet` file."""

_ELSEWHERE = "Choose another folder."


@dataclass(frozen=True)
class Destination:
    """A folder in which to save one kind of result.

    Attributes:
        folder: It may hold other files, which are left alone.
        kind: A key of `KINDS`.
        config: The result's config. Every file that it names is an input, and is never replaced.
        also_check: Raises if the folder must not be written. It is asked again under the lock.
    """

    folder: Path
    kind: str
    config: Config | None = None
    also_check: Callable[[], None] = field(default=lambda: None)

    def check(self, names: Iterable[str] = ()) -> None:
        """Refuse now, before long work, what `save` would refuse after it. Nothing is written."""
        with explaining(self.folder):
            if self.folder.is_dir():
                with swap.locked(self.folder):
                    swap.settle(self.folder)
                    self._checked({*KINDS[self.kind].files, *names})
            elif not next(filter(Path.exists, (self.folder, *self.folder.parents))).is_dir():
                raise InputError(f"cannot write to {self.folder}: it is no folder. {_ELSEWHERE}")

    def save(self, files: Mapping[str, Content]) -> None:
        """Put these files in place of the folder's earlier result, or leave that as it was."""
        folder = self.folder
        with explaining(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with swap.locked(folder):
                swap.settle(folder)
                names, held = self._checked(set(files))
                inputs = self._inputs_among(held.files - names)
                with swap.staging(folder) as new:
                    for name in sorted(names):
                        _write(files[name], new / name)
                    listed = {n: new / n for n in names} | {n: folder / n for n in inputs}
                    write_manifest(new / MANIFEST, self.kind, listed)
                    swap.swap_in(folder, removed=held.files - names - inputs)

    def _checked(self, names: set[str]) -> tuple[set[str], Holding]:
        """The names to write, and what the folder holds."""
        folder = self.folder
        held = holding_of(folder) or Holding(self.kind, frozenset())
        if held.kind != self.kind:
            raise InputError(
                f"{folder} holds {noun_of(held.kind)}, which {noun_of(self.kind)} would spoil. "
                + _ELSEWHERE
            )
        self.also_check()
        if CONFIG not in held.files and self._is_run_from_saved_config(names):
            names = names - {CONFIG}  # it describes this result, with the user's edits
        names = names - self._inputs_among({TRADES} & held.files)  # a copy of the copy is the same
        if inputs := self._inputs_among(names):
            raise InputError(
                f"{folder / min(inputs)} is an input of this result, and would be overwritten. "
                + _ELSEWHERE
            )
        for name in sorted(names - held.files):
            if os.path.lexists(folder / name):
                why = "has changed since owt-bt wrote it"
                why = why if name in held.edited else "was not written by owt-bt"
                raise InputError(
                    f"{folder / name} {why}, and saving would overwrite it. Move it, or choose "
                    "another folder."
                )
        return names, held

    def _is_run_from_saved_config(self, names: set[str]) -> bool:
        path, config = self.folder / CONFIG, self.config
        if config is None or not looks_ours(path) or CONFIG not in KINDS[self.kind].files:
            return False
        source = source_of(config)
        has_given_prices = any(name.endswith(".parquet") for name in names)
        if source.overridden or has_given_prices or not _same_file(Path(source.name), path):
            return False
        return read_yaml(path)[1].digest == source.digest

    def _inputs_among(self, names: Iterable[str]) -> set[str]:
        inputs = list(_paths_in(self.config.to_dict())) if self.config else []
        return {n for n in names if any(_same_file(self.folder / n, path) for path in inputs)}


def save_report(path: Path, page: str, kind: str) -> None:
    held = holding_of(path.parent) if path.name == REPORT and path.is_file() else None
    if held and REPORT in held.files and held.kind != kind:
        raise InputError(f"{path} is the report of {noun_of(held.kind)}. Choose another path.")
    save_file(path, lambda draft: _write(page, draft), lambda old: looks_ours(old, REPORT))


def save_file(path: Path, write: Callable[[Path], object], is_ours: Callable[[Path], bool]) -> None:
    """Write one file whole or not at all, and only over an earlier one that `is_ours`."""
    try:
        check_file(path, is_ours)
        if path.exists() and not path.is_file():  # a pipe, or a terminal
            write(path)
        else:
            swap.replace_file(path.resolve(), write)
    except OSError as error:
        raise InputError(f"cannot write {path}: {_why(error)}. Choose another path.") from None


def check_file(path: Path, is_ours: Callable[[Path], bool]) -> None:
    if path.is_file() and path.stat().st_size and not is_ours(path.resolve()):
        raise InputError(
            f"{path} is not an earlier file of this kind from owt-bt, and would be overwritten. "
            "Move it, or choose another path."
        )


@contextmanager
def explaining(folder: Path) -> Iterator[None]:
    """Explain any failure to write inside the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {_why(error)}. Mend that, or choose another folder."
        ) from None


def _why(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def _write(content: Content, path: Path) -> None:
    if not isinstance(content, pd.DataFrame):
        if not isinstance(content, str):
            content = json.dumps(content, indent=1, allow_nan=False) + "\n"
        path.write_text(content, encoding="utf-8", errors="replace")
    elif path.suffix == ".parquet":
        content.to_parquet(path)
    else:
        write_csv(content, path)


def _paths_in(settings: Any) -> Iterator[Path]:
    """Options that are paths are always absolute, so a new one needs no mention here."""
    if isinstance(settings, str) and Path(settings).is_absolute():
        yield Path(settings)
    elif isinstance(settings, dict | list):
        for item in settings.values() if isinstance(settings, dict) else settings:
            yield from _paths_in(item)


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False
