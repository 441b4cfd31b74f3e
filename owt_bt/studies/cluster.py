"""Running chunks on dask.distributed: on this machine's cores, or on a cluster."""

import logging
import pickle
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any

from owt_bt.base.version import __version__
from owt_bt.errors import InputError, OwtError
from owt_bt.extension.attribution import is_library
from owt_bt.studies.chunk import run_chunk
from owt_bt.studies.chunk_inputs import Chunk
from owt_bt.studies.grid import ParameterBatch, foreign_classes
from owt_bt.studies.store import Part

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


@contextmanager
def connected(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of the scheduler, or of new worker processes that listen on loopback alone."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--workers and --scheduler need Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    if scheduler:
        _check_address(scheduler)
    with ExitStack() as stack:
        try:
            cluster = scheduler or stack.enter_context(local_cluster(workers or 1))
        except RuntimeError as error:
            raise OwtError(
                f"the workers did not start: {error} In a script, call study() under "
                '`if __name__ == "__main__":`, as each worker imports the script.'
            ) from None
        try:
            client = distributed.Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise OwtError(
                f"cannot reach a Dask scheduler at {scheduler}: {error}. Check that it runs there."
            ) from None
        stack.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise OwtError(
                f"the scheduler has no workers. Start some with: dask worker {scheduler}"
            ) from None
        yield client


def _check_address(address: str) -> None:
    """A client that is given a wrong one hangs before it fails."""
    from distributed.comm.addressing import get_address_host_port

    try:
        get_address_host_port(address)
    except ValueError:
        raise InputError(
            f"{address!r} is not a scheduler's address. Give the one that it printed, as in "
            "tcp://127.0.0.1:8786."
        ) from None


def local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    # Dask opens an HTTP port even without a dashboard, on every interface unless told otherwise.
    unseen = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=unseen,
        silence_logs=logging.CRITICAL,
    )


def run_on(
    client: Any, chunks: Iterable[Chunk], batches: list[ParameterBatch]
) -> Iterator[tuple[Part, list[InputError]]]:
    """What `run_chunk` gives for each chunk, as it comes. Only a few are under way at a time."""
    from distributed import KilledWorker, as_completed

    packed, waiting, under_way = _packed(batches), iter(chunks), as_completed(loop=client.loop)
    try:
        while True:
            room = max(2 * sum(client.nthreads().values()), 2) - under_way.count()
            for chunk in islice(waiting, max(room, 0)):
                task = client.submit(_run_packed, __version__, packed, chunk, pure=False)
                under_way.add(task)
            if under_way.is_empty():
                return
            yield next(under_way).result()
    except (KilledWorker, OSError, CancelledError) as error:
        raise OwtError(
            f"the cluster failed: {error}\nRun the study again; with --out it resumes."
        ) from None


def _run_packed(version: str, packed: bytes, chunk: Chunk) -> tuple[Part, list[InputError]]:
    if version != __version__:
        raise OwtError(f"a worker has owt-bt {__version__}. Install {version} on each.")
    return run_chunk(chunk, _unpacked(packed))


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> list[ParameterBatch]:
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise OwtError(f"a worker cannot load the plugins: {error}. Install it on each.") from None


def _packed(batches: list[ParameterBatch]) -> bytes:
    """With the code of the user's own plugins inside, so that workers need no copy of it."""
    import cloudpickle

    known = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for module in _own_modules(batches):
            if module.__name__ not in known:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(batches)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"a plugin cannot be sent to the workers: {error}. Open files and connections "
                "inside its methods, or run without --workers and --scheduler."
            ) from None


def _own_modules(batches: list[ParameterBatch]) -> list[ModuleType]:
    """The modules of the plugins in use that are not installed, and those beside them."""
    used = {cls.__module__ for cls in foreign_classes(batches)}
    files = {
        module: Path(file)
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and name == getattr(module, "__name__", None)
        and name.partition(".")[0] not in ("owt_bt", "__main__")
        and not is_library(file)
    }
    folders = {file.parent for module, file in files.items() if module.__name__ in used}
    return [module for module, file in files.items() if folders & set(file.parents)]
