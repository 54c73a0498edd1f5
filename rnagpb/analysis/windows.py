"""Fold a long RNA window by window, and ask whether each is more stable than its shuffles."""

from typing import NamedTuple

import numpy as np

from rnagpb import gpb
from rnagpb.analysis.shuffling import shuffled
from rnagpb.gpb._native.blas import one_thread
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.fold import Fold
from rnagpb.rna.sequence import encode

_NO_SPREAD = 1e-9  # shuffles that differ by less in log Z are all alike, as those of poly-A are


class WindowFold(NamedTuple):
    """A row of the table of a scan."""

    id: str
    first: int  # in the user's numbers, as is `last`
    last: int
    paired: float  # the expected share of the bases that pair
    entropy: float  # of a base's partner, in bits: the mean over the bases
    z_score: float
    structure: str


def window_starts(length: int, window: int, step: int) -> list[int]:
    """Every `step` positions, and one more so that the last window ends with the RNA.

    >>> window_starts(10, 4, 4), window_starts(3, 4, 4)
    ([0, 4, 6], [0])
    """
    last = max(length - window, 0)
    return [*range(0, last, step), last]


def fold_window(ensemble: Ensemble, shuffles: int, seed: int) -> WindowFold:
    """The row of the window that `ensemble` holds."""
    fold, (first, last) = Fold(ensemble), ensemble.record.numbers[[0, -1]].tolist()
    paired = 2.0 * float(fold.pair_list[2].sum()) / len(fold)
    stability = z_score(ensemble, shuffles, seed)
    return WindowFold(fold.id, first, last, paired, float(fold.entropy.mean()), stability, fold.structure)


@one_thread
def z_score(ensemble: Ensemble, shuffles: int, seed: int) -> float:
    """Of -log Z among shuffles that keep the dinucleotides; NaN without any, or if they are all alike.

    A shuffle has no evidence, so the window is taken without its own too.
    """
    if not shuffles:
        return np.nan

    def free_energy(bases: str) -> float:
        pairing, depth = ensemble.model.pairing, ensemble.options.depth
        problem = pairing.problem(encode(bases), depth=depth, max_span=ensemble.max_span)
        return -gpb.log_partition(problem, solver="sweep")

    # The bases are part of the seed, so a window's score does not depend on which others are scanned.
    bases = ensemble.record.bases
    rng = np.random.default_rng([seed, *bases.encode()])
    others = np.array([free_energy(shuffled(bases, rng)) for _ in range(shuffles)])
    spread = others.std(ddof=1)
    return float((free_energy(bases) - others.mean()) / spread) if spread > _NO_SPREAD else np.nan
