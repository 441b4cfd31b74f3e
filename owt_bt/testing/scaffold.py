"""A new plugin package: a predictor, its test, and a config that runs it."""

import re
from importlib.resources import files
from importlib.util import find_spec
from keyword import iskeyword
from pathlib import Path

from jinja2 import StrictUndefined, Template

from owt_bt.errors import InputError
from owt_bt.extension.registry import installed_registry

_TEMPLATES = {
    "pyproject.toml": "pyproject.toml.jinja",
    "README.md": "README.md.jinja",
    "owt-bt.yaml": "config.yaml.jinja",
    "src/{module}/__init__.py": "plugin.py.jinja",
    "tests/test_{module}.py": "test.py.jinja",
}


def write_package(folder: Path) -> None:
    """The folder's name is that of the package and of its predictor."""
    name = folder.name
    module = name.lower().replace("-", "_")
    _check_name(name, module)
    title = "".join(word.capitalize() for word in module.split("_"))
    title += "" if title.endswith("Predictor") and title != "Predictor" else "Predictor"
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty. Choose another name, or move it away.")
        for place, source in _TEMPLATES.items():
            text = (files("owt_bt.testing") / source).read_text(encoding="utf-8")
            template = Template(text, undefined=StrictUndefined, keep_trailing_newline=True)
            path = folder / place.format(module=module)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(template.render(name=name, module=module, title=title), "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}. Choose another.") from None


def _check_name(name: str, module: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or iskeyword(module):
        raise InputError(
            f"{name!r} cannot name a package. Use letters, digits and hyphens, as in my-model."
        )
    if name in installed_registry().classes["predictor"]:
        raise InputError(f"there is a predictor called {name!r} already. Choose another name.")
    found = find_spec(module)
    if found is not None and found.origin is not None:  # a mere folder has no origin
        raise InputError(f"there is a Python module called {module} already. Choose another name.")
