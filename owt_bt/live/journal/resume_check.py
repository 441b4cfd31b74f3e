"""Whether a config is still the one that a journal was started with."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from owt_bt.config.load import load_config
from owt_bt.config.model import Config
from owt_bt.errors import InputError
from owt_bt.extension.registry import using
from owt_bt.live.journal.settings import PaperSettings

_ABSENT = object()
_MOST_SHOWN = 5


def check_resumable(
    settings: PaperSettings, config: Config, folder: Path, replay: bool, journal: Path
) -> None:
    """Refuse to resume under other settings, and name each that differs."""
    elsewhere = "name another `paper.journal` to start a new run"
    if replay != settings.replay:
        held, fix = ("a replay", "Add") if settings.replay else ("a live run", "Leave out")
        raise InputError(f"{journal} holds {held}. {fix} --replay, or {elsewhere}.")
    was, now = _with_todays_defaults(settings.given, config), config.to_dict()
    changes = [
        f"{key} was {_shown(old)} and is {_shown(new)}"
        for key, old, new in _differences(_what_matters(was), _what_matters(now), "")
        if not _moved_along(old, Path(settings.folder), new, folder)
    ]
    if changes:
        more = "; and more" if len(changes) > _MOST_SHOWN else ""
        raise InputError(
            f"the config has changed since {journal} was started: "
            f"{'; '.join(changes[:_MOST_SHOWN])}{more}. Change it back, or {elsewhere}."
        )


def _with_todays_defaults(given: dict[str, Any], config: Config) -> dict[str, Any]:
    """An option that a later release adds is not a change."""
    with suppress(InputError), using(config.registry):
        written = load_config(_what_matters(given) | {"plugins": None}).to_dict()
        return written | {"plugins": given["plugins"]}
    return given


def _what_matters(written: dict[str, Any]) -> dict[str, Any]:
    unused = ("study", "plan", "engine", "fills")
    kept = {key: value for key, value in written.items() if key not in unused}
    paper = written.get("paper", {})
    return kept | {"paper": {key: paper[key] for key in paper if key not in ("journal", "poll")}}


def _differences(old: Any, new: Any, key: str) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        renamed = old.get("name") != new.get("name")
        for name in ["name"] if renamed else old | new:
            inner = f"{key}.{name}".removeprefix(".")
            yield from _differences(old.get(name, _ABSENT), new.get(name, _ABSENT), inner)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, f"{key}[{index}]")
    elif old != new:
        yield key, old, new


def _moved_along(old: Any, old_folder: Path, new: Any, new_folder: Path) -> bool:
    """Whether these are one path, as seen from the config's folder before and after a move."""
    if not all(isinstance(path, str) and Path(path).is_absolute() for path in (old, new)):
        return False
    with suppress(ValueError):  # on another drive
        return os.path.relpath(old, old_folder) == os.path.relpath(new, new_folder)
    return False


def _shown(value: Any) -> str:
    if isinstance(value, list):
        value = [item.get("name", item) if isinstance(item, dict) else item for item in value]
    return "not set" if value is _ABSENT else json.dumps(value, ensure_ascii=False)
