"""Map a function over many items, in order: here, in worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import islice
from typing import Any, NamedTuple, Self, TypeVar

from threadpoolctl import threadpool_limits

from rnagpb.errors import Notice, OptionError

__all__ = ["Pool", "PoolError", "ordered_map"]

T = TypeVar("T")
R = TypeVar("R")

_CHUNK_SECONDS = 0.1  # long enough to hide the cost of sending a chunk
_LARGEST_CHUNK = 64
_CHUNKS_AHEAD = 4  # per worker
_CONNECT_SECONDS = 4
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class PoolError(OSError):
    """Workers cannot be reached, or have died. The message is fit to show as it is."""


def ordered_map(
    function: Callable[[T], R], items: Iterable[T], *, jobs: int = 1, scheduler: str | None = None
) -> Iterator[R]:
    """`Pool.map` on a pool of its own.

    >>> list(ordered_map(len, ["GC", "A"]))
    [2, 1]
    """
    with Pool(jobs=jobs, scheduler=scheduler) as pool:
        yield from pool.map(function, items)


class Pool:
    """A context that holds `jobs` processes, or a connection to the Dask scheduler at an address.

    With one job the work is done in this process. BLAS runs on one thread everywhere, so that results do
    not depend on where they were computed. A script that starts processes must guard its own work with
    `if __name__ == "__main__"`.
    """

    def __init__(self, *, jobs: int = 1, scheduler: str | None = None) -> None:
        if jobs < 1:
            raise OptionError(f"jobs must be at least 1, not {jobs}")
        if scheduler is not None and jobs != 1:
            raise OptionError("jobs cannot apply with a scheduler, whose workers do the work")
        self._jobs = jobs
        self._scheduler = scheduler
        self._workers: _Processes | _Cluster | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(_one_thread())
            if self._scheduler is not None:
                self._workers = _Cluster(self._scheduler, stack)
            elif self._jobs > 1:
                self._workers = _Processes(self._jobs, stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._workers = None
        self._stack.close()

    @property
    def is_in_this_process(self) -> bool:
        return self._jobs == 1 and self._scheduler is None

    def map(self, function: Callable[[T], R], items: Iterable[T], *, if_fatal: Any = None) -> Iterator[R]:
        """Yield `function(item)` for each item, in order, reading only a bounded number of items ahead.

        Function, items and results must pickle. A worker's notices and errors are raised here, in turn.
        """
        if (workers := self._workers) is None:
            yield from map(function, items)
            return
        rest = iter(items)
        pending: deque[Any] = deque()
        size = 1
        while True:
            while len(pending) < _CHUNKS_AHEAD * workers.count() and (chunk := list(islice(rest, size))):
                with workers.failures_explained():
                    pending.append(workers.submit(function, chunk))
            if not pending:
                return
            with workers.failures_explained():
                done: _Done = pending.popleft().result()
            for message in done.notices:
                warnings.warn(message, Notice, stacklevel=2)
            yield from done.results
            if done.error:
                raise done.error
            fitting = int(_CHUNK_SECONDS * len(done.results) / max(done.seconds, 1e-6))
            size = max(1, min(fitting, 2 * size, _LARGEST_CHUNK))


@contextmanager
def _one_thread() -> Iterator[None]:
    """The variables reach libraries that load later, and worker processes."""
    before = {name: os.environ[name] for name in _THREAD_VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name in _THREAD_VARIABLES:
            os.environ.pop(name, None)
        os.environ.update(before)


class _Done(NamedTuple):
    results: list[Any]
    notices: list[str]
    error: Exception | None
    seconds: float


_this_thread = threading.local()


@cache
def _prepare_worker() -> None:
    """Collect notices by thread, which `catch_warnings` cannot do in a threaded Dask worker."""
    threadpool_limits(1)
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, Notice) and hasattr(_this_thread, "notices"):
            _this_thread.notices.append(str(message))
        else:
            show(message, category, *place, **more)

    warnings.showwarning = collect
    warnings.simplefilter("always", Notice)


def _run_chunk(function: Callable[[Any], Any], chunk: list[Any]) -> _Done:
    _prepare_worker()
    _this_thread.notices = []
    results, failure, start = [], None, time.perf_counter()
    try:
        for item in chunk:
            results.append(function(item))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        failure = error
    return _Done(results, _this_thread.notices, failure, time.perf_counter() - start)


def _live_while_open(lifeline: Any) -> None:
    """End this worker when its parent closes the pipe or dies, even in the middle of a long task."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Processes:
    def __init__(self, jobs: int, stack: ExitStack) -> None:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        context = get_context("spawn")  # forking is unsafe once BLAS or a progress bar has threads
        lifeline, held = context.Pipe(duplex=False)
        self._jobs = jobs
        self._pending: set[Any] = set()
        self._executor = ProcessPoolExecutor(jobs, context, _live_while_open, (lifeline,))
        stack.enter_context(lifeline)
        stack.enter_context(held)
        stack.enter_context(self._executor)
        stack.callback(lambda: held.close() if self._pending else None)

    def count(self) -> int:
        return self._jobs

    def submit(self, function: Callable[[Any], Any], chunk: list[Any]) -> Any:
        with _interrupts_held():  # a worker may start here, and inherits the mask
            future = self._executor.submit(_run_chunk, function, chunk)
            self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    @contextmanager
    def failures_explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor:
            raise PoolError("a worker process died, perhaps for lack of memory; try fewer jobs") from None


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Cluster:
    def __init__(self, address: str, stack: ExitStack) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise OptionError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
        if not address.strip():  # Dask would start a cluster of its own
            raise OptionError("the scheduler's address is empty")
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PoolError(f"no Dask scheduler answers at {address} ({error})") from None
        stack.callback(self._client.close)
        self._threads = 0
        self._counted_at = -float("inf")

    def count(self) -> int:
        """Workers come and go, so they are counted again every second."""
        if time.monotonic() > self._counted_at + 1:
            with self.failures_explained():
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
            if not self._threads:
                warnings.warn(f"waiting for workers to join {self._address}", Notice, stacklevel=2)
        return max(self._threads, 1)

    def submit(self, function: Callable[[Any], Any], chunk: list[Any]) -> Any:
        # A closure, so that Dask does not search the items for tasks.
        return self._client.submit(lambda: _run_chunk(function, chunk), key=f"rnagpb-{os.urandom(16).hex()}")

    @contextmanager
    def failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise PoolError("the same records killed several workers, perhaps for lack of memory") from None
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise PoolError(f"lost the Dask scheduler at {self._address}") from None
            raise
