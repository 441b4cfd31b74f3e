"""The tree of errors. Each message says what is wrong, where, and how to mend it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

Key = tuple[str | int, ...]

# From a quotation's start to `://`, and then the rest of it, which may have been cut short.
_QUOTED_URL = re.compile(r"""(?<!\w)(['"])([^'"]*?://)(?:\\.|(?!\1).)*""")


class OwtError(Exception):
    """Anything that owt-bt can explain. The command line prints it and exits with 1."""


class InputError(OwtError):
    """Something that the user gave is wrong. The command line exits with 2."""


class ConfigError(InputError):
    """A setting is wrong. `key` is its place in the config, which gives the file and line.

    Attributes:
        key: The path to the setting, as in `("strategies", 0, "trust")`.
        place: The file and line, if the config came from a file.
    """

    def __init__(self, message: str, key: Key = ()) -> None:
        # What a message quotes is the user's, and may be a misplaced URL of `paper.notify`.
        super().__init__(_QUOTED_URL.sub(r"\1\2***", message))
        self.key = key
        self.place = ""

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        path = without_url(path.removeprefix("."))
        return ": ".join(filter(None, (self.place, path, self.args[0])))


class DataError(InputError):
    """Prices are missing, unreadable or ambiguous."""


class PluginError(InputError):
    """A plugin failed to load, broke its contract or raised."""


class ExchangeError(OwtError):
    """An exchange could not be reached, or refused to answer."""


@contextmanager
def at_key(*key: str | int, place: str = "") -> Iterator[None]:
    """Say that a ConfigError raised inside is about something below `key`, or in `place`."""
    try:
        yield
    except ConfigError as error:
        error.key, error.place = (*key, *error.key), error.place or place
        raise


def without_url(text: str) -> str:
    """The text up to the scheme of its first URL, as the rest may be a secret."""
    start, mark, _ = text.partition("://")
    return f"{start}://***" if mark else text


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest spellings of `word`, or else the choices."""
    by_lower_case = {name.lower(): name for name in sorted(known)}
    nearest = get_close_matches(word.lower(), by_lower_case, n=3)
    if nearest:
        return f"Did you mean {' or '.join(repr(by_lower_case[name]) for name in nearest)}?"
    names = list(map(without_url, by_lower_case.values()))
    if not names:
        return "There is nothing to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def look_up(name: str, known: Mapping[str, Any], missing: str) -> Any:
    if name not in known:
        raise KeyError(f"{missing} {name!r}. {suggest(name, known)}")
    return known[name]
