"""Time rnagpb beside ViennaRNA and LinearPartition: CPU time on one core, warm, in one run.

pip install ".[benchmark]"
python scripts/benchmark_speed.py vienna [LENGTH ...]
python scripts/benchmark_speed.py genome FASTA     # its longest record
python scripts/benchmark_speed.py span [LENGTH ...]
python scripts/benchmark_speed.py first-run
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

import rnagpb

LONGEST_EXACT = 1000
PEER_PREFIX = 3000  # LinearPartition needs over 20 GB for a whole coronavirus


def random_rna(length: int, seed: int = 0) -> str:
    return "".join(np.random.default_rng(seed).choice(list("ACGU"), length))


def cpu_seconds(work: Callable[[str], object], sequence: str) -> float:
    start = time.process_time()
    work(sequence)
    return time.process_time() - start


def finished(sequence: str, **options: object) -> object:
    """From the sequence to everything that the decoder reports."""
    prediction = rnagpb.predict(sequence, **options)
    if options.get("decode") == "map":
        return prediction.structure, prediction.conformers
    return (
        prediction.structure,
        prediction.pair_probabilities,
        prediction.conformer_probabilities,
        prediction.angles,
    )


def beside_vienna(lengths: list[int]) -> None:
    import RNA

    work = {
        "pf": lambda sequence: RNA.fold_compound(sequence).pf(),
        "default": finished,
        "fold": RNA.fold,
        "map": partial(finished, decode="map"),
        "exact map": partial(finished, decode="map", exact=True),
    }
    for task in work.values():
        task(random_rna(60))
    print(
        "| Length | `pf()` | default | ratio | `fold()` | `map` | ratio | exact `map` | ratio |\n"
        + "|---" * 9
        + "|"
    )
    for length in lengths:
        sequences = [random_rna(length, seed) for seed in range(max(1, round(5e5 / length**1.8)))]
        times = dict.fromkeys(work, 0.0)
        for start in range(0, len(sequences), 10):  # in turns, so that a busy machine slows both sides
            for name, task in work.items():
                if name != "exact map" or length <= LONGEST_EXACT:
                    times[name] += sum(cpu_seconds(task, s) for s in sequences[start : start + 10])
        cells = [f"{length:,}"]
        for name, seconds in times.items():
            cells.append(f"{1e3 * seconds / len(sequences):,.1f} ms" if seconds else "")
            if name not in ("pf", "fold"):
                cells.append(
                    f"{seconds / times['pf' if name == 'default' else 'fold']:.2f}" if seconds else ""
                )
        print("| " + " | ".join(cells) + " |", flush=True)


def time_and_memory(sequence: str) -> tuple[float, float]:
    """CPU seconds, and the peak gigabytes of this process."""
    warnings.simplefilter("ignore", rnagpb.Notice)
    with threadpool_limits(1):
        finished(random_rna(60))
        seconds = cpu_seconds(finished, sequence)
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def in_a_new_process(sequence: str) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(time_and_memory, sequence).result()


def genome(path: str) -> None:
    import linearpartition

    record = max(rnagpb.read_records(path), key=len)
    seconds, gigabytes = in_a_new_process(record.sequence)
    peer = cpu_seconds(linearpartition.partition, record.sequence[:PEER_PREFIX]) / min(
        PEER_PREFIX, len(record)
    )
    own = seconds / len(record)
    print(f"{record.id}, {len(record):,} nt: {seconds:.1f} s, {gigabytes:.2f} GB, {1e3 * own:.2f} ms a base")
    print(
        f"LinearPartition on the first {PEER_PREFIX:,} nt: {1e3 * peer:.2f} ms a base; ratio {own / peer:.2f}"
    )


def with_default_span(lengths: list[int]) -> None:
    for length in lengths:
        seconds, gigabytes = in_a_new_process(random_rna(length))
        print(f"{length:,} nt: {seconds:.1f} s, {1e3 * seconds / length:.2f} ms a base, {gigabytes:.2f} GB")


def first_run() -> None:
    command = [sys.executable, "-m", "rnagpb", "predict", "-s", random_rna(76)]
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first run", "second run"):
            start = time.perf_counter()
            subprocess.run(
                command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, capture_output=True
            )
            print(f"{name}: {time.perf_counter() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("vienna", "genome", "span", "first-run"))
    parser.add_argument("values", nargs="*")
    args = parser.parse_args()
    with threadpool_limits(1):
        if args.what == "vienna":
            beside_vienna([int(value) for value in args.values] or [100, 300, 1000, 3000])
        elif args.what == "genome":
            genome(*args.values)
        elif args.what == "span":
            with_default_span([int(value) for value in args.values] or [10_000, 100_000])
        else:
            first_run()


if __name__ == "__main__":
    main()
