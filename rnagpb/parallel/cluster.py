"""Workers on a Dask cluster."""

import os
import pickle
import pkgutil
import platform
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from rnagpb._version import __version__
from rnagpb.errors import Notice, OptionError
from rnagpb.gpb._native.system_memory import limit_worker
from rnagpb.parallel.chunks import Done, Function, PoolError, WorkerDiedError, run_chunk

_CONNECT_SECONDS = 4
_VERSION_NAME = "rnagpb:__version__"


class Cluster:
    """A connection to the scheduler at an address. Each worker is checked when it is first seen."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.versions import VersionMismatchWarning
        except ImportError:
            raise OptionError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        if not address.strip():  # Dask would start a cluster of its own
            raise OptionError("the scheduler's address is empty")
        self._address = address
        try:
            with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
                self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PoolError(f"no Dask scheduler answers at {address} ({error})") from None
        self._checked: set[str] = set()
        self._threads = 0
        self._counted_at = -float("inf")

    def count(self) -> int:
        """Workers come and go, so they are counted again every second."""
        if time.monotonic() > self._counted_at + 1:
            self._meet_workers()
            if not self._threads:
                warnings.warn(f"waiting for workers to join {self._address}", Notice, stacklevel=2)
        return max(self._threads, 1)

    def submit(self, function: Function, chunk: list[Any]) -> Any:
        # The task is bytes for a function of the standard library. So the scheduler needs no rnagpb, and a
        # worker with another one raises an error where it would crash.
        import cloudpickle

        task = cloudpickle.dumps(_Task(function, chunk))
        with self._failures_explained():
            return self._client.submit(pickle.loads, task, key=f"rnagpb-{os.urandom(16).hex()}")

    def result(self, future: Any) -> Done:
        from distributed import KilledWorker

        try:
            with self._failures_explained():
                return future.result()
        except PoolError:
            raise
        except Exception as error:
            self._meet_workers()  # one that has just joined may be the cause
            if isinstance(error, KilledWorker):
                raise WorkerDiedError("a record killed several workers, perhaps for lack of memory") from None
            raise

    def close(self) -> None:
        self._client.close()

    def _meet_workers(self) -> None:
        """Count them, and raise PoolError for a new one whose results might differ from this process's."""
        with self._failures_explained():
            threads = self._client.nthreads()
            self._threads, self._counted_at = sum(threads.values()), time.monotonic()
            if not (new := sorted(threads.keys() - self._checked)):
                return
            pythons = self._client.run(platform.python_version, workers=new, on_error="return")
            versions = self._client.run(pkgutil.resolve_name, _VERSION_NAME, workers=new, on_error="return")
        for worker in new:
            if difference := _difference(pythons.get(worker), versions.get(worker)):
                raise PoolError(
                    f"the Dask worker at {worker} {difference}; install the same on every machine"
                )
        self._checked.update(new)

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise PoolError(f"lost the Dask scheduler at {self._address}") from None
            raise


def _difference(python: object, version: object) -> str:
    """How a worker differs from this process. Each argument is its answer, or the error that it raised."""
    if isinstance(python, str) and python.split(".")[:2] != platform.python_version().split(".")[:2]:
        return f"runs Python {python}, and this is Python {platform.python_version()}"
    if isinstance(version, ImportError | AttributeError):
        return f"cannot import rnagpb ({version})"
    if isinstance(version, str) and version != __version__:
        return f"has rnagpb {version}, and this is version {__version__}"
    return ""


class _Task:
    """Runs a chunk as it is unpickled."""

    def __init__(self, function: Function, chunk: list[Any]) -> None:
        self._arguments = function, chunk

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_within_limit, self._arguments


def _run_within_limit(function: Function, chunk: list[Any]) -> Done:
    from distributed import get_worker

    worker = get_worker()
    if limit := worker.memory_manager.memory_limit:
        limit_worker(limit, worker.state.nthreads)
    return run_chunk(function, chunk)
