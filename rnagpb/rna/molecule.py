"""What follows from a sequence, for records and predictions alike."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rnagpb.rna.sequence import CAN_PAIR, encode
from rnagpb.rna.topology import NICK, Topology


class Molecule:
    """A base for classes that have these three attributes. Arrays have a row per base and none for `&`."""

    if TYPE_CHECKING:

        @property
        def sequence(self) -> str:
            """Upper case, with `&` between strands."""

        @property
        def circular(self) -> bool:
            """Whether the last base is joined to the first."""

        @property
        def first_residue(self) -> int:
            """The number that the user gives the first base."""

    def __len__(self) -> int:
        return len(self.sequence) - self.sequence.count(NICK)

    @property
    def bases(self) -> str:
        """The sequence without `&`: a letter for each position."""
        return self.sequence.replace(NICK, "")

    def can_pair(self, first: NDArray[np.int64], last: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each two positions, whether their bases are AU, GC or GU."""
        codes = encode(self.bases)
        return np.asarray(CAN_PAIR[codes[first], codes[last]])

    @property
    def topology(self) -> Topology:
        return Topology.of(self.sequence, self.circular)

    @property
    def numbers(self) -> NDArray[np.int64]:
        """The number that tables, pictures and messages show for each position."""
        return np.arange(self.first_residue, self.first_residue + len(self))
