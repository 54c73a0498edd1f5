"""The memory that the machine, a cgroup, ulimit and fellow workers leave to this process."""

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from rnagpb.gpb.memory import LIMIT_VARIABLE, Limit

_USABLE = 0.8
_PROCESS_BYTES = 3e8  # Python, its libraries and the model, before anything is solved
_LEAST_BYTES = 2e7  # so that a crowded machine still folds a short RNA

_jobs = 1
_worker_limit: Limit | None = None


def share_machine(jobs: int) -> None:
    """Say that this process is one of `jobs` that solve at the same time."""
    global _jobs
    _jobs = jobs


def limit_worker(size: float, threads: int) -> None:
    """Say that this process is a Dask worker of `size` bytes, whose `threads` solve at the same time."""
    global _worker_limit
    _worker_limit = Limit(_usable(size) / threads, "from the Dask worker's --memory-limit")


def _usable(size: float) -> float:
    return max(min(_USABLE * size, size - _PROCESS_BYTES), _LEAST_BYTES)


def share() -> Limit:
    """This process's part of the machine or of its cgroup."""
    size, origin = _machine()
    among = f", shared among {_jobs} jobs" if _jobs > 1 else ""
    return Limit(_usable(size / _jobs), f"from {origin}{among}; {LIMIT_VARIABLE} sets another")


@cache
def _machine() -> Limit:
    limits = [Limit(size, "the memory of this job's cgroup") for size in cgroup_limits(Path("/"))]
    return min([Limit(psutil.virtual_memory().total, "the machine's memory"), *limits])


def cgroup_limits(root: Path) -> list[float]:
    """The limits of this process's cgroup and of each above it, in version 1 or 2. SLURM nests several."""
    groups = [("", "/"), ("memory", "/")]
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
        groups += [(controllers, path) for _, controllers, path in (line.split(":", 2) for line in lines)]
    limits = []
    for controllers, path in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        mount = root / "sys/fs/cgroup" / ("memory" if controllers else "")
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            for name in ("memory.limit_in_bytes",) if controllers else ("memory.max", "memory.high"):
                with suppress(OSError, ValueError):  # "max" is no limit
                    limits.append(float((mount / folder / name).read_text()))
    return limits


def hard_limits() -> list[Limit]:
    """The limits that no setting lifts: a Dask worker's, and what `ulimit -v` and `ulimit -d` leave."""
    limits = [_worker_limit] if _worker_limit else []
    if sys.platform == "linux":
        import resource

        for kind, used, flag in ((resource.RLIMIT_AS, "vms", "-v"), (resource.RLIMIT_DATA, "data", "-d")):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(Limit(max(_USABLE * (size - _used_at_first(used)), 0), f"from ulimit {flag}"))
    return limits


@cache
def _used_at_first(measure: str) -> int:
    """Measured once, or a solve's own arrays would count twice when it asks again."""
    return int(getattr(psutil.Process().memory_info(), measure))
