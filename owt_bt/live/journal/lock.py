"""One process to a journal. The system lets go of the lock however that process dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from owt_bt.errors import InputError

_GLANCE = 2.0  # seconds, in which `is_held` has long let go again


@contextmanager
def holding(journal: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold the journal's lock. Without `wait`, refuse if another process does."""
    lock = _lock(journal)
    try:
        lock.acquire(timeout=-1 if wait else _GLANCE)
    except Timeout:
        raise InputError(
            f"another process is already running on {journal}. Watch it with `owt-bt status`, "
            "stop it, or name another `paper.journal`."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write beside {journal}: {error.strerror}. Name another `paper.journal`."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_held(journal: Path) -> bool:
    lock = _lock(journal)
    try:
        if Path(lock.lock_file).exists():
            lock.acquire(timeout=0)
            lock.release()
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def _lock(journal: Path) -> BaseFileLock:
    return FileLock(f"{journal}.lock")
