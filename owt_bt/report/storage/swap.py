"""Replacing several files of a folder at once, whatever else the folder holds.

A rename replaces only one file. So each old file first becomes a link to itself through the link
`current`, and one rename then points `current` at the new files. Last, the links become plain
files again. Whenever the process dies, every name shows the old content or every name the new.

Where links cannot be made, the old files are moved out before the new ones are moved in. A death
then leaves some files missing, but never a mixture, until `settle` completes or undoes the swap.
"""

import os
import shutil
import sys
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

WORK = ".owt-bt-saving"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for the folder's lock. The system lets go of it however its holder dies."""
    with ExitStack() as stack:
        if not _lock_directory(folder, stack):
            from filelock import FileLock

            stack.enter_context(FileLock(folder / ".owt-bt.lock"))
        yield


def _lock_directory(folder: Path, stack: ExitStack) -> bool:
    """This needs no lock file, and no right to write."""
    if sys.platform == "win32":
        return False
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
    except OSError:
        return False
    stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)  # a forked child shares the handle
    return True


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty place for the new files. Hold the lock, and call `swap_in` before leaving."""
    new = folder / WORK / "new"
    try:
        new.mkdir(parents=True)
        yield new
    except BaseException:
        with suppress(OSError):
            settle(folder)
        raise
    try:
        settle(folder)
    except OSError:
        if not (folder / WORK / "current").is_symlink():  # through links, the new files are whole
            raise


def swap_in(folder: Path, removed: Collection[str]) -> None:
    """Show the staged files in `folder`, and drop the `removed` ones, in one step."""
    work = folder / WORK
    staged = sorted((work / "new").iterdir())
    for path in staged:
        _keep_permissions(folder / path.name, path)
        _flush(path)
    names = sorted({*removed, *(path.name for path in staged)})
    present = [name for name in names if (folder / name).exists()]
    (work / "old").mkdir()
    if _keep_by_links(folder, present):
        for name in names:
            _point(folder / name, _through_current(name), work)
        _point(work / "current", Path("new"), work)
    else:
        for name in present:
            (folder / name).replace(work / "old" / name)
        (work / "new").replace(work / "current")


def settle(folder: Path) -> None:
    """Complete a swap that got as far as its one step, and undo any other. Hold the lock."""
    work = folder / WORK
    if not work.exists():
        return
    source = work / "current" if (work / "current").exists() else work / "old"
    for path in sorted(source.iterdir()) if source.exists() else ():
        shown = folder / path.name
        if is_swap_link(shown) or not os.path.lexists(shown):
            path.replace(shown)
    for path in filter(is_swap_link, list(folder.iterdir())):
        path.unlink()
    for spent in ("old", "new"):  # before `current`, without which `old` would be put back
        shutil.rmtree(work / spent, ignore_errors=True)
    shutil.rmtree(work)


def is_swap_link(path: Path) -> bool:
    return path.is_symlink() and path.readlink() == _through_current(path.name)


def replace_file(path: Path, write: Callable[[Path], object]) -> None:
    """Write one file aside and rename it, so that it is there whole or not at all."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        write(draft)
        _keep_permissions(path, draft)
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _keep_by_links(folder: Path, names: Collection[str]) -> bool:
    work = folder / WORK
    if sys.platform == "win32":  # it cannot rename over a link to a folder
        return False
    try:
        for name in names:
            os.link(folder / name, work / "old" / name)
        (work / "current").symlink_to("old")
    except OSError:
        for name in names:
            (work / "old" / name).unlink(missing_ok=True)
        return False
    return True


def _through_current(name: str) -> Path:
    return Path(WORK, "current", name)


def _point(link: Path, target: Path, work: Path) -> None:
    (work / "link").symlink_to(target)
    (work / "link").replace(link)


def _keep_permissions(old: Path, new: Path) -> None:
    """A file that was made private stays so. Some file systems have no permissions."""
    with suppress(OSError):
        shutil.copymode(old, new)


def _flush(path: Path) -> None:
    """Some file systems report a full disk only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
