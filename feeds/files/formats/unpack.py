"""From a path to the bytes of one file: out of any archive, and within the limits."""

import bz2
import gzip
import io
import lzma
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from owt_bt.errors import DataError, suggest

from ..table import listed

MAX_BYTES = 4 << 30
MAX_GROWTH = 250
"""Prices pack to between a third and a fiftieth, so what grows more than this holds none."""
_FREE_GROWTH_BYTES = 64 << 20
_MAX_LAYERS = 3

_STREAMS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)
_ASIDES = ("readme", "license", "licence", "__macosx", ".")


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise DataError("this is not a file. Give the path of one price file.")
        check_size(status.st_size)
        return path.read_bytes()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*.*")]
        hint = suggest(path.name, beside) if beside else "Check the path."
        raise DataError(f"there is no such file in {path.parent}. {hint}") from None
    except OSError as error:
        raise DataError(
            f"the file cannot be read: {error.strerror}. Check its path and permissions."
        ) from None


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"it holds more than the limit of {MAX_BYTES / 2**30:g} GiB. "
            "Keep fewer rows or columns."
        )


def unpack(data: bytes, part: str | None) -> tuple[bytes, list[str], str | None]:
    """The innermost file, the layers around it, and `part` unless an archive has used it."""
    layers: list[str] = []
    packed_size = len(data)
    try:
        while len(layers) <= _MAX_LAYERS:
            if stream := next((_STREAMS[mark] for mark in _STREAMS if data.startswith(mark)), None):
                layers.append(stream[0])
                data = _inflate(stream[1], data, packed_size)
            elif is_zip(data):
                archive = zipfile.ZipFile(io.BytesIO(data))
                sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
                if sizes.keys() & {"[Content_Types].xml", "content.xml"}:  # a workbook
                    _check_growth(sum(sizes.values()), packed_size)
                    return data, layers, part
                name, part = _choose([name for name in sizes if sizes[name]], part)
                _check_growth(sizes[name], packed_size)
                layers.append(f"{name} in zip")
                with archive.open(name) as member:
                    data = member.read(sizes[name])
            elif data[257:262] == b"ustar":
                with tarfile.open(fileobj=io.BytesIO(data)) as tar:
                    name, part = _choose([entry.name for entry in tar if entry.isfile()], part)
                    _check_growth(tar.getmember(name).size, packed_size)
                    layers.append(f"{name} in tar")
                    data = (tar.extractfile(name) or io.BytesIO()).read()
            else:
                return data, layers, part
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as error:
        raise DataError(f"the archive cannot be unpacked ({error}). Get a new copy.") from None
    raise DataError(f"archives are nested more than {_MAX_LAYERS} deep. Unpack the file first.")


def is_zip(data: bytes) -> bool:
    """Some programs put a mark of their own, or a stray line, before the first entry."""
    start = data.find(b"PK\x03\x04", 0, 64)
    return start == 0 or (start > 0 and zipfile.is_zipfile(io.BytesIO(data)))


def _inflate(open_stream: Any, data: bytes, packed_size: int) -> bytes:
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    with open_stream(packed) as stream:
        while block := stream.read(8 << 20):
            unpacked.write(block)
            size = unpacked.tell()
            if size > _FREE_GROWTH_BYTES:
                # A stream states no size, so one that heads for twice a limit is refused early.
                size = max(size, size * len(data) // packed.tell() // 2)
            _check_growth(size, packed_size)
    return unpacked.getvalue()


def _check_growth(size: int, packed_size: int) -> None:
    check_size(size)
    if size > max(_FREE_GROWTH_BYTES, MAX_GROWTH * packed_size):
        raise DataError(
            f"the archive unpacks to more than the limit of {MAX_GROWTH} times its size. "
            "If you trust it, unpack it first."
        )


def _choose(names: list[str], part: str | None) -> tuple[str, str | None]:
    files = [name for name in names if not _is_aside(PurePosixPath(name.lower()))]
    if len(files) == 1 and part not in files:
        return files[0], part
    return choose_part(names if part else files, part, "file"), None


def _is_aside(path: PurePosixPath) -> bool:
    return path.suffix in (".checksum", ".md", ".pdf") or any(
        step.startswith(_ASIDES) for step in path.parts
    )


def choose_part(names: Sequence[str], part: str | None, noun: str) -> str:
    """The file, sheet or table that `part` names, or else the only one."""
    if part is not None:
        if part not in names:
            raise DataError(f"`part`: there is no {noun} {part!r}. {suggest(part, names)}")
        return part
    if not names:
        raise DataError(f"there is no {noun} of prices in it. Check that this is the right file.")
    if len(names) > 1:
        raise DataError(f"it holds several {noun}s: {listed(names)}. Choose one with `part`.")
    return names[0]
