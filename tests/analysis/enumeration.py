"""Every structure of a short molecule, with the probability that a constrained sum gives it."""

from functools import cache

import numpy as np

from rnagpb.api.request import prepare
from rnagpb.inference.limits import objections
from rnagpb.rna.structure import partners_of

# Each has a few dozen structures, of which several are likely.
MOLECULES = {
    "plain": ("GGCGAAAGCCUC", {}),
    "evidence": ("GGCGAAAGCCUC", {"shape": np.linspace(0.0, 1.5, 12), "paired": "2", "max_span": 11}),
    "depth": ("GGCGAAAGCCUC", {"depth": 2}),
    "no lone pairs": ("GGCGAAAGCCUC", {"no_lone_pairs": True}),
    "backbone": ("GGCUUCGGCC", {"backbone": {5: "1z", 6: "syn"}}),
    "two strands": ("GGAC&GUCCA", {}),
    "homodimer": ("GACC&GACC", {}),
    "circle": ("GGCAAAGCCAAAU", {"circular": True}),
    "repeated circle": ("GCAAAAGCAAAA", {"circular": True}),
    "forced knot": ("GGAGAAACCAAACU", {"pseudoknots": True, "constraint": "(..[....)...]."}),
}


@cache
def structures_of(name):
    """structures x n partners, and their probabilities, without those that cannot form."""
    record, ensemble = prepare(*MOLECULES[name])
    pairs = np.column_stack(np.triu_indices(len(record), 1))
    refused = np.any([applies for applies, _ in objections(record, pairs, len(record))], axis=0)
    possible = set(map(tuple, pairs[~refused].tolist()))

    def nested(start, stop):
        if start >= stop:
            yield []
            return
        yield from nested(start + 1, stop)
        for last in (last for last in range(start, stop) if (start, last) in possible):
            for inside in nested(start + 1, last):
                yield from ([(start, last), *inside, *after] for after in nested(last + 1, stop))

    every = [partners_of(len(record), pairs) for pairs in nested(0, len(record))]
    every = np.array([ensemble.with_knots(one) for one in every if (one[ensemble.knots] < 0).all()])
    probability = np.exp([ensemble.log_probability(partners) for partners in every])
    assert abs(probability.sum() - 1.0) < 1e-4
    return every[probability > 0], probability[probability > 0]
