"""Importing a plugin that a config names. This runs the plugin's code."""

import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from owt_bt.base.options import locate
from owt_bt.errors import PluginError, suggest


def resolved_plugin(name: str) -> str:
    """A file, or a module that is a file beside the config, as its full path."""
    if name.endswith(".py"):
        return str(locate(Path(name)))
    beside = locate(Path(f"{name}.py"))
    return str(beside) if beside.is_file() else name


def load_plugin(name: str) -> ModuleType:
    """A `.py` file, run afresh so that edits count; or a module, by its import name."""
    if not name.endswith(".py"):
        with _importable(locate(Path())):
            return importlib.import_module(name)
    path = locate(Path(name))
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*.py")]
        hint = f" {suggest(path.name, beside)}" if beside else ""
        raise PluginError(f"there is no such file. Paths are relative to the config file.{hint}")
    module = ModuleType(f"owt_bt_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # pydantic and backtrader look classes up there
    with _importable(path.parent):
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _importable(folder: Path) -> Iterator[None]:
    """Let a plugin import its neighbours, though never in place of an installed module."""
    sys.path.append(str(folder))
    importlib.invalidate_caches()  # a notebook may have written them a moment ago
    try:
        yield
    finally:
        sys.path.reverse()
        sys.path.remove(str(folder))
        sys.path.reverse()
