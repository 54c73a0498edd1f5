"""Time rnagpb beside ViennaRNA and LinearPartition: CPU time on one core, warm, in one run.

pip install ".[benchmark]"
python scripts/benchmark_speed.py vienna [LENGTH ...]
python scripts/benchmark_speed.py short            # 2,000 RNAs of 30 nt
python scripts/benchmark_speed.py tasks            # draws, evidence and other molecules
python scripts/benchmark_speed.py genome FASTA [CHECKOUT]  # its longest record; beside another version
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
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import rnagpb

WARM_UP = 250  # nt: long enough to load the kernels of single precision
LONGEST_MAP = 1000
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
    }
    for task in work.values():
        task(random_rna(60)), task(random_rna(WARM_UP))
    print("| Length | `pf()` | default | ratio | `fold()` | `map` | ratio |\n" + "|---" * 7 + "|")
    for length in lengths:
        sequences = [random_rna(length, seed) for seed in range(max(1, round(5e5 / length**1.8)))]
        times = dict.fromkeys(work, 0.0)
        for start in range(0, len(sequences), 10):  # in turns, so that a busy machine slows both sides
            for name, task in work.items():
                if name in ("pf", "default") or length <= LONGEST_MAP:
                    times[name] += sum(cpu_seconds(task, s) for s in sequences[start : start + 10])
        cells = [f"{length:,}"]
        for name, seconds in times.items():
            cells.append(f"{1e3 * seconds / len(sequences):,.1f} ms" if seconds else "")
            if name not in ("pf", "fold"):
                cells.append(
                    f"{seconds / times['pf' if name == 'default' else 'fold']:.3f}" if seconds else ""
                )
        print("| " + " | ".join(cells) + " |", flush=True)


def short_rnas() -> None:
    import RNA

    sequences = [random_rna(30, seed) for seed in range(2000)]
    finished(sequences[0])
    peer = sum(cpu_seconds(lambda bases: RNA.fold_compound(bases).pf(), bases) for bases in sequences)
    many = cpu_seconds(lambda _: [found.structure for found in rnagpb.predict_many(sequences)], "")
    whole, start_up = command_seconds(sequences), command_seconds(sequences[:1])
    print(f"pf(): {peer:.2f} s")
    for name, own in (("predict_many", many), ("the command", whole), ("without start-up", whole - start_up)):
        print(f"{name}: {own:.2f} s, a ratio of {own / peer:.2f}")


def command_seconds(sequences: list[str]) -> float:
    """The CPU time of a whole `rnagpb predict` process."""
    fasta = "".join(f">r{number}\n{bases}\n" for number, bases in enumerate(sequences))
    command, before = [sys.executable, "-m", "rnagpb", "predict", "--format", "dbn"], os.times()
    subprocess.run(command, input=fasta.encode(), check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def tasks() -> None:
    import RNA

    def vienna_draws(sequence: str) -> object:
        settings = RNA.md(uniq_ML=1)
        compound = RNA.fold_compound(sequence, settings)
        compound.pf()
        return compound.pbacktrack(1000)

    def compare(
        name: str, own: Callable[[str], object], beside: str, peer: Callable[[str], object], length: int
    ) -> None:
        own(random_rna(min(length, WARM_UP))), peer(random_rna(min(length, WARM_UP)))
        sequences = [random_rna(length, seed) for seed in range(max(1, round(1e5 / length**1.8)))]
        ours, theirs = np.sum(
            [[cpu_seconds(work, sequence) for work in (own, peer)] for sequence in sequences], axis=0
        )
        each = 1e3 * ours / len(sequences)
        print(f"| {name}, {length:,} nt | {each:,.1f} ms | {beside} | {ours / theirs:.2f} |", flush=True)

    def helix(sequence: str) -> str:
        half = sequence[: len(sequence) // 2 - 2]
        return f"{half}GAAA{half[::-1].translate(str.maketrans('ACGU', 'UGCA'))}"

    print("| Work | Time | Beside | Ratio |\n|---|---|---|---|")
    compare(
        "1,000 draws", lambda s: rnagpb.sample(s, 1000, seed=0), "`pf()` and `pbacktrack`", vienna_draws, 300
    )
    for name, own, lengths in (
        ("`--pseudoknots`", partial(finished, pseudoknots=True), (100, 300, 1000)),
        ("Two strands", lambda s: finished(f"{s[: len(s) // 3]}&{s[len(s) // 3 :]}"), (100, 300, 1000)),
        ("`--circular`", partial(finished, circular=True), (100, 300, 1000)),
        ("A perfect helix", lambda s: finished(helix(s)), (1000,)),
        ("`--backbone`", partial(finished, backbone={30: "C2'-endo"}), (1000,)),
    ):
        for length in lengths:
            compare(name, own, "the default", finished, length)


def time_and_memory(sequence: str) -> tuple[float, float]:
    """CPU seconds, and the peak gigabytes of this process."""
    warnings.simplefilter("ignore", rnagpb.Notice)
    with threadpool_limits(1):
        finished(random_rna(WARM_UP))
        seconds = cpu_seconds(finished, sequence)
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def in_a_new_process(sequence: str, checkout: str | None = None) -> tuple[float, float]:
    """`time_and_memory`, perhaps with the rnagpb of another checkout."""
    path = [str(Path(checkout).resolve()), *sys.path] if checkout else sys.path  # a new process inherits it
    with patch.object(sys, "path", path), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(time_and_memory, sequence).result()


def wall_seconds(sequence: str, jobs: int) -> float:
    start = time.perf_counter()
    finished(sequence, jobs=jobs)
    return time.perf_counter() - start


def genome(path: str, checkout: str | None = None) -> None:
    import linearpartition

    record = max(rnagpb.read_records(path), key=len)
    seconds, gigabytes = in_a_new_process(record.sequence)
    print(f"{record.id}, {len(record):,} nt, default span: {seconds:.1f} s, {gigabytes:.2f} GB")
    if checkout:
        in_a_new_process(random_rna(WARM_UP), checkout)  # compiling would count towards its memory
        other = in_a_new_process(record.sequence, checkout)
        print(f"  {checkout}: {other[0]:.1f} s, {other[1]:.2f} GB")
        print(f"  ratios: {seconds / other[0]:.2f} of its time, {gigabytes / other[1]:.2f} of its memory")
    prefix = record.sequence[:PEER_PREFIX]
    warnings.simplefilter("ignore", rnagpb.Notice)
    finished(random_rna(WARM_UP))
    one, two = np.min([[wall_seconds(record.sequence, jobs) for jobs in (1, 2)] for _ in range(3)], axis=0)
    print(f"  two jobs: {two:.1f} s of wall time, {one / two:.2f} times as fast as one")
    peer = cpu_seconds(linearpartition.partition, prefix)
    print(f"its first {len(prefix):,} nt: LinearPartition, which has no span limit, {peer:.1f} s")
    for name, span in (("no span limit", 0), ("a span of 600", 600)):
        own = cpu_seconds(partial(finished, max_span=span), prefix)
        print(f"  rnagpb with {name}: {own:.1f} s, a ratio of {own / peer:.2f}")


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
    parser.add_argument("what", choices=("vienna", "short", "tasks", "genome", "span", "first-run"))
    parser.add_argument("values", nargs="*")
    args = parser.parse_args()
    with threadpool_limits(1):
        if args.what == "vienna":
            beside_vienna([int(value) for value in args.values] or [100, 300, 1000, 3000])
        elif args.what == "short":
            short_rnas()
        elif args.what == "tasks":
            tasks()
        elif args.what == "genome":
            genome(*args.values)
        elif args.what == "span":
            with_default_span([int(value) for value in args.values] or [10_000, 100_000])
        else:
            first_run()


if __name__ == "__main__":
    main()
