"""What the default mode gives up against `exact=True`.

python scripts/measure_pruning.py REFERENCES [--every N]
"""

import argparse
from itertools import islice

import numpy as np

import rnagpb
from rnagpb.analysis.measures import pair_f1
from rnagpb.parallel import ordered_map

SAME_ENERGY = 1e-3  # costs of conformers are in single precision


def compare(record: rnagpb.Record) -> tuple[float, ...]:
    pruned, exact = (rnagpb.predict(record, exact=flag) for flag in (False, True))
    energies = [rnagpb.predict(record, decode="map", exact=flag).energy for flag in (False, True)]
    return (
        pair_f1(pruned.partners, record.partners),
        pair_f1(exact.partners, record.partners),
        energies[0] - energies[1],
        abs(pruned.pair_probabilities - exact.pair_probabilities).max(),
        np.abs(pruned.conformer_probabilities - exact.conformer_probabilities)[1:].max(),
        np.mean(np.array(pruned.conformers) == exact.conformers),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("references")
    parser.add_argument("--every", type=int, default=1, help="take only every N-th record")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    records = islice(rnagpb.read_records(args.references), 0, None, args.every)
    pruned, exact, energy, pairs, conformers, same = np.array(
        list(ordered_map(compare, records, jobs=args.jobs))
    ).T
    print(f"{len(pruned)} sequences")
    print(f"F1: {pruned.mean():.4f} pruned, {exact.mean():.4f} exact")
    print(f"the same best energy: {np.mean(energy < SAME_ENERGY):.2%}; largest excess {energy.max():.3f}")
    for name, change in (("pair", pairs), ("conformer", conformers)):
        print(
            f"every {name} probability within 0.01: {np.mean(change <= 0.01):.2%} of sequences; "
            f"a sequence's largest change has median {np.median(change):.1e} and maximum {change.max():.1e}"
        )
    print(f"the same reported conformer: {same.mean():.2%} of nucleotides")


if __name__ == "__main__":
    main()
