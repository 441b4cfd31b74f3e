"""Importing a plugin that a config names. This runs the plugin's code."""

import hashlib
import importlib
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

from owt_bt.base.options import locate
from owt_bt.errors import PluginError, suggest


def resolved_plugin(name: str) -> str:
    """A file, or a module that is a file beside the config, as its full path."""
    if name.endswith(".py"):
        return str(locate(Path(name)))
    beside = locate(Path(f"{name}.py"))
    return str(beside) if beside.is_file() else name


def load_plugin(name: str) -> "PluginCode":
    """A `.py` file, run afresh so that edits count; or a module, by its import name."""
    if not name.endswith(".py"):
        return PluginCode(name, locate(Path()), None, uuid.uuid4().hex)
    path = locate(Path(name))
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*.py")]
        hint = f" {suggest(path.name, beside)}" if beside else ""
        raise PluginError(f"there is no such file. Paths are relative to the config file.{hint}")
    return PluginCode(str(path), path.parent, path.read_bytes(), uuid.uuid4().hex)


class PluginCode:
    """One loading of a plugin. It pickles with its source, and runs once in each process."""

    def __init__(self, name: str, folder: Path, source: bytes | None, token: str) -> None:
        self._recipe = name, folder, source, token
        _forget_stale_neighbours(folder)
        before = set(sys.modules)
        with _importable(folder):
            self.module = importlib.import_module(name) if source is None else _ran(name, source)
        for imported in sys.modules.keys() - before - {self.module.__name__}:
            file = getattr(sys.modules[imported], "__dict__", {}).get("__file__") or ""
            top = folder / imported.partition(".")[0]
            if Path(file).is_relative_to(top) or Path(file) == top.with_suffix(".py"):
                _neighbours[imported] = folder, Path(file), Path(file).read_bytes()
        _loaded[token] = self

    def __reduce__(self) -> tuple[Any, ...]:
        sys.modules[self.module.__name__] = self.module  # a later loading may have taken the name
        return _restored, self._recipe


_loaded: WeakValueDictionary[str, PluginCode] = WeakValueDictionary()
_neighbours: dict[str, tuple[Path, Path, bytes]] = {}
"""The modules that plugins imported from their own folders: the folder, the file and its text."""


def origins_of(module: str) -> list[PluginCode]:
    """The loadings that ran this module, or that may have imported it from beside them."""
    folder = _neighbours[module][0] if module in _neighbours else None
    codes = list(_loaded.values())
    return [code for code in codes if code.module.__name__ == module or code._recipe[1] == folder]


def neighbours_of(module: str) -> set[Path]:
    """The files that plugins have imported from the folder of this one."""
    folders = {code._recipe[1] for code in origins_of(module)}
    return {file for folder, file, _ in _neighbours.values() if folder in folders}


def _restored(name: str, folder: Path, source: bytes | None, token: str) -> PluginCode:
    code = _loaded.get(token) or PluginCode(name, folder, source, token)
    sys.modules[code.module.__name__] = code.module
    return code


def _ran(path: str, source: bytes) -> ModuleType:
    module = ModuleType(f"owt_bt_plugin_{hashlib.sha256(bytes(Path(path))).hexdigest()[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # pydantic and backtrader look classes up there
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _forget_stale_neighbours(folder: Path) -> None:
    """Python would keep an edited helper, or hand one folder's `helper` to another's plugin."""
    if any(
        not file.is_file()
        or file.read_bytes() != source
        or (home != folder and (folder / file.relative_to(home)).exists())
        for home, file, source in _neighbours.values()
    ):
        for name in _neighbours:
            sys.modules.pop(name, None)
        _neighbours.clear()


@contextmanager
def _importable(folder: Path) -> Iterator[None]:
    """Let a plugin import its neighbours, though never in place of an installed module."""
    sys.path.append(str(folder))
    importlib.invalidate_caches()  # a notebook may have written them a moment ago
    # Cached bytecode would hide an edit of the same length within the same second.
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes_none
        sys.path.reverse()
        sys.path.remove(str(folder))
        sys.path.reverse()
