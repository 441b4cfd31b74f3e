"""`owt_bt.load`: a saved result, read back as data. No plugin is loaded."""

import json
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from owt_bt.config.yaml_file import read_yaml
from owt_bt.errors import InputError, look_up, suggest
from owt_bt.report.storage import swap
from owt_bt.report.storage.kinds import CONFIG, KINDS, noun_of
from owt_bt.report.storage.ownership import holding_of

_NEWEST_FORMAT = 1


def load(folder: str | PathLike[str]) -> "StoredResult":
    """Read back a result that `--out` or `save` wrote. No plugin code runs, and no feed is read.

    Args:
        folder: The folder of a run, a paper run, a plan, a study or an experiment.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that --out or save() wrote.")
    try:
        with swap.locked(folder):
            if not (folder / swap.WORK / "current").is_symlink() and _is_half_moved(folder):
                swap.settle(folder)
            return _read(folder)
    except OSError as error:
        raise InputError(
            f"cannot read {error.filename or folder}: {error.strerror}. Check its permissions."
        ) from None


def _is_half_moved(folder: Path) -> bool:
    return any((folder / swap.WORK / name).exists() for name in ("old", "current"))


def _read(folder: Path) -> "StoredResult":
    held = holding_of(folder)
    if held is None:
        raise InputError(f"{folder} holds no result. Give a folder that --out or save() wrote.")
    if held.kind not in KINDS:
        raise InputError(f"{folder} holds {noun_of(held.kind)}. Upgrade owt-bt to read it.")
    path, again = folder / KINDS[held.kind].data, "Run the same command again"
    if not path.exists():
        raise InputError(f"{folder} holds {noun_of(held.kind)} with no {path.name}. {again}.")
    try:
        data = json.loads(path.read_bytes())
        is_newer = data["format"] > _NEWEST_FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. {again}, into another folder.") from None
    if is_newer:
        raise InputError(f"a newer owt-bt wrote {folder}. Upgrade to read it.")
    has_config = CONFIG in KINDS[held.kind].files and (folder / CONFIG).exists()
    config = read_yaml(folder / CONFIG)[0] if has_config else None
    return StoredResult(folder.resolve(), held.kind, data, config)


class StoredResult:
    """A saved result, as `load` returns it.

    Each key of its JSON is an attribute, such as `notes` or `bounds`, and a list of records is a
    DataFrame. `stored[label]` has one strategy's keys in the same way.

    Attributes:
        folder: Where it was read from.
        kind: `run`, `today`, `paper`, `plan`, `study`, `reproduction` or `contract`.
        config: The saved settings as a plain dict, or None. `run(folder / "config.yaml")`, or
            `plan` or `study`, gives the full result again, with its charts.
    """

    def __init__(
        self, folder: Path, kind: str, data: dict[str, Any], config: dict[str, Any] | None
    ) -> None:
        self.folder, self.kind, self._data, self.config = folder, kind, data, config

    def to_dict(self) -> dict[str, Any]:
        """What `--json` printed."""
        return deepcopy(self._data)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy, or each setting of a study, by label."""
        rows = self._data.get("results") or self._data.get("experiments") or [self._data]
        swept = self._data.get("sweep", {})
        return _table(dict(_cells(row, swept)) for row in rows)

    @cached_property
    def fills(self) -> pd.DataFrame:
        """Every strategy's fills, of a run."""
        return self._stacked("fills", ["label", "bar", "time", "price", "amount", "fee"])

    @cached_property
    def orders(self) -> pd.DataFrame:
        """Every strategy's ladder, of a plan."""
        orders = self._stacked("ladder", ["label", "price", "units", "amount"])
        orders.insert(1, "side", self._data["side"])
        return orders

    def __getitem__(self, label: str) -> SimpleNamespace:
        rows = [row for row in self._data.get("results", ()) if row["label"] == label]
        if len(rows) > 1:
            raise KeyError(f"{label!r} has {len(rows)} settings. Look them up in `summary`.")
        labels = {row["label"]: row for row in self._data.get("results", ())}
        row = look_up(label, labels, "no strategy has the label")
        return SimpleNamespace(**{key: _value(value) for key, value in row.items()})

    def __getattr__(self, key: str) -> Any:
        data = vars(self).get("_data", {})  # there is none while it is being unpickled
        if key not in data:
            raise AttributeError(f"this stored result has no {key!r}. {suggest(key, data)}")
        return _value(data[key])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    def __repr__(self) -> str:
        return f"{noun_of(self.kind).capitalize()}, saved in {self.folder}\n{self.summary}"

    def _stacked(self, key: str, columns: list[str]) -> pd.DataFrame:
        results = self._data.get("results", [{}])
        rows = [{"label": each["label"], **row} for each in results for row in each.get(key, ())]
        if key not in results[0]:
            raise AttributeError(key)
        return _table(rows).reset_index() if rows else pd.DataFrame(columns=columns)


def _value(value: Any) -> Any:
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        return _table(dict(_cells(row, {}, nested=True)) for row in value)
    return deepcopy(value)


def _cells(
    row: Mapping[str, Any], swept: Iterable[str], *, nested: bool = False
) -> Iterator[tuple[str, Any]]:
    """`x_ci` becomes `x_low` and `x_high`, and a study's swept keys follow the strategy."""
    for key, value in row.items():
        if key.endswith("_ci"):
            names = (key.removesuffix("ci") + end for end in ("low", "high"))
            yield from zip(names, value or (None, None), strict=True)
        elif nested or not isinstance(value, list | dict):
            yield key, value
        if key == "strategy":
            yield from ((name, row["params"].get(name)) for name in swept if name not in row)


def _table(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows))
    for name in table.columns:
        if name == "time" or name.endswith("_time"):
            table[name] = pd.to_datetime(table[name], utc=True, format="ISO8601")
        elif table[name].isna().all():
            table[name] = table[name].astype(float)
    return table.set_index("label") if "label" in table else table
