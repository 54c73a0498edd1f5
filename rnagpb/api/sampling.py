"""Draw structures from the ensemble, and give the probability of one."""

import math
from numbers import Integral
from typing import TYPE_CHECKING, Unpack

import numpy as np

from rnagpb.errors import InputError, OptionError
from rnagpb.inference.constraint import representable
from rnagpb.inference.decode import partners_in
from rnagpb.inference.fold import conformer_names
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket

if TYPE_CHECKING:
    pass

from rnagpb.api.request import AnySequence, EnsembleKeywords, prepare


def sample(
    sequence: AnySequence, n: int = 1, *, seed: int | None = None, **keywords: Unpack[EnsembleKeywords]
) -> list[Record]:
    """Draw `n` structures, each with its conformers, exactly and independently. A seed repeats them.

    >>> [draw.structure for draw in sample("GAAAAAAAC", 2, seed=1, constraint="(.......)")]
    ['(.......)', '(.......)']
    """
    for name, value in (("n", n), ("seed", 0 if seed is None else seed)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
            raise OptionError(f"{name} must be a whole number, 0 or more, not {value!r}")
    record, ensemble = prepare(sequence, keywords)
    rng, draws = np.random.default_rng(seed), []
    for solution in ensemble.sample(n, rng):
        conformers = ensemble.model.joint.conformers_in(
            solution, ensemble.codes, ensemble.evidence.likelihood, rng
        )
        draws.append(
            Record(
                record.id,
                record.sequence,
                partners_in(solution),
                record.description,
                conformer_names(conformers),
            )
        )
    return draws


def structure_probability(
    sequence: AnySequence, structure: str, *, log: bool = False, **keywords: Unpack[EnsembleKeywords]
) -> float:
    """The probability of exactly this dot-bracket structure, or with `log` its natural logarithm.

    It is 0 for a structure that the model cannot hold, such as one with a pseudoknot.

    >>> structure_probability("AAAAAA", "......")
    1.0
    """
    record, ensemble = prepare(sequence, keywords)
    partners = parse_dot_bracket(structure)
    if len(partners) != len(record):
        raise InputError(f"the structure has {len(partners)} positions and the sequence has {len(record)}")
    possible = np.array_equal(partners, representable(ensemble.codes, partners))
    value = ensemble.log_probability(partners) if possible else -math.inf
    return value if log else math.exp(value)
