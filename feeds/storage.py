"""What feeds that download share: the cache's folder, and files that appear whole or not at all."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from platformdirs import user_cache_path


def cache_folder() -> Path:
    named = os.environ.get("OWT_BT_CACHE")
    return Path(named or user_cache_path("owt-bt", appauthor=False)).expanduser()


def write_whole(path: Path, write: Callable[[BinaryIO], object]) -> None:
    """The caller holds the folder's lock, so one draft serves all, even after a crash."""
    draft = path.with_name("draft")
    with draft.open("wb") as file:
        write(file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
