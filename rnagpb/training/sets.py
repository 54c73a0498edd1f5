"""Training data, by source."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rnagpb.rna.record import Record

_REDUNDANCY_POWER = 0.75


@dataclass(frozen=True)
class TrainingSet:
    """Records from one source. Sources omit different pairs, so each is given its own offsets."""

    name: str
    records: Sequence[Record]
    weights: Sequence[float] | float = 1.0  # of each record in the loss
    share: float = 1.0  # of this source's offsets in the finished model, relative to the others
    pairs: bool = True  # whether its structures train the costs of pairs
    clusters: Sequence[str] | None = None  # a name that near-copies share; by default, equal sequences do

    def weighted(self) -> Iterator[tuple[Record, float]]:
        return zip(self.records, np.broadcast_to(self.weights, len(self.records)).tolist(), strict=True)

    def digest(self) -> str:
        """Changes with anything that training reads."""
        digest = hashlib.sha256(repr((self.share, self.pairs, self.clusters)).encode())
        for record, weight in self.weighted():
            digest.update(repr((record.sequence, record.conformers, weight)).encode())
            for array in (record.partners, record.angles, record.break_before, record.paired_other_chain):
                digest.update(b"-" if array is None else array.tobytes())
        return digest.hexdigest()[:16]


def redundancy_weights(clusters: Sequence[Hashable]) -> list[float]:
    """Weights under which near-copies, which share a cluster, count for little more than one of them."""
    sizes = Counter(clusters)
    return [sizes[cluster] ** -_REDUNDANCY_POWER for cluster in clusters]
