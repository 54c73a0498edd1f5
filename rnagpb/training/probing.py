"""Fit the likelihood of a reactivity, for each reagent and base, from profiles without known structures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.model.features import LETTERS
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.pairs.roles import IS_PAIRED
from rnagpb.model.probing import ANY_SHAPE, Probing
from rnagpb.rna.sequence import UNKNOWN
from rnagpb.training.run import Run

_LEVELS = np.array([0.0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.65, 0.9, 1.3, 2.0])
_ROUNDS = 2
_PRIOR_COUNT = 20.0  # residues at each level that say nothing either way


class Profile(NamedTuple):
    codes: Ints
    reactivities: Floats  # normalised; NaN where unknown
    reagent: str


@dataclass(frozen=True)
class _Counter:
    """Counts a profile's bases as 2 x letters x levels: unpaired, then paired. It is sent to workers."""

    pairing: Pairing
    probing: Probing | None

    def __call__(self, profile: Profile) -> Floats:
        codes, values, reagent = profile
        label = self.pairing.role_costs(codes)
        if self.probing:
            label += self.probing.costs(codes, values, reagent)[:, None] * IS_PAIRED
        found = sweep.marginals(self.pairing.problem(codes, label=label), span_values=False)
        measured = np.isfinite(values)
        paired = found.label[measured] @ IS_PAIRED
        place = np.interp(np.log1p(values[measured].clip(0)), np.log1p(_LEVELS), range(len(_LEVELS)))
        at_level = np.maximum(1.0 - np.abs(place[:, None] - np.arange(len(_LEVELS))), 0.0)
        return np.einsum("si,il,ik->slk", [1.0 - paired, paired], np.eye(LETTERS)[codes[measured]], at_level)


def _curves(counts: Floats) -> Floats:
    """letters x levels: log p(level | unpaired) - log p(level | paired), made to rise with the level."""
    counts = counts.copy()
    counts[:, UNKNOWN] = counts.sum(axis=1)
    totals = counts.sum(axis=2, keepdims=True) + 1.0
    unpaired, paired = (counts + _PRIOR_COUNT * totals / totals.sum(axis=0)) / totals
    weights = counts.sum(axis=0) + 1.0
    ratios = np.log(unpaired / paired)
    return np.array([isotonic_regression(row, weights=w).x for row, w in zip(ratios, weights, strict=True)])


def fit_probing(pairing: Pairing, profiles: Sequence[Profile], sharpness: float, run: Run) -> Probing:
    """EM, with the structures hidden. The curves for any SHAPE reagent are the mean of those of all but DMS.

    Args:
        pairing: The costs of pairs, which stay as they are.
        profiles: Some hundreds for each reagent.
        sharpness: Multiplies the logarithms of the likelihood ratios. Neighbours' errors go together, so
            it is below 1.
        run: Its workers are used.
    """
    probing = None
    for _ in range(_ROUNDS):
        counts: dict[str, Floats] = {}
        for profile, found in zip(profiles, run.mapper(_Counter(pairing, probing), profiles), strict=True):
            counts[profile.reagent] = counts.get(profile.reagent, 0.0) + found
        curves = {reagent: sharpness * _curves(own) for reagent, own in counts.items()}
        curves[ANY_SHAPE] = np.mean([own for reagent, own in curves.items() if reagent != "DMS"], axis=0)
        probing = Probing(_LEVELS, curves)
    assert probing is not None
    return probing
