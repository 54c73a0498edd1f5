import platform
import socket
from functools import partial
from itertools import count, islice

import pytest

from rnagpb import __version__
from rnagpb.errors import Notice, OptionError
from rnagpb.parallel import Pool, PoolError, ordered_map
from rnagpb.parallel.cluster import _difference
from tests.workers import (
    blas_threads,
    die,
    fail_on_five,
    killed_once,
    local_cluster,
    memory_origin,
    slow_square,
)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(workers=2) as cluster:
        yield cluster


@pytest.fixture(scope="module", params=["here", "processes", "cluster"])
def pool(request):
    if request.param == "cluster":
        keywords = {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    else:
        keywords = {"jobs": 1 if request.param == "here" else 2}
    with Pool(**keywords) as pool:
        yield pool


def test_results_keep_their_order_and_the_pool_can_be_used_again(pool):
    for size in (200, 0, 3):
        assert list(pool.map(slow_square, range(size))) == [number**2 for number in range(size)]


def test_an_endless_input_is_read_only_a_little_ahead(pool):
    numbers = count()
    assert list(islice(pool.map(abs, numbers), 3000)) == list(range(3000))
    assert next(numbers) < 3600


def test_notices_and_errors_arrive_in_turn(pool):
    results = []
    with pytest.warns(Notice, match="saw 3"), pytest.raises(ZeroDivisionError):
        for result in pool.map(fail_on_five, range(-100, 100)):
            results.append(result)
    assert results == list(range(-100, 5))


def test_blas_has_one_thread(pool):
    assert list(pool.map(blas_threads, range(4))) == [{1}] * 4


def test_a_dead_process_is_a_clear_error():
    with pytest.raises(PoolError, match="worker process died"):
        list(ordered_map(die, range(3), jobs=2))


def test_a_killed_cluster_worker_loses_and_repeats_nothing(cluster, tmp_path):
    work = partial(killed_once, tmp_path / "killed")
    assert list(ordered_map(work, range(300), scheduler=cluster.scheduler_address)) == list(range(300))
    assert (tmp_path / "killed").exists()


def test_workers_know_their_share_of_memory(pool):
    [limit] = pool.map(memory_origin, [None])
    expected = "Dask worker" if pool._scheduler else "shared among 2 jobs" if pool._jobs > 1 else "memory"
    assert expected in limit


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("__version__", "99.0", "has rnagpb .*, and this is version 99.0"),
        ("_VERSION_NAME", "absent_package:__version__", "cannot import rnagpb"),
    ],
)
def test_a_worker_with_another_rnagpb_is_named(cluster, monkeypatch, name, value, message):
    monkeypatch.setattr(f"rnagpb.parallel.cluster.{name}", value)
    with pytest.raises(PoolError, match=f"the Dask worker at tcp.* {message}"):
        list(ordered_map(abs, [1], scheduler=cluster.scheduler_address))


def test_a_worker_on_another_python_is_named():
    assert "runs Python 2.7.18" in _difference("2.7.18", __version__)
    assert not _difference(platform.python_version(), __version__)


def test_an_absent_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("rnagpb.parallel.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(PoolError, match=f"no Dask scheduler answers at {address}"):
            list(ordered_map(abs, [1], scheduler=address))


def test_a_lost_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("rnagpb.parallel.cluster._CONNECT_SECONDS", 1)
    with local_cluster(workers=1) as cluster:
        results = ordered_map(slow_square, count(), scheduler=cluster.scheduler_address)
        next(results)
        cluster.close()
        with pytest.raises(PoolError, match="lost the Dask scheduler"):
            list(results)


@pytest.mark.parametrize("keywords", [{"jobs": 0}, {"jobs": 2, "scheduler": "unused"}, {"scheduler": ""}])
def test_wrong_options_are_refused(keywords):
    with pytest.raises(OptionError):
        list(ordered_map(abs, [1], **keywords))
