"""A cluster on loopback, and tasks that worker processes can import."""

import logging
import os
import signal
import time
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from rnagpb.errors import Notice
from rnagpb.gpb.errors import TooLargeError
from rnagpb.gpb.memory import require_memory


def local_cluster(*, workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit="2GB",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )


def slow_square(number):
    time.sleep(0.02 * (number % 50 == 0))
    return number**2


def fail_on_five(number):
    if number == 3:
        warnings.warn("saw 3", Notice, stacklevel=1)
    return number + 0 // (number - 5)


def blas_threads(_):
    np.ones((2, 2)) @ np.ones(2)
    return {library["num_threads"] for library in threadpool_info()} or {1}


def memory_origin(_):
    try:
        require_memory(1e18, "it", "advice")
    except TooLargeError as error:
        return str(error)


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def killed_once(marker, number):
    if number == 100 and not marker.exists():
        marker.touch()
        die(number)
    return number
