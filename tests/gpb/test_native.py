"""The cache of compiled kernels, and the limit on BLAS's threads."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rnagpb
from rnagpb.gpb._native.blas import one_thread

HELPER = "from rnagpb.gpb._native.jit import inlined\n@inlined\ndef helper():\n    return {}\n"
KERNEL = """from rnagpb.gpb._native.jit import kernel
from rnagpb.between import (
    helper,
)
@kernel
def answer():
    return helper()
"""


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with a kernel that reaches a helper through a third file."""
    folder = tmp_path / "rnagpb"
    shutil.copytree(Path(rnagpb.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "helping.py").write_text(HELPER.format(1))
    (folder / "between.py").write_text("from rnagpb.helping import helper\n")
    (folder / "answering.py").write_text(KERNEL)
    return folder


def answer_of(package, **variables):
    """The kernel's result and the number of times that it came from the cache, or else the error."""
    code = "from rnagpb.answering import answer; print(answer(), sum(answer.stats.cache_hits.values()))"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=package.parent,
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    return (done.stdout or done.stderr).strip()


def test_the_cache_follows_every_source_and_survives_damage(package):
    assert [answer_of(package), answer_of(package)] == ["1 0", "1 1"]
    (package / "helping.py").write_text(HELPER.format(2))
    assert answer_of(package) == "2 0"
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 100)):
        [file] = package.rglob(pattern)
        file.write_bytes(file.read_bytes()[:kept])
        assert answer_of(package) == "2 0"
    assert answer_of(package) == "2 1"
    assert "NUMBA_DISABLE_JIT is set" in answer_of(package, NUMBA_DISABLE_JIT="1")


def test_blas_has_one_thread_inside_and_its_own_number_afterwards():
    def counts():
        return {library["num_threads"] for library in threadpool_info() if "numpy" in library["filepath"]}

    with threadpool_limits(2):
        before = counts()
        with one_thread:
            with one_thread:
                pass
            assert counts() <= {1}
        assert counts() == before
