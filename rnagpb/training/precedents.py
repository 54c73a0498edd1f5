"""Choose what the backbone remembers, and let training see it as a new RNA would."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.backbone.memory import Matches, Memory, pack_windows
from rnagpb.model.pairs.roles import IS_PAIRED
from rnagpb.training.chains import Chain

_LEAST_WEIGHT = 0.02


def _merged(rows: Ints, weights: Floats, like: Memory) -> tuple[Memory, Ints]:
    """Equal rows, which start with a window, a role and a conformer, as one precedent; and those rows."""
    distinct, merged_into = np.unique(rows, axis=0, return_inverse=True)
    weight = np.bincount(merged_into.ravel(), weights, len(distinct))
    distinct, weight = distinct[weight >= _LEAST_WEIGHT], weight[weight >= _LEAST_WEIGHT]
    role, conformer = distinct[:, 1].astype(np.uint8), distinct[:, 2].astype(np.uint8)
    stored = weight.astype(np.float16).astype(np.float32)  # half precision compresses well
    return replace(
        like, window=distinct[:, 0].copy(), role=role, conformer=conformer, weight=stored
    ), distinct


class Precedents:
    """Those of `start`, and one for each residue of `chains` that has a conformer or is near one."""

    def __init__(self, chains: Sequence[Chain], start: Memory, near_weight: float) -> None:
        self._number_of = {name: k for k, name in enumerate(dict.fromkeys(chain.cluster for chain in chains))}
        rows = [np.column_stack([start.window, start.role, start.conformer, np.full(len(start.role), -1)])]
        weights = [start.weight.astype(np.float64)]
        for chain in chains:
            conformer = np.maximum(chain.conformers, chain.near)
            if chain.in_duplex:  # its unpaired bases are not what they seem
                conformer[~IS_PAIRED[chain.known.argmax(axis=1)]] = -1
            cluster = np.full(len(conformer), self._number_of[chain.cluster])
            own = np.column_stack([pack_windows(chain.codes), chain.known.argmax(axis=1), conformer, cluster])
            rows.append(own[conformer >= 0])
            weights.append(chain.weight * np.where(chain.near >= 0, near_weight, 1.0)[conformer >= 0])
        every, weight = np.concatenate(rows), np.concatenate(weights)
        self.memory = _merged(every[:, :3], weight, start)[0]
        self.by_cluster, distinct = _merged(every, weight, start)
        self._cluster = distinct[:, 3]

    def from_others(self, chain: Chain) -> Matches:
        """The chain's matches in `by_cluster`, without those from its own cluster."""
        offsets, precedent, weight = self.by_cluster.matches(chain.codes)
        kept = np.flatnonzero(self._cluster[precedent] != self._number_of[chain.cluster])
        return Matches(np.searchsorted(kept, offsets), precedent[kept], weight[kept])
