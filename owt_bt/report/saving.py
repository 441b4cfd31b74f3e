"""What `--out` writes."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from owt_bt.config.yaml_file import dump_yaml
from owt_bt.errors import InputError

STUDY_MANIFEST = "study.json"
_SIGNATURE = "# Written by owt-bt"
_HEADER = f"{_SIGNATURE}, format 1: every setting of this result, defaults included.\n"


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder, and explain any failure to write inside it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {error.filename or folder}: {error.strerror}. Choose another folder."
        ) from None


def write_json(data: Mapping[str, Any], path: Path) -> None:
    path.write_text(json.dumps(data, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def write_config(data: Mapping[str, Any], folder: Path) -> None:
    path = folder / "config.yaml"
    if path.is_file() and not path.read_bytes().startswith(_SIGNATURE.encode()):
        raise InputError(
            f"{path} was not written by owt-bt, and would be overwritten. Choose another folder."
        )
    path.write_text(_HEADER + dump_yaml(dict(data)), encoding="utf-8")


def refuse_a_study(folder: Path) -> None:
    if (folder / STUDY_MANIFEST).exists():
        raise InputError(f"{folder} holds a study, which would be spoilt. Choose another folder.")
