"""Where a molecule's strands start, and whether its chain closes."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

NICK = "&"  # stands between two strands, in a sequence and in a dot-bracket


@dataclass(frozen=True)
class Topology:
    """Positions count from 0 through all strands, and skip the `&`.

    >>> topology = Topology.of("GGG&CC")
    >>> topology.strands, topology.joined("(((" + "))")
    (((0, 3), (3, 5)), '(((&))')
    """

    length: int
    nicks: tuple[int, ...] = ()  # the first position of each strand after the first
    circular: bool = False

    @classmethod
    def of(cls, sequence: str, circular: bool = False) -> "Topology":
        """That of a sequence in which `&` joins the strands."""
        *nicks, length = accumulate(map(len, sequence.split(NICK)))
        return cls(length, tuple(nicks), circular)

    @property
    def is_linear(self) -> bool:
        """Whether it is one strand with two ends."""
        return not self.nicks and not self.circular

    @property
    def strands(self) -> tuple[tuple[int, int], ...]:
        """The start and the stop of each strand."""
        return tuple(pairwise((0, *self.nicks, self.length)))

    @property
    def five_prime_ends(self) -> list[int]:
        """The positions with no residue before them, and so with no conformer."""
        return [] if self.circular else [0, *self.nicks]

    @property
    def strand_of(self) -> NDArray[np.int64]:
        """For each position, the number of its strand, from 0."""
        return np.searchsorted(self.nicks, np.arange(self.length), side="right").astype(np.int64)

    def joined(self, letters: str) -> str:
        """A letter for each position, with `&` put between the strands."""
        return NICK.join(letters[start:stop] for start, stop in self.strands)
