"""From conformer probabilities to the angles of least expected circular error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.pairs.roles import FAMILIES

BINS = 90
_HALF = BINS // 2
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
        # From the middle of a bin to the rest of it, and to the rest of the opposite one.
        distance = circular_distance(GRID[:, None], GRID).clip(GRID[1] / 4, 180.0 - GRID[1] / 4)
        errors = self.density.reshape(-1, BINS).astype(np.float32) @ half_circle(distance)
        return errors.reshape(len(self.density), -1, len(ANGLES) * (_HALF + 1))

    @cached_property
    def _mass(self) -> NDArray[np.float32]:
        return np.asarray(self.density[0, :, 0].sum(axis=-1, dtype=np.float32))

    @cached_property
    def spread(self) -> Floats:
        resultant = np.abs(self.pooled @ np.exp(1j * np.radians(GRID)))
        return np.degrees(np.sqrt(-2.0 * np.log(resultant)))

    def predict(self, codes: Ints, variants: Floats, syn: Floats | None = None) -> tuple[Floats, Floats]:
        """n x 9 angles and their expected errors, NaN where the chain's end leaves one undefined."""
        probability = variants.astype(np.float32)
        probability /= (probability @ self._mass)[:, None]
        result = np.empty((2, len(codes), len(ANGLES)))
        for letter, table in enumerate(self._expected_error):
            if len(rows := (codes == letter).nonzero()[0]):
                curves = probability.take(rows, axis=0) @ table
                result[:, rows] = minima(curves.reshape(-1, _HALF + 1)).reshape(2, len(rows), -1)
        result[:, :-1, OF_NEXT_CONFORMER] = result[:, 1:, OF_NEXT_CONFORMER]
        result[:, 0, NEED_PREVIOUS] = result[:, -1, NEED_NEXT] = np.nan
        return wrapped(result[0]), result[1]


def half_circle(distance: NDArray[np.floating]) -> NDArray[np.float32]:
    """Half of each row of distances to GRID, less their mean, and then that mean.

    Opposite angles' distances add to 180, so this describes any sum of rows with half the work.
    """
    return np.column_stack([distance[:, :_HALF] - 90.0, np.full(len(distance), 90.0)]).astype(np.float32)


@kernel
def minima(curves: NDArray[np.float32]) -> Floats:
    """The place, in degrees, and the value of each `half_circle`'s minimum, by a parabola of three points."""
    found, bits = np.empty((2, len(curves))), curves.view(np.int32)
    for row in range(len(curves)):
        key = np.int64(0)  # one integer holds a magnitude and its place, so that the search vectorises
        for k in range(_HALF):
            key = max(key, np.int64(bits[row, k] & 0x7FFFFFFF) << 8 | k)
        best = key & 255
        sign, least = -1.0 if curves[row, best] > 0.0 else 1.0, -abs(curves[row, best])
        left = sign * (curves[row, best - 1] if best else -curves[row, _HALF - 1]) - least
        right = sign * (curves[row, best + 1] if best < _HALF - 1 else -curves[row, 0]) - least
        shift = 0.5 * (left - right) / (left + right) if left + right > 0.0 else 0.0
        found[0, row] = (best + shift) * (360.0 / BINS) + 90.0 * (1.0 - sign)
        found[1, row] = curves[row, _HALF] + least - 0.25 * (left - right) * shift
    return found
