"""What the default gives up against `exact=True`, on references and on sequences designed to be hard.

python -m scripts.measure_default REFERENCES [--every N] [--designs N]
"""

import argparse
from itertools import islice

import numpy as np

import rnagpb
from rnagpb.parallel import ordered_map
from tests.inference.designs import DESIGNS, designed


def compare(sequence: str) -> tuple[float, ...]:
    default, exact = (rnagpb.predict(sequence, exact=flag) for flag in (False, True))
    return (
        abs(default.pair_probabilities - exact.pair_probabilities).max(),
        np.abs(default.conformer_probabilities - exact.conformer_probabilities)[1:].max(),
        default.structure == exact.structure,
        np.mean(np.array(default.conformers) == exact.conformers),
    )


def report(name: str, sequences: list[str], jobs: int) -> None:
    pairs, conformers, structures, reported = np.array(list(ordered_map(compare, sequences, jobs=jobs))).T
    print(f"{name}: {len(sequences)} sequences")
    for what, change in (("pair", pairs), ("conformer", conformers)):
        print(
            f"  largest change by sequence, {what}s: median {np.median(change):.1e}, most {change.max():.1e}"
        )
    print(
        f"  the same structure: {structures.mean():.1%}; the same conformer: {reported.mean():.2%} of bases",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("references")
    parser.add_argument("--every", type=int, default=1, help="take only every N-th record")
    parser.add_argument("--designs", type=int, default=20, help="how many of each kind")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    records = islice(rnagpb.read_records(args.references), 0, None, args.every)
    report(args.references, [record.sequence for record in records], args.jobs)
    report(
        "designed",
        [designed(kind, 100 + seed) for kind in DESIGNS for seed in range(args.designs)],
        args.jobs,
    )


if __name__ == "__main__":
    main()
