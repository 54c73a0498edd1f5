"""The effect of mutations: the function behind `rnagpb mutate`."""

from typing import TYPE_CHECKING, Unpack

from rnagpb.analysis.mutation import MutationScan, scan_mutations
from rnagpb.inference.ensemble import Ensemble

if TYPE_CHECKING:
    pass

from rnagpb.api.request import AnySequence, EnsembleKeywords, prepare


def mutate(
    sequence: AnySequence, *, exact: bool = False, **keywords: Unpack[EnsembleKeywords]
) -> MutationScan:
    """For each point mutation, how far the pair and the conformer probabilities move.

    >>> mutate("GGCACUUCGGUGCC").pair_shift.shape
    (14, 4)
    """
    record, wild = prepare(sequence, keywords, exact)
    return scan_mutations(
        record.sequence,
        lambda mutant: Ensemble(mutant, wild.model, wild.options, wild.evidence, wild.max_span),
    )
