"""Workers on this machine, through loky."""

import os
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from loky import ProcessPoolExecutor

from rnagpb.gpb._native.system_memory import share_machine
from rnagpb.parallel.chunks import Done, Function, WorkerDiedError, run_chunk


class Processes:
    """`jobs` processes. The death of one breaks them all, and the next chunk then starts new ones."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._executor = self._started()
        self._pending: set[Any] = set()
        # loky replaces a worker whose memory has grown, as it does with a long RNA. Nothing is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")

    def _started(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._jobs, initializer=_start_worker, initargs=(os.getpid(), self._jobs))

    def count(self) -> int:
        return self._jobs

    def submit(self, function: Function, chunk: list[Any]) -> Any:
        with _interrupts_held():  # a worker may start here, and inherits the mask
            try:
                future = self._executor.submit(run_chunk, function, chunk)
            except BrokenExecutor:
                self._executor.shutdown(kill_workers=True)
                self._executor = self._started()
                future = self._executor.submit(run_chunk, function, chunk)
            self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def result(self, future: Any) -> Done:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDiedError(
                "a worker process died, perhaps for lack of memory; try fewer jobs"
            ) from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=bool(self._pending))


def _start_worker(parent: int, jobs: int) -> None:
    def end_with_parent() -> None:
        """loky's workers would outlive a parent that is killed."""
        with suppress(psutil.Error):
            psutil.Process(parent).wait()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the parent acts on it
    share_machine(jobs)
    threading.Thread(target=end_with_parent, daemon=True).start()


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
