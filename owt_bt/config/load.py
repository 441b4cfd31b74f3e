"""From what a user has (a file, a dict or a Config, and some changes) to a Config."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from owt_bt.base.options import relative_to
from owt_bt.config.model import Config, validated
from owt_bt.config.yaml_file import MOST_BYTES, Source, read_yaml
from owt_bt.errors import ConfigError
from owt_bt.extension.registry import Registry, installed_registry

ConfigLike = str | PathLike[str] | Mapping[str, Any] | Config


def load_config(
    given: ConfigLike, values: Mapping[str, Any] | None = None, plugins: Iterable[Any] = ()
) -> Config:
    """Read and validate a config.

    Args:
        given: The path of a YAML file or of a price file, a dict or a `Config`.
        values: Settings to change, by dotted key, as in `{"bounds.sigmas": 2}`.
        plugins: Plugin classes, modules or hook functions, beside those that the config names.
    """
    values, plugins = dict(values or {}), list(plugins)
    if isinstance(given, Config):
        values |= {"plugins": [*given.plugins, *plugins]} if plugins else {}
        return given.with_values(values) if values else given
    if isinstance(given, Mapping):
        data, source, folder = dict(given), Source(), Path()
    elif isinstance(given, str | PathLike) and _is_price_file(Path(given)):
        data, source, folder = {"feed": {"name": "csv", "path": given}}, Source(), Path()
    elif isinstance(given, str | PathLike):
        data, source = read_yaml(Path(given))
        folder = Path(given).parent
    else:
        raise ConfigError(f"a config is a path, a dict or a Config, not a {type(given).__name__}.")
    if not isinstance(data, dict):
        raise ConfigError(
            f"{source.name} is not a config, which has keys such as `feed: prices.csv`. "
            "`owt-bt init` writes one to start from."
        )
    if plugins:
        named = data.get("plugins") or []
        data["plugins"] = [*(named if isinstance(named, list | tuple) else [named]), *plugins]
    with relative_to(folder):
        return validated(data, values, source)


def _is_price_file(path: Path) -> bool:
    """A config may have any name, so a file that is not called YAML is told by its keys."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return False
    try:
        if not path.is_file():
            return path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".parquet")
        with path.open("rb") as file:
            opening = file.read(MOST_BYTES).replace(b"\0", b"")  # which makes UTF-16 readable
    except OSError:
        return False
    keys = "|".join(Config.model_fields.keys() - {"side"})  # exported trades have a side too
    return not re.search(
        rf"""(?m)(^\W*|[{{,]\s*["']?)({keys})["']? *:""", opening.decode("latin-1")
    )


def registry_of(path: Path | None) -> Registry:
    """The installed plugins, and those that the config at `path` names."""
    return installed_registry() if path is None else load_config(path).registry
