"""The ordered map, over any kind of workers."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, islice
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from rnagpb.errors import Notice, OptionError
from rnagpb.parallel.chunks import Done, Function, WorkerDiedError, Workers

T = TypeVar("T")
R = TypeVar("R")

_CHUNK_SECONDS = 0.1  # long enough to hide the cost of sending a chunk
_LARGEST_CHUNK = 64
_CHUNKS_AHEAD = 4  # per worker
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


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
    not depend on where they were computed. Processes share the memory of the machine equally.
    """

    def __init__(self, *, jobs: int = 1, scheduler: str | None = None) -> None:
        if jobs < 1:
            raise OptionError(f"jobs must be at least 1, not {jobs}")
        if scheduler is not None and jobs != 1:
            raise OptionError("jobs cannot apply with a scheduler, whose workers do the work")
        self._jobs = jobs
        self._scheduler = scheduler
        self._workers: Workers | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(_one_thread())
            if self._scheduler is not None:
                from rnagpb.parallel.cluster import Cluster

                self._workers = stack.enter_context(closing(Cluster(self._scheduler)))
            elif self._jobs > 1:
                from rnagpb.parallel.processes import Processes

                self._workers = stack.enter_context(closing(Processes(self._jobs)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._workers = None
        self._stack.close()

    @property
    def is_in_this_process(self) -> bool:
        """Whether it has no workers, so that nothing need pickle."""
        return self._jobs == 1 and self._scheduler is None

    def or_threads(self, items: Iterable[T]) -> tuple["Pool", Iterator[T], int]:
        """The pool for these items, the items again, and the number of threads that each may use.

        A single item cannot be shared among processes, so it stays in this one and gets all the cores.
        """
        rest = iter(items)
        first = list(islice(rest, 2 if self._jobs > 1 else 0))
        return (Pool(), iter(first), self._jobs) if len(first) == 1 else (self, chain(first, rest), 1)

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, if_fatal: Callable[[T], R] | None = None
    ) -> Iterator[R]:
        """Yield `function(item)` for each item, in order, reading only a bounded number of items ahead.

        Function, items and results must pickle. A worker's notices and errors are raised here, in turn.
        An item that kills its worker even when it runs alone gives `if_fatal(item)`, or else a PoolError.
        """
        if (workers := self._workers) is None:
            yield from map(function, items)
            return
        rest = iter(items)
        pending: deque[tuple[list[T], Any]] = deque()  # chunks with their futures
        size = 1
        while True:
            while len(pending) < _CHUNKS_AHEAD * workers.count() and (chunk := list(islice(rest, size))):
                pending.append((chunk, workers.submit(function, chunk)))
            if not pending:
                return
            chunk, future = pending.popleft()
            try:
                done = workers.result(future)
            except WorkerDiedError:
                for _, other in pending:  # so that the next death has only one possible cause
                    with suppress(WorkerDiedError):
                        workers.result(other)
                for item in chunk:
                    yield from _unpacked(_alone(workers, function, item, if_fatal))
                size = 1
                continue
            yield from _unpacked(done)
            fitting = int(_CHUNK_SECONDS * len(done.results) / max(done.seconds, 1e-6))
            size = max(1, min(fitting, 2 * size, _LARGEST_CHUNK))


def _alone(workers: Workers, function: Function, item: Any, if_fatal: Function | None) -> Done:
    try:
        return workers.result(workers.submit(function, [item]))
    except WorkerDiedError:
        if if_fatal is None:
            raise
    workers.result(workers.submit(bool, [None]))  # workers that die of anything are not the item's fault
    return Done([if_fatal(item)], [], None, 0.0)


def _unpacked(done: Done) -> Iterator[Any]:
    for message in done.notices:
        warnings.warn(message, Notice, stacklevel=3)
    yield from done.results
    if done.error:
        raise done.error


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
