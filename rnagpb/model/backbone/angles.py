"""From conformer probabilities to the angles of least expected circular error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.pairs.roles import FAMILIES

BINS = 90
_HALF = BINS // 2
GRID = np.arange(BINS) * (360.0 / BINS)
OF_NEXT_CONFORMER = [ANGLES.index(name) for name in ("epsilon", "zeta", "theta")]
NEED_PREVIOUS = [ANGLES.index(name) for name in ("alpha", "eta")]
NEED_NEXT = [*OF_NEXT_CONFORMER, ANGLES.index("eta")]
CHI = ANGLES.index("chi")
SYN_RANGE = (-45.0, 135.0)  # the half circle between the two rarest values of chi; "high anti" lies outside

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


def is_syn(chi: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Whether each glycosidic angle is syn. NaN is not."""
    return (chi - SYN_RANGE[0]) % 360.0 < SYN_RANGE[1] - SYN_RANGE[0]


@dataclass(frozen=True, eq=False)
class AngleTables:
    """Observed angles as histograms over GRID. Epsilon, zeta and theta are those of the residue before."""

    # letters x variants x 9 x BINS. A row sums to more than 1, by the outliers that it stands for.
    density: NDArray[np.float16]
    pooled: Floats  # 54 x 9 x BINS, of assigned conformers only
    constant: Floats  # 9: the circular median of each angle, which is the baseline
    # Chi follows a probability of syn that is at least this. Below it, the histograms' own share holds.
    least_syn: float = 0.0

    @cached_property
    def _expected_error(self) -> NDArray[np.float32]:
        """letters x variants x ten `half_circle`s: the nine angles with only anti for chi, then syn."""
        density, syn = self.density.astype(np.float32), is_syn(GRID)
        density = np.concatenate([density, density[:, :, CHI : CHI + 1] * syn], axis=2)
        density[:, :, CHI] *= ~syn
        # From the middle of a bin to the rest of it, and to the rest of the opposite one.
        distance = circular_distance(GRID[:, None], GRID).clip(GRID[1] / 4, 180.0 - GRID[1] / 4)
        return (density.reshape(-1, BINS) @ half_circle(distance)).reshape(*density.shape[:2], -1)

    @cached_property
    def _mass(self) -> NDArray[np.float32]:
        return np.asarray(self.density[0, :, 0].sum(axis=-1, dtype=np.float32))

    @cached_property
    def spread(self) -> Floats:
        resultant = np.abs(self.pooled @ np.exp(1j * np.radians(GRID)))
        return np.degrees(np.sqrt(-2.0 * np.log(resultant)))

    def predict(self, codes: Ints, variants: Floats, syn: Floats | None = None) -> tuple[Floats, Floats]:
        """n x 9 angles and their expected errors, NaN where the chain's end leaves one undefined.

        Args:
            codes: The n letters.
            variants: n x variants probabilities.
            syn: The n probabilities that a base is syn. The default is what the histograms imply.
        """
        probability = variants.astype(np.float32)
        probability /= (probability @ self._mass)[:, None]
        given = np.full(len(codes), -1.0) if syn is None else np.where(syn >= self.least_syn, syn, -1.0)
        result = np.empty((2, len(codes), len(ANGLES)))
        for letter, table in enumerate(self._expected_error):
            if len(rows := (codes == letter).nonzero()[0]):
                curves = (probability.take(rows, axis=0) @ table).reshape(len(rows), -1, _HALF + 1)
                _fill_minima(curves, given, rows, result)
        result[:, :-1, OF_NEXT_CONFORMER] = result[:, 1:, OF_NEXT_CONFORMER]
        result[:, 0, NEED_PREVIOUS] = result[:, -1, NEED_NEXT] = np.nan
        return wrapped(result[0]), result[1]

    def errors_at(self, codes: Ints, variants: Floats, syn: Floats | None, angles: Floats) -> Floats:
        """The expected errors of any n x 9 `angles`. The other arguments are those of `predict`."""
        probability, own = variants / (variants @ self._mass)[:, None], angles.copy()
        own[1:, OF_NEXT_CONFORMER] = angles[:-1, OF_NEXT_CONFORMER]
        density = np.empty((len(codes), len(ANGLES), BINS), dtype=np.float32)
        for letter, table in enumerate(self.density):
            density[codes == letter] = np.tensordot(probability[codes == letter], table.astype(np.float32), 1)
        if syn is not None:
            for state, share in ((is_syn(GRID), syn), (~is_syn(GRID), 1.0 - syn)):
                factor = share / (density[:, CHI] @ state).clip(1e-20)
                density[:, CHI, state] *= np.where(syn >= self.least_syn, factor, 1.0)[:, None]
        errors: Floats = (density * circular_distance(own[:, :, None], GRID)).sum(axis=2)
        errors[:-1, OF_NEXT_CONFORMER] = errors[1:, OF_NEXT_CONFORMER]
        errors[0, NEED_PREVIOUS] = errors[-1, NEED_NEXT] = np.nan
        return errors


def half_circle(distance: NDArray[np.floating]) -> NDArray[np.float32]:
    """Half of each row of distances to GRID, less their mean, and then that mean.

    Opposite angles' distances add to 180, so this describes any sum of rows with half the work.
    """
    return np.column_stack([distance[:, :_HALF] - 90.0, np.full(len(distance), 90.0)]).astype(np.float32)


@kernel
def _fill_minima(curves: NDArray[np.float32], syn: Floats, rows: Ints, result: Floats) -> None:
    """Write the minima of each row's ten curves, after mixing chi's two by `syn`, unless that is negative."""
    for k in range(len(rows)):
        anti_curve, syn_curve, share = curves[k, CHI], curves[k, -1], syn[rows[k]]
        anti_factor = syn_factor = 1.0
        if share >= 0.0:  # a curve ends with 90 times its mass
            anti_factor = (1.0 - share) * 90.0 / max(anti_curve[_HALF], 1e-20)
            syn_factor = share * 90.0 / max(syn_curve[_HALF], 1e-20)
        for place in range(_HALF + 1):
            anti_curve[place] = anti_factor * anti_curve[place] + syn_factor * syn_curve[place]
        for angle in range(result.shape[2]):
            result[0, rows[k], angle], result[1, rows[k], angle] = minimum(curves[k, angle])


@inlined
def minimum(curve: NDArray[np.float32]) -> tuple[float, float]:
    """The place, in degrees, and the value of a `half_circle`'s minimum, by a parabola of three points."""
    best, depth = 0, np.float32(0.0)
    for place in range(_HALF):
        if abs(curve[place]) >= depth:
            best, depth = place, abs(curve[place])
    sign = -1.0 if curve[best] > 0.0 else 1.0  # a maximum here is a minimum on the other half
    left = sign * (curve[best - 1] if best else -curve[_HALF - 1]) + depth
    right = sign * (curve[best + 1] if best < _HALF - 1 else -curve[0]) + depth
    shift = 0.5 * (left - right) / (left + right) if left + right > 0.0 else 0.0
    degrees = (best + shift) * (360.0 / BINS) + 90.0 * (1.0 - sign)
    return degrees, curve[_HALF] - depth - 0.25 * (left - right) * shift
