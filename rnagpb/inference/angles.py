"""The angles of a molecule: those of least expected error, or a set that lies inside given conformers."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import ANGLES, CONFORMERS, MEANS
from rnagpb.gpb._native.blas import one_thread
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.probabilities import BackboneProbabilities
from rnagpb.model.backbone.angles import (
    A_FORM,
    CONFORMER_OF_VARIANT,
    NEED_NEXT,
    NEED_PREVIOUS,
    OF_NEXT_CONFORMER,
    AngleTables,
    wrapped,
)
from rnagpb.rna.sequence import UNKNOWN
from rnagpb.rna.topology import Topology

_SUITE = [ANGLES.index(name) for name in ("epsilon", "zeta", "alpha", "beta", "gamma", "delta")]
_DELTA = ANGLES.index("delta")
_DELTA_BEFORE = np.ascontiguousarray(MEANS[:, 0])
_OF_NEXT, _NEED_PREVIOUS, _NEED_NEXT = map(tuple, (OF_NEXT_CONFORMER, NEED_PREVIOUS, NEED_NEXT))


def _by_strand(topology: Topology, compute: Callable[..., Floats], *arrays: NDArray[Any]) -> Floats:
    """Apply a function of one linear strand's arrays. Its result has positions on its last axis but one."""
    if topology.circular:
        around = np.arange(-1, topology.length + 1) % topology.length
        return compute(*(array[around] for array in arrays))[..., 1:-1, :]
    parts = [compute(*(array[start:stop] for array in arrays)) for start, stop in topology.strands]
    return np.concatenate(parts, axis=-2)


@one_thread
def expected_angles(
    tables: AngleTables, topology: Topology, codes: Ints, backbone: BackboneProbabilities
) -> tuple[Floats, Floats]:
    """n x 9 degrees of least expected circular error, and those errors. NaN where undefined."""
    angles, errors = _by_strand(
        topology, lambda *arrays: np.array(tables.predict(*arrays)), codes, backbone.variants, backbone.syn
    )
    return angles, errors


@one_thread
def expected_errors(
    tables: AngleTables, topology: Topology, codes: Ints, backbone: BackboneProbabilities, angles: Floats
) -> Floats:
    """The expected circular error of each of n x 9 `angles`."""
    return _by_strand(topology, tables.errors_at, codes, backbone.variants, backbone.syn, angles)


def conformer_angles(
    tables: AngleTables, topology: Topology, codes: Ints, conformers: Ints, is_syn: NDArray[np.bool_]
) -> Floats:
    """n x 9 degrees at the centres of these conformers, which agree on their sugars. NaN where undefined."""
    of_strand = partial(_centres_along, _centres(tables), _DELTA_BEFORE)
    return _by_strand(topology, of_strand, codes, conformers, is_syn)


@kernel
def _centres_along(
    centres: Floats, delta_before: Floats, codes: Ints, conformers: Ints, is_syn: NDArray[np.bool_]
) -> Floats:
    """For one linear strand. It is a kernel because it runs for every draw."""
    n = len(codes)
    angles = np.empty((n, centres.shape[3]))
    for i in range(n):
        for angle in range(centres.shape[3]):
            angles[i, angle] = centres[codes[i], conformers[i], 1 if is_syn[i] else 0, angle]
    for i in range(n - 1):
        shared = delta_before[conformers[i + 1]]  # two conformers share a delta, but a 5' end has none
        angles[i, _DELTA] = (angles[i, _DELTA] + shared) / 2 if i else shared
        for angle in _OF_NEXT:
            angles[i, angle] = angles[i + 1, angle]
    for angle in _NEED_PREVIOUS:
        angles[0, angle] = np.nan
    for angle in _NEED_NEXT:
        angles[n - 1, angle] = np.nan
    return angles


@lru_cache(maxsize=4)
@one_thread
def _centres(tables: AngleTables) -> Floats:
    """letters x 54 x (anti, syn) x 9. Epsilon, zeta and theta are those of the residue before."""
    shape = (UNKNOWN + 1, len(CONFORMERS), 2)
    codes, conformer, syn = np.pad(np.indices(shape).reshape(3, -1), [(0, 0), (1, 1)])
    variant = np.where(conformer == A_FORM, len(CONFORMER_OF_VARIANT) - 1, conformer)  # 1a inside a helix
    angles = tables.predict(codes, np.eye(len(CONFORMER_OF_VARIANT))[variant], syn.astype(np.float64))[0]
    angles[1:, OF_NEXT_CONFORMER] = angles[:-1, OF_NEXT_CONFORMER]
    centres = angles[1:-1].reshape(*shape, len(ANGLES))
    centres[..., _SUITE] = wrapped(MEANS[:, None, 1:])
    return centres
