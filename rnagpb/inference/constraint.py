"""Hard limits on the structure, from a user's constraint or from a known structure."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.problem import Problem
from rnagpb.model.pairs.roles import IS_PAIRED, MIN_HAIRPIN
from rnagpb.rna.sequence import CAN_PAIR
from rnagpb.rna.structure import pairs_of, partners_of, without_crossings

Mask = NDArray[np.bool_]


def representable(codes: NDArray[np.int64], partners: NDArray[np.int64]) -> NDArray[np.int64]:
    """`partners` without non-canonical pairs, hairpins that are too short, and the fewest crossing pairs."""
    pairs = pairs_of(partners)
    first, last = pairs.T
    possible = CAN_PAIR[codes[first], codes[last]] & (last - first > MIN_HAIRPIN)
    return without_crossings(partners_of(len(codes), pairs[possible]))


@dataclass(frozen=True, eq=False)
class Constraint:
    """By position: a forced partner or -1, and whether the base must pair and may pair with a free one."""

    partners: NDArray[np.int64]
    must_pair: Mask
    free: Mask

    @classmethod
    def of_structure(cls, partners: NDArray[np.int64], hidden: Mask | None = None) -> Self:
        """Exactly these representable pairs, except that `hidden` bases may pair among themselves."""
        return cls(partners, partners >= 0, np.zeros(len(partners), dtype=bool) if hidden is None else hidden)

    def restrict(self, roles: Problem, is_paired: Mask = IS_PAIRED) -> Problem:
        """The role problem with everything else forbidden. `is_paired` has an entry for each role."""
        spans = roles.costs.spans
        assert spans is not None
        first, last = spans.first, spans.last
        loop = self._enclosing_pairs()
        allowed = (self.partners[first] == last) | (
            self.free[first] & self.free[last] & (loop[first] == loop[last])
        )
        label = roles.costs.label.copy()
        label[np.ix_(self.must_pair, ~is_paired)] = np.inf
        return roles.with_costs(label=label, spans=spans.select(allowed))

    def _enclosing_pairs(self) -> NDArray[np.int64]:
        """For each position, the start of the nearest forced pair around it. No pair can leave that loop."""
        starts, enclosing = [-1], []
        for position, partner in enumerate(self.partners.tolist()):
            if partner > position:
                starts.append(position)
            elif partner >= 0:
                starts.pop()
            enclosing.append(starts[-1])
        return np.array(enclosing)
