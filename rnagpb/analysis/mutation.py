"""How far each point mutation moves the ensemble."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rnagpb.errors import InputError
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.ensemble import Ensemble, Probabilities
from rnagpb.rna.sequence import BASES


@dataclass(frozen=True, eq=False)
class MutationScan:
    """Both arrays are n x 4, with columns A, C, G, U.

    They are NaN for the sequence's own base, and for a mutation under which the constraint cannot hold.
    """

    sequence: str
    pair_shift: Floats  # the absolute changes of all pair probabilities, summed
    conformer_shift: Floats  # each nucleotide's total variation distance, summed


def _pair_keys(found: Probabilities, length: int) -> Ints:
    return found.spans.last.astype(np.int64) * length + found.spans.first


def scan_mutations(sequence: str, ensemble_of: Callable[[str], Ensemble]) -> MutationScan:
    n, wild = len(sequence), ensemble_of(sequence).probabilities
    wild_keys, wild_conformers = _pair_keys(wild, n), wild.conformers[1:]
    pair_shift, conformer_shift = np.full((2, n, len(BASES)), np.nan)
    for position, column in np.ndindex(n, len(BASES)):
        if BASES[column] == sequence[position]:
            continue
        try:
            mutant = ensemble_of(sequence[:position] + BASES[column] + sequence[position + 1 :]).probabilities
        except InputError:
            continue
        _, here, there = np.intersect1d(
            wild_keys, _pair_keys(mutant, n), assume_unique=True, return_indices=True
        )
        common = np.minimum(wild.pair[here], mutant.pair[there]).sum()
        pair_shift[position, column] = max(wild.pair.sum() + mutant.pair.sum() - 2.0 * common, 0.0)
        conformer_shift[position, column] = 0.5 * np.abs(mutant.conformers[1:] - wild_conformers).sum()
    return MutationScan(sequence, pair_shift, conformer_shift)
