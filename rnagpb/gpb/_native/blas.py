"""Keep BLAS on one thread. More threads change the last digits, and gain nothing on small products."""

import threading
from contextlib import ContextDecorator
from functools import cached_property
from typing import Any

import numpy  # noqa: F401 - its BLAS must be loaded before the controller looks for one
from threadpoolctl import ThreadpoolController


class _OneThread(ContextDecorator):
    """The limit is the whole process's, so it is lifted only when the last user in any thread leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._before: list[tuple[Any, int]] = []

    @cached_property
    def _libraries(self) -> list[Any]:
        return list(ThreadpoolController().select(user_api="blas").lib_controllers)

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [(blas, count) for blas in self._libraries if (count := blas.num_threads) != 1]
                for blas, _ in self._before:
                    blas.set_num_threads(1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for blas, count in self._before:
                    blas.set_num_threads(count)


one_thread = _OneThread()
