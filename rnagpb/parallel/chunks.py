"""What a worker does with a chunk of items, and what every kind of workers offers a Pool."""

import threading
import time
import traceback
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, Protocol

from threadpoolctl import threadpool_limits

from rnagpb.errors import Notice

Function = Callable[[Any], Any]


class PoolError(OSError):
    """Workers cannot be reached, or have died. The message is fit to show as it is."""


class WorkerDiedError(PoolError):
    """A worker died with a chunk in hand, which may or may not have been the cause."""


class Done(NamedTuple):
    """The results of a chunk, up to the item that raised `error`."""

    results: list[Any]
    notices: list[str]
    error: Exception | None
    seconds: float


class Workers(Protocol):
    def count(self) -> int:
        """How many chunks they work on at once."""

    def submit(self, function: Function, chunk: list[Any]) -> Any:
        """Start `run_chunk`, and return its future."""

    def result(self, future: Any) -> Done:
        """Wait for it. Raises PoolError."""


_this_thread = threading.local()


@cache
def _prepare_worker() -> None:
    """Collect notices by thread, which `catch_warnings` cannot do in a threaded Dask worker."""
    threadpool_limits(1)
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, Notice) and hasattr(_this_thread, "notices"):
            _this_thread.notices[str(message)] = None
        else:
            show(message, category, *place, **more)

    warnings.showwarning = collect
    warnings.simplefilter("always", Notice)


def run_chunk(function: Function, chunk: list[Any]) -> Done:
    """Apply `function` to each item, in a worker."""
    _prepare_worker()
    _this_thread.notices = {}
    results, failure, start = [], None, time.perf_counter()
    try:
        for item in chunk:
            results.append(function(item))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        failure = error
    return Done(results, list(_this_thread.notices), failure, time.perf_counter() - start)
