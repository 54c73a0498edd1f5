"""What an alignment adds to the score of a candidate pseudoknot, which was learned on single sequences."""

import numpy as np

from rnagpb.gpb.schema import Floats
from rnagpb.inference import alignment_terms as terms
from rnagpb.inference.knots.candidates import Candidates
from rnagpb.inference.knots.stems import Stems
from rnagpb.rna.alignment import Homologues

_THRESHOLD = 0.1  # it gives the best crossing F1 on the training alignments
_DEEP = 0.3  # the depth of two unrelated rows, from which that threshold holds


def aligned_features(
    candidates: Candidates, stems: Stems, homologues: Homologues, log_odds: Floats
) -> Floats:
    """A row for each candidate, given its `log_odds` without them. All are 0 for a single row."""
    weaker_first = np.argsort(candidates.sums(stems.nested) / candidates.length, axis=1)

    def sums(by_pair: Floats) -> Floats:
        return np.take_along_axis(candidates.sums(by_pair), weaker_first, axis=1).clip(0.0)

    kinds, length = terms.pair_kinds(homologues, stems.first, stems.last), sums(np.ones(len(stems.first)))
    probability = sums(np.maximum(stems.nested, stems.second)) / length
    covariation = np.log1p(sums(terms.mean_distance(kinds)))
    mismatches, gaps = sums(kinds[:, terms.MISMATCH]), sums(kinds[:, terms.ONE_GAP :].sum(axis=1))
    features = np.column_stack(
        [
            *(np.ones(len(log_odds)), log_odds / 4, probability, np.log(probability + 1e-3) / 3),
            *(np.log(length), covariation, covariation * probability),
            *(np.sqrt(mismatches / length), np.sqrt(gaps / length)),
        ]
    )
    return features * terms.depth(homologues)


def aligned_threshold(threshold: float, homologues: Homologues) -> float:
    """The least probability of a reported knot, which is `threshold` for a single row."""
    return float(np.interp(terms.depth(homologues), (0.0, _DEEP), (threshold, _THRESHOLD)))
