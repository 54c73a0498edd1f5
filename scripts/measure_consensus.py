"""Score `consensus` and `predict --alignment` against the structures of Stockholm alignments.

    python scripts/measure_consensus.py ALIGNMENTS.sto [--pseudoknots] [--peer]

F1 is over exact pairs, pseudoknots included, and is averaged over families. Crossing F1 is over the pairs
that cross another of their own structure, and is averaged over the knotted families.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

import rnagpb
from rnagpb.analysis.measures import pair_f1
from rnagpb.gpb.schema import Ints
from rnagpb.io.alignments import read_alignments
from rnagpb.rna.structure import pairs_of, parse_dot_bracket, partners_of


def crossing(partners: Ints) -> Ints:
    pairs = pairs_of(partners)
    first, last = pairs.T
    crosses = (first[:, None] < first) & (first < last[:, None]) & (last[:, None] < last)
    return partners_of(len(partners), pairs[crosses.any(axis=0) | crosses.any(axis=1)])


def of_row(partners: Ints, row: str) -> Ints:
    """The pairs of columns in which the row has two bases, by its own positions."""
    has_base, pairs = np.array(list(row)) != "-", pairs_of(partners)
    return partners_of(int(has_base.sum()), (np.cumsum(has_base) - 1)[pairs[has_base[pairs].all(axis=1)]])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("alignments", type=Path)
    parser.add_argument("--pseudoknots", action="store_true")
    parser.add_argument("--peer", action="store_true", help="also run RNAalifold, from ViennaRNA")
    args = parser.parse_args()
    scores = defaultdict(list)
    for alignment in read_alignments(args.alignments):
        if isinstance(alignment, rnagpb.InputError):
            raise alignment
        true = parse_dot_bracket(alignment.structure or "")
        found = np.asarray(rnagpb.consensus(alignment, pseudoknots=args.pseudoknots).partners)
        scores["consensus F1"].append(pair_f1(found, true))
        if args.peer:
            import RNA

            peer = parse_dot_bracket(RNA.alifold(list(alignment.rows))[0])
            scores["RNAalifold's F1"].append(pair_f1(peer, true))
        if not args.pseudoknots:
            middle = len(alignment.rows) // 2
            own, sequence = of_row(true, alignment.rows[middle]), alignment.sequences[middle]
            for name, given in (("alone", None), ("with its alignment", alignment)):
                partners = rnagpb.predict(sequence, alignment=given).partners
                scores[f"F1 of the middle row {name}"].append(pair_f1(partners, own))
        elif (crossing(true) >= 0).any():
            scores["crossing F1"].append(pair_f1(crossing(found), crossing(true)))
        else:
            scores["share of unknotted families given a knot"].append(float((crossing(found) >= 0).any()))
    for name, values in scores.items():
        print(f"{name}: {np.mean(values):.3f} ± {np.std(values) / len(values) ** 0.5:.3f} over {len(values)}")


if __name__ == "__main__":
    main()
