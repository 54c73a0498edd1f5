"""Made-up sequences with ViennaRNA's ensembles.

Every RNA with a known structure is folded, and none is a repeat. So known structures do not teach how
stable a helix is, or what a repeat does, and measured free energies must.
"""

from collections.abc import Callable

import numpy as np
import RNA

from rnagpb.rna.sequence import BASES, encode
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.training.lessons import KnownEnsemble
from rnagpb.training.pair_tasks import Example

_RT = 0.61632  # kcal/mol at 37 degrees Celsius
# Most repeats do not fold, and a few of those teach that. Of the sequences that are longer than this and
# gain fewer kcal/mol than this, this share is kept.
_SHORT, _FOLDED, _UNFOLDED_KEPT = 30, 3.0, 0.2
_PAIRS = ("GC", "CG", "AU", "UA", "GU", "UG")


def _letters(length: int | np.integer, rng: np.random.Generator, shares: object = None) -> str:
    return "".join(rng.choice(list(BASES), length, p=shares))  # type: ignore[call-overload]


def _flanked(core: str, chance: float, longest: int, rng: np.random.Generator) -> str:
    if rng.random() >= chance:
        return core
    return _letters(rng.integers(longest + 1), rng) + core + _letters(rng.integers(longest + 1), rng)


def hairpin(rng: np.random.Generator) -> str:
    """A stem of 3 to 9 pairs with any GC content, around a loop of 3 to 8 bases."""
    strong, wobble = rng.beta(0.8, 0.8), rng.choice([0.0, 0.15])
    shares = np.repeat([strong * (1 - wobble), (1 - strong) * (1 - wobble), wobble], 2) / 2
    stem = rng.choice(_PAIRS, rng.choice([3, 4, 4, 5, 5, 5, 6, 6, 7, 8, 9]), p=shares)
    loop = _letters(rng.choice([3, 4, 4, 4, 4, 5, 6, 7, 8]), rng)
    if rng.random() < 0.25:  # the tetraloops that designers use
        loop = rng.choice([f"G{_letters(1, rng)}{rng.choice(['A', 'G'])}A", f"U{_letters(1, rng)}CG"])
    core = "".join(pair[0] for pair in stem) + loop + "".join(pair[1] for pair in stem[::-1])
    return _flanked(core, 0.3, 6, rng)


def repeat(rng: np.random.Generator) -> str:
    """24 to 180 bases of a repeated unit of 1 to 6. Rich in G and C more often than not, as those fold."""
    strong = rng.choice([0.5, 0.8])
    shares = np.array([1 - strong, strong, strong, 1 - strong]) / 2
    unit = _letters(rng.choice([1, 2, 3, 3, 3, 3, 3, 3, 4, 4, 5, 6]), rng, shares)
    length = round(24 * 7.5 ** rng.random())
    return _flanked(unit * (length // len(unit)), 0.3, 15, rng)


def random_sequence(rng: np.random.Generator) -> str:
    """12 to 50 bases of any composition."""
    return _letters(rng.integers(12, 51), rng, rng.dirichlet(np.full(len(BASES), 4.0)))


def ensemble_examples(
    make: Callable[[np.random.Generator], str], count: int, weight: float, seed: int
) -> list[Example]:
    """`count` sequences from `make`, each with a draw from its ensemble and its stability."""
    rng = np.random.default_rng(seed)
    examples: list[Example] = []
    RNA.init_rand(seed)
    while len(examples) < count:
        sequence = make(rng)
        compound = RNA.fold_compound(sequence, RNA.md(uniq_ML=1, compute_bpp=0))
        least_energy = compound.mfe()[1]
        if len(sequence) > _SHORT and least_energy > -_FOLDED and rng.random() > _UNFOLDED_KEPT:
            continue
        compound.exp_params_rescale(least_energy)
        stability = -compound.pf()[1] / _RT
        lesson = KnownEnsemble(parse_dot_bracket(compound.pbacktrack()), stability)
        examples.append(Example(encode(sequence), lesson, weight))
    return examples
