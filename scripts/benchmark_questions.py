"""Time the questions to the ensemble and `consensus` beside a peer: CPU time on one core, warm, in one run.

pip install ".[benchmark]"
python scripts/benchmark_questions.py accessibility [LENGTH]
python scripts/benchmark_questions.py suboptimal [LENGTH]
python scripts/benchmark_questions.py mutate [LENGTH]
python scripts/benchmark_questions.py consensus [ROWS COLUMNS]
"""

import argparse
import resource

import numpy as np
from benchmark_speed import cpu_seconds, finished, random_rna
from threadpoolctl import threadpool_limits

import rnagpb
from rnagpb.rna.structure import pairs_of

WARM_UP = random_rna(250)


def report(what: str, own: float, peer_name: str, peer: float) -> None:
    print(f"{what}: {own:.3f} s; {peer_name}: {peer:.3f} s; ratio {own / peer:.2f}")


def accessibility(length: int = 20_000) -> None:
    import RNA

    def own(sequence: str) -> object:
        return rnagpb.accessibility(sequence, 16, max_span=160)

    own(WARM_UP)
    sequence = random_rna(length)
    seconds = cpu_seconds(own, sequence)
    peer = cpu_seconds(lambda bases: RNA.pfl_fold_up(bases, 16, 240, 160), sequence)
    report(f"windows of 16 in {length:,} nt, span 160", seconds, "pfl_fold_up, window 240", peer)


def suboptimal(length: int = 300) -> None:
    works = (lambda bases: rnagpb.suboptimal(bases, 1000), lambda bases: finished(bases, decode="map"))
    times = [[cpu_seconds(work, random_rna(length, seed)) for work in works] for seed in range(6)]
    own, peer = np.median(times[1:], axis=0)
    report(f"1,000 structures of {length:,} nt", own, "one map prediction", peer)


def mutate(length: int = 200) -> None:
    finished(WARM_UP)
    own = cpu_seconds(rnagpb.mutate, random_rna(length))
    peer = sum(cpu_seconds(finished, random_rna(length, seed)) for seed in range(3 * length))
    report(f"all point mutants of {length:,} nt", own, f"{3 * length:,} predictions", peer)


def family(rows: int, columns: int) -> list[str]:
    """Rows that each differ from one RNA at a fifth of their bases and keep its pairs, with 2% of gaps."""
    rng, ancestor = np.random.default_rng(0), random_rna(columns)
    first, last = pairs_of(rnagpb.predict(ancestor, max_span=200).partners).T
    codes = np.tile(["ACGU".index(base) for base in ancestor], (rows, 1))
    changed = rng.random(codes.shape) < 0.27
    changed[:, last] = changed[:, first]
    fresh = rng.integers(4, size=codes.shape)
    fresh[:, last] = 3 - fresh[:, first]
    codes = np.where(rng.random(codes.shape) < 0.02, 4, np.where(changed, fresh, codes))
    return ["".join(row) for row in np.array(list("ACGU-"))[codes]]


def consensus(rows: int = 100, columns: int = 300) -> None:
    import RNA

    rnagpb.consensus(family(3, len(WARM_UP)))
    aligned = family(rows, columns)
    own = cpu_seconds(lambda _: rnagpb.consensus(aligned), "")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB", flush=True)
    peer = cpu_seconds(lambda _: RNA.fold_compound(aligned).pf(), "")
    report(f"{rows:,} rows of {columns:,} columns", own, "RNAalifold's pf()", peer)


def main() -> None:
    benchmarks = {work.__name__: work for work in (accessibility, suboptimal, mutate, consensus)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("sizes", type=int, nargs="*")
    args = parser.parse_args()
    with threadpool_limits(1):
        benchmarks[args.benchmark](*args.sizes)


if __name__ == "__main__":
    main()
