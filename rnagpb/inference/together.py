"""Decode many short RNAs as one problem, in which they lie end to end, so that they share Python's overhead.

Between two of them lie some unknown bases that cost nothing and cannot pair. Those have one string of roles
whatever comes before, and allow the same roles after them as a 5' end does. So each RNA keeps its own
ensemble. Each starts a new tile of the sweep, which then has the fewest columns.
"""

from collections.abc import Sequence

import numpy as np

from rnagpb.gpb._native.blas import one_thread
from rnagpb.gpb._native.vectors import TILE
from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.gpb.solve import marginals
from rnagpb.inference.decode import sure_structure
from rnagpb.inference.decoders import default_gammas
from rnagpb.inference.ensemble import LISTED_PAIR
from rnagpb.model.model import Model
from rnagpb.model.pairs.roles import ROLE_NUMBER, ROLES
from rnagpb.rna.sequence import encode
from rnagpb.rna.structure import to_dot_bracket

_BETWEEN = np.where(np.isin(np.arange(len(ROLES)), [ROLE_NUMBER["E.1"], ROLE_NUMBER["E+"]]), 0.0, np.inf)
_ROUNDING = 1e-4  # far more than a probability differs from that of the RNA alone


@one_thread
def expected_structures(
    model: Model, sequences: Sequence[str], gamma: float | None
) -> list[tuple[Ints, str] | None]:
    """For each linear strand without evidence, the partners of `expected_pairs` and their dot-bracket.

    It is None where rounding might have decided between two structures. That RNA must be folded alone.
    """
    gap = max(abs(offset) for term in model.pairing.spec.terms for offset in term.first + term.last)
    padded = [sequence.ljust(TILE * -(-(len(sequence) + gap) // TILE), "N") for sequence in sequences]
    codes, starts = encode("".join(padded)), np.cumsum([0, *map(len, padded)])
    strands = [slice(start, start + len(own)) for start, own in zip(starts.tolist(), sequences, strict=False)]
    owner = np.arange(len(sequences)).repeat(np.diff(starts))

    spans, probability = _pair_probabilities(model, codes, strands, starts[owner])
    gammas = (
        np.full(len(sequences), gamma) if gamma else default_gammas(model, probability, spans.offsets[starts])
    )
    partners, in_doubt = sure_structure(spans, probability, gammas[owner], _ROUNDING)
    structure, unsure = to_dot_bracket(partners), set(owner[in_doubt].tolist())
    partners = np.where(partners >= 0, partners - starts[owner], -1)
    return [
        None if number in unsure else (partners[strand].copy(), structure[strand])
        for number, strand in enumerate(strands)
    ]


def _pair_probabilities(
    model: Model, codes: Ints, strands: list[slice], start_of: Ints
) -> tuple[Spans, Floats]:
    """`start_of` is, for each position, the start of its strand."""
    starts = [strand.start for strand in strands]
    label = model.pairing.role_costs_of_many([codes[strand] for strand in strands], starts, len(codes))
    for strand, following in zip(strands, [*starts[1:], len(codes)], strict=True):
        label[strand.stop : following] = _BETWEEN
    longest = max(strand.stop - strand.start for strand in strands)
    problem = model.pairing.problem(codes, max_span=longest, label=label)
    spans = problem.costs.spans
    assert spans is not None
    problem = problem.with_costs(spans=spans.select(spans.first >= start_of[spans.last]))
    found = marginals(problem, solver="sweep", span_values=False, single_precision=True, spans_only=True)
    listed = found.span > LISTED_PAIR
    return found.spans.select(listed), found.span[listed]
