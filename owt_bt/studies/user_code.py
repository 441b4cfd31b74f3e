"""A fingerprint of the user's code behind a study, so that changed code is never resumed."""

import ast
import hashlib
import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.extension.attribution import is_library
from owt_bt.extension.code_names import names_in
from owt_bt.extension.loading import neighbours_of


def fingerprint(classes: Iterable[type]) -> list[str]:
    """Two digests of the code behind these classes.

    The first is of their files and all the user's files that those import, wherever they lie. The
    second is of the code and the values that they reach in a script or a notebook.
    """
    walks = list(map(_walk_from, classes))
    return [
        _digest(source for walk in walks for source in walk.files.values()),
        _digest(piece for walk in walks for piece in walk.pieces),
    ]


def imported_by_computed_name(classes: Iterable[type]) -> set[str]:
    """The files that plugins imported as they loaded, and that the source does not name."""
    return {
        str(file)
        for cls in classes
        for file in neighbours_of(cls.__module__) - _walk_from(cls).files.keys()
    }


def _walk_from(cls: type) -> "_Walk":
    walk = _Walk(cls.__module__.partition(".")[0])
    walk.visit(cls, "")
    return walk


def _digest(pieces: Iterable[bytes]) -> str:
    digests = sorted({hashlib.sha256(piece).digest() for piece in pieces})
    return hashlib.sha256(b"".join(digests)).hexdigest()


def imported_files() -> set[str]:
    """The user's files that this process has imported."""
    return {
        file
        for name, module in list(sys.modules.items())
        if not name.startswith(("owt_bt", "__"))
        and isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and not is_library(file)
        and Path(file).is_file()
    }


class _Walk:
    def __init__(self, package: str) -> None:
        self.pieces: list[bytes] = []
        self._package = package
        self._seen: dict[int, Any] = {}
        self.files: dict[Path, bytes] = {}

    def visit(self, value: Any, name: str) -> None:
        if value is None or isinstance(value, int | float | str | bytes | Path):
            self.pieces.append(f"{name}={value!r}".encode())
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            for key, part in self._parts(value, name):
                self.visit(part, key)

    def _parts(self, value: Any, name: str) -> Iterator[tuple[str, Any]]:
        if isinstance(value, ModuleType):
            self._add_module(value)
        elif isinstance(value, type):
            yield from self._class_parts(value)
        elif isinstance(value, FunctionType):
            yield from self._function_parts(value)
        elif isinstance(value, CodeType):
            yield name, repr((value.co_code, value.co_names))
            yield name, list(value.co_consts)
        elif isinstance(value, dict | list | tuple):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            yield from ((f"{name}[{key}]", item) for key, item in items)
        elif isinstance(value, set | frozenset):
            yield from ((name, item) for item in value)
        elif isinstance(value, np.ndarray | np.generic | pd.Series | pd.DataFrame):
            yield name, repr(np.asarray(value).tolist())
        else:
            wrapped = ("__wrapped__", "fget", "func", "args", "keywords", "__func__", "default")
            yield name, [type(value), *(getattr(value, key, None) for key in wrapped)]
            if type(value).__module__ == "__main__":
                yield name, getattr(value, "__dict__", None)

    def _class_parts(self, cls: type) -> Iterator[tuple[str, Any]]:
        yield from ((cls.__name__, base) for base in cls.__bases__)
        in_script = self._is_script(sys.modules.get(cls.__module__))
        if in_script or "<locals>" in cls.__qualname__:
            for key, member in vars(cls).items():
                is_data = not key.startswith(("__", "_abc")) or key == "__private_attributes__"
                if inspect.isfunction(member) or (in_script and is_data):
                    yield f"{cls.__name__}.{key}", member

    def _function_parts(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        name, module = function.__qualname__, sys.modules.get(function.__module__)
        in_script = self._is_script(module)
        yield name, getattr(function, "__wrapped__", None)
        for key, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # an empty cell
                held = cell.cell_contents
                if in_script or isinstance(held, int | float | FunctionType):
                    yield f"{name}.{key}", held
        if in_script:
            yield name, [function.__code__, function.__defaults__, function.__kwdefaults__]
            for key in sorted(set(names_in(function.__code__))):
                if key in function.__globals__ and not key.startswith("__"):
                    yield key, function.__globals__[key]
                elif key not in sys.stdlib_module_names:  # it may be imported in the function
                    self._add_import(key, map(Path, sys.path))

    def _is_script(self, module: ModuleType | None) -> bool:
        """Any other module of the user's counts by its file, which this adds."""
        self._add_module(module)
        return module is None or module.__name__ == "__main__"

    def _add_module(self, module: ModuleType | None) -> None:
        file = getattr(module, "__file__", None)
        if module is None or not file or module.__name__ == "__main__":
            return
        home = module.__name__.partition(".")[0]
        if home != "owt_bt" and (home == self._package or not is_library(file)):
            self._add_file(Path(file))

    def _add_file(self, path: Path) -> None:
        if path in self.files or not path.is_file():
            return
        self.files[path] = source = path.read_bytes()
        with suppress(SyntaxError, ValueError):  # a compiled module
            tree = ast.parse(source)
            for named in _python_files(tree):
                for file in (path.parent / named.lstrip("/"), Path(named)):
                    self._add_file(file.resolve())
            for level, dotted in _imports(tree):
                above = path.parents[level - 1 : level]
                self._add_import(dotted, above or [*map(Path, sys.path), *path.parents[:3]])

    def _add_import(self, dotted: str, folders: Iterable[Path]) -> None:
        """Found by path, as importing it would run it."""
        parts = dotted.split(".")
        if parts[0] == "owt_bt":
            return
        for folder in folders:
            if is_library(str(folder)) and self._package not in (parts[0], *folder.parts):
                continue
            found = [
                file
                for depth in range(1, len(parts) + 1)
                for ending in (".py", "/__init__.py")
                if (file := (folder / ("/".join(parts[:depth]) + ending)).resolve()).is_file()
            ]
            for file in found:
                self._add_file(file)
            if found:
                return


def _imports(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """Those inside functions too, and each module that `import_module` is given by name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = f"{node.module}." if node.module else ""
            yield from ((node.level, start + alias.name) for alias in node.names)
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            given = [arg.value for arg in node.args[:1] if isinstance(arg, ast.Constant)]
            yield from ((0, name) for name in given if isinstance(name, str) and name[:1] != ".")


def _python_files(tree: ast.AST) -> Iterator[str]:
    """The paths that it spells out, as for `runpy` or `spec_from_file_location`."""
    for node in ast.walk(tree):
        text = node.value if isinstance(node, ast.Constant) else None
        if isinstance(text, str) and re.fullmatch(r"[\w./\\: -]{1,200}\.py", text):
            yield text
