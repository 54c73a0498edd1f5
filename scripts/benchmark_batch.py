"""Measure whole `rnagpb predict` processes: start-up, memory against batch size, and two jobs against one.

Run it on an otherwise idle machine with at least two cores:  python scripts/benchmark_batch.py
"""

import argparse
import filecmp
import os
import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

TRNA = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA"
PREDICT = ("-m", "rnagpb", "predict")
EMPTY_KERNEL = ("-c", "import numba; numba.njit(lambda: None)()")


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_megabytes: float


def measure(*arguments: object) -> Usage:
    """What one Python process used, with its children."""
    start = time.perf_counter()
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process = os.posix_spawn(sys.executable, [sys.executable, *map(str, arguments)], environment)
    _, status, usage = os.wait4(process, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6)


def write_batch(path: Path, count: int, length: int) -> Path:
    rng = random.Random(0)
    with path.open("w") as file:
        for number in range(count):
            file.write(f">r{number}\n{''.join(rng.choices('ACGU', k=length))}\n")
    return path


def start_up(folder: Path, repeats: int) -> None:
    predict = (*PREDICT, "-s", TRNA, "-o", folder / "trna.txt")
    measure(*predict)  # fills the cache of kernels
    runs = [(measure(*predict).cpu, measure(*EMPTY_KERNEL).cpu) for _ in range(repeats)]
    ours, baseline = map(statistics.median, zip(*runs, strict=True))
    print(f"start-up: a tRNA {ours:.2f} s CPU, an empty kernel {baseline:.2f} s, ratio {ours / baseline:.2f}")


def memory(folder: Path, count: int) -> None:
    peaks = []
    for size in (count // 10, count):
        usage = measure(*PREDICT, write_batch(folder / "short.fa", size, 30), "-o", folder / "short.dbn")
        peaks.append(usage.peak_megabytes)
        print(f"memory: {size:,} records of 30 nt, peak {usage.peak_megabytes:.0f} MB, {usage.cpu:.1f} s CPU")
    print(f"memory: ratio {peaks[1] / peaks[0]:.3f} for ten times the records")


def two_commands(folder: Path, half: Path) -> float:
    """Wall seconds for two separate commands at once, which shows what this machine's second core adds."""
    with ThreadPoolExecutor(2) as threads:
        runs = threads.map(lambda name: measure(*PREDICT, half, "-o", folder / name), ("a.tsv", "b.tsv"))
        return max(run.wall for run in runs)


def two_jobs(folder: Path, count: int, length: int, rounds: int) -> None:
    """In turns, so that a machine whose speed drifts slows every side."""
    batch, half = (
        write_batch(folder / "all.fa", count, length),
        write_batch(folder / "half.fa", count // 2, length),
    )
    walls = []
    for _ in range(rounds):
        one, two = (measure(*PREDICT, batch, "--jobs", jobs, "-o", folder / f"{jobs}.tsv") for jobs in (1, 2))
        if not filecmp.cmp(folder / "1.tsv", folder / "2.tsv", shallow=False):
            raise SystemExit("two jobs wrote other bytes than one")
        walls.append((one.wall, two.wall, two_commands(folder, half)))
    alone, paired, separate = map(statistics.mean, zip(*walls, strict=True))
    print("jobs: speed-up in each round", *(f"{first / second:.2f}" for first, second, _ in walls))
    print(
        f"jobs: {count:,} records of {length} nt, one job {alone:.1f} s, two {paired:.1f} s, "
        f"speed-up {alone / paired:.2f}, the same bytes; two commands with half each {alone / separate:.2f}"
    )


def projections(folder: Path) -> None:
    """The cost of a record is the difference between two batches, which leaves start-up out."""
    for total, length, count in ((200_000, 2000, 10), (30_000_000, 300, 200)):
        few, more = (
            measure(*PREDICT, write_batch(folder / "some.fa", size, length), "-o", folder / "some.tsv").cpu
            for size in (1, 1 + count)
        )
        each = (more - few) / count
        print(f"cost: {length} nt, {1000 * each:.0f} ms; {total:,} take {total * each / 3600:.0f} core-hours")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7, help="of the start-up measurement")
    parser.add_argument("--memory-records", type=int, default=100_000, help="compared with a tenth as many")
    parser.add_argument("--job-records", type=int, default=3000)
    parser.add_argument("--job-length", type=int, default=300)
    parser.add_argument("--job-rounds", type=int, default=4)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        start_up(Path(name), args.repeats)
        memory(Path(name), args.memory_records)
        two_jobs(Path(name), args.job_records, args.job_length, args.job_rounds)
        projections(Path(name))


if __name__ == "__main__":
    main()
