"""Choose the supports of the motif kernel."""

from collections.abc import Sequence

import numpy as np

from rnagpb.model.backbone.motif_kernel import MotifKernel
from rnagpb.model.backbone.motif_search import pack_windows
from rnagpb.training.chains import Chain
from rnagpb.training.settings import Settings

_LEAST_WEIGHT = 0.02


def fit_kernel(chains: Sequence[Chain], settings: Settings, start: MotifKernel) -> MotifKernel:
    """Add to the supports of `start`. Equal ones merge, and the lightest are dropped."""
    rows, weights = [np.column_stack([start.window, start.role, start.conformer])], [start.weight]
    for chain in chains:
        conformer = np.maximum(chain.conformers, chain.near)
        seen = conformer >= 0
        rows.append(np.column_stack([pack_windows(chain.codes), chain.known.role[:, 0], conformer])[seen])
        weights.append(chain.weight * np.where(chain.near >= 0, settings.near_weight, 1.0)[seen])
    distinct, merged_into = np.unique(np.concatenate(rows), axis=0, return_inverse=True)
    weight = np.bincount(merged_into.ravel(), np.concatenate(weights))
    kept = weight >= _LEAST_WEIGHT
    window, role, conformer = (np.ascontiguousarray(column) for column in distinct[kept].T)
    return MotifKernel(
        window, role, conformer, weight[kept].astype(np.float16).astype(np.float64), start.shape
    )
