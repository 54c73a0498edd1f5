"""From conformer probabilities to the angles of least expected circular error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.gpb.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.roles import FAMILIES

BINS = 90
GRID = np.arange(BINS) * (360.0 / BINS)
OF_NEXT_CONFORMER = [ANGLES.index(name) for name in ("epsilon", "zeta", "theta")]
NEED_PREVIOUS = [ANGLES.index(name) for name in ("alpha", "eta")]
NEED_NEXT = [*OF_NEXT_CONFORMER, ANGLES.index("eta")]

# Angles are tabulated by *variant*: each conformer, and 1a again where it ends a helix and inside one.
A_FORM = CONFORMERS.index("1a")
CONFORMER_OF_VARIANT = np.append(np.arange(len(CONFORMERS)), [A_FORM, A_FORM])
_END, _INSIDE = len(CONFORMERS), len(CONFORMERS) + 1
_IN_HELIX = {"open": _END, "close": _END, "open stack": _INSIDE, "close stack": _INSIDE}
A_FORM_VARIANT = np.array([_IN_HELIX.get(family, A_FORM) for family in FAMILIES])


def circular_distance(a: NDArray[np.floating], b: NDArray[np.floating]) -> NDArray[np.floating]:
    """In degrees, from 0 to 180."""
    return np.abs((a - b + 180.0) % 360.0 - 180.0)


def wrapped(degrees: Floats) -> Floats:
    """Into (-180, 180]."""
    return 180.0 - (180.0 - degrees) % 360.0


def by_variant(by_family: Floats) -> Floats:
    """Sum n x families x 54 probabilities into n x variants."""
    variants = by_family[:, :, A_FORM] @ np.eye(len(CONFORMER_OF_VARIANT))[A_FORM_VARIANT]
    others = np.flatnonzero(CONFORMER_OF_VARIANT != A_FORM)
    variants[:, others] = by_family.sum(axis=1)[:, others]
    return variants


def by_conformer(variants: Floats) -> Floats:
    """Sum n x variants probabilities into n x 54."""
    conformers = variants[:, : len(CONFORMERS)].copy()
    conformers[:, A_FORM] += variants[:, _END] + variants[:, _INSIDE]
    return conformers


@dataclass(frozen=True, eq=False)
class AngleTables:
    """Observed angles as histograms over GRID. Epsilon, zeta and theta are those of the residue before."""

    # letters x variants x 9 x BINS. A row sums to more than 1, by the outliers that it stands for.
    density: NDArray[np.float16]
    pooled: Floats  # 54 x 9 x BINS, of assigned conformers only
    constant: Floats  # 9: the circular median of each angle, which is the baseline

    @cached_property
    def _expected_error(self) -> NDArray[np.float32]:
        distance = circular_distance(GRID[:, None], GRID).astype(np.float32)
        distance[np.diag_indices(BINS)] = GRID[1] / 4  # from the middle of a bin to the rest of it
        errors = self.density.reshape(-1, BINS).astype(np.float32) @ distance
        return errors.reshape(len(self.density), -1, len(ANGLES) * BINS)

    @cached_property
    def _mass(self) -> NDArray[np.float32]:
        return np.asarray(self.density[0, :, 0].sum(axis=-1, dtype=np.float32))

    @cached_property
    def spread(self) -> Floats:
        resultant = np.abs(self.pooled @ np.exp(1j * np.radians(GRID)))
        return np.degrees(np.sqrt(-2.0 * np.log(resultant)))

    def predict(self, codes: Ints, variants: Floats) -> tuple[Floats, Floats]:
        """n x 9 angles and their expected errors, NaN where the chain's end leaves one undefined."""
        probability = variants.astype(np.float32)
        probability /= (probability @ self._mass)[:, None]
        result = np.empty((2, len(codes), len(ANGLES)))
        for letter, table in enumerate(self._expected_error):
            if len(rows := (codes == letter).nonzero()[0]):
                curves = probability.take(rows, axis=0) @ table
                result[:, rows] = minima(curves.reshape(-1, BINS)).reshape(2, len(rows), -1)
        result[:, :-1, OF_NEXT_CONFORMER] = result[:, 1:, OF_NEXT_CONFORMER]
        result[:, 0, NEED_PREVIOUS] = result[:, -1, NEED_NEXT] = np.nan
        return wrapped(result[0]), result[1]


@kernel
def minima(curves: NDArray[np.float32]) -> Floats:
    """The place, in degrees, and the value of each row's minimum, from a parabola through three points."""
    found, bits = np.empty((2, len(curves))), curves.view(np.int32)  # in the same order, as none is negative
    for row in range(len(curves)):
        key = np.int64(2**62)  # one integer holds a value and its place, so that the search vectorises
        for k in range(BINS):
            key = min(key, np.int64(bits[row, k]) << 8 | k)
        best = key & 255
        least = curves[row, best]
        left, right = curves[row, best - 1] - least, curves[row, (best + 1) % BINS] - least
        shift = 0.5 * (left - right) / (left + right) if left + right > 0.0 else 0.0
        found[0, row] = (best + shift) * (360.0 / BINS)
        found[1, row] = least - 0.25 * (left - right) * shift
    return found
