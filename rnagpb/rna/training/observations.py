"""Training data, by source."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rnagpb.rna.constraint import Constraint
from rnagpb.rna.observed import observed_structure
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode


@dataclass(frozen=True)
class TrainingSet:
    """Records from one source. Each source gets its own offsets, as sources omit different pairs."""

    name: str
    records: Sequence[Record]
    weights: Sequence[float] | float = 1.0  # of each record in the loss
    share: float = 1.0  # of this source's offsets in the finished model, relative to the others
    pairs: bool = True  # whether its structures train the pairing costs


def unbroken_pieces(record: Record) -> list[tuple[NDArray[np.int64], Constraint]]:
    """The bases and structure between chain breaks, so that no loop cost spans one."""
    breaks = [] if record.break_before is None else (np.flatnonzero(record.break_before[1:]) + 1).tolist()
    pieces = pairwise([0, *breaks, len(record)])
    return [(encode(record.sequence[a:b]), observed_structure(record, a, b)) for a, b in pieces]
