"""The 54 backbone conformers of RNA, and how to assign one to observed angles.

A conformer (a "suite") runs from sugar to sugar and is reported on its second residue. The names, the mean
angles and the assignment rule are those of Richardson et al. 2008 (RNA 14:465), with the eight later
candidate clusters of the Richardson laboratory's program suitename.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

ANGLES = ("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "chi", "eta", "theta")
INCOMPLETE = "__"  # some of the seven angles are undefined
OUTLIER = "!!"  # in no cluster

# Degrees in 0..360: delta, epsilon and zeta of the previous residue, then alpha, beta, gamma and delta.
_MEAN_OF = {
    "1a": (81.495, 212.250, 288.831, 294.967, 173.990, 53.550, 81.035),
    "1m": (83.513, 218.120, 291.593, 292.247, 222.300, 58.067, 86.093),
    "1L": (85.664, 245.014, 268.257, 303.879, 138.164, 61.950, 79.457),
    "&a": (82.112, 190.682, 264.945, 295.967, 181.839, 51.455, 81.512),
    "7a": (83.414, 217.400, 222.006, 302.856, 160.719, 49.097, 82.444),
    "3a": (85.072, 216.324, 173.276, 289.320, 164.132, 45.876, 84.956),
    "9a": (83.179, 210.347, 121.474, 288.568, 157.268, 49.347, 81.047),
    "1g": (80.888, 218.636, 290.735, 167.447, 159.565, 51.326, 85.213),
    "7d": (83.856, 238.750, 256.875, 69.562, 170.200, 52.800, 85.287),
    "3d": (85.295, 244.085, 203.815, 65.880, 181.130, 54.680, 86.035),
    "5d": (79.671, 202.471, 63.064, 68.164, 143.450, 49.664, 82.757),
    "3g": (84.000, 195.000, 146.000, 170.000, 170.000, 52.000, 84.000),
    "1e": (80.514, 200.545, 280.510, 249.314, 82.662, 167.890, 85.507),
    "1c": (80.223, 196.591, 291.299, 153.060, 194.379, 179.061, 83.648),
    "1f": (81.395, 203.030, 294.445, 172.195, 138.540, 175.565, 84.470),
    "5j": (87.417, 223.558, 80.175, 66.667, 109.150, 176.475, 83.833),
    "5n": (86.055, 246.502, 100.392, 73.595, 213.752, 183.395, 85.483),
    "1b": (84.215, 215.014, 288.672, 300.420, 177.476, 58.307, 144.841),
    "1[": (82.731, 220.463, 288.665, 296.983, 221.654, 54.213, 143.771),
    "3b": (84.700, 226.400, 168.336, 292.771, 177.629, 48.629, 147.950),
    "1z": (83.358, 206.042, 277.567, 195.700, 161.600, 50.750, 145.258),
    "5z": (82.614, 206.440, 52.524, 163.669, 148.421, 50.176, 147.590),
    "7p": (84.285, 236.600, 220.400, 68.300, 200.122, 53.693, 145.730),
    "5p": (84.457, 213.286, 69.086, 75.500, 156.671, 57.486, 147.686),
    "1t": (81.200, 199.243, 288.986, 180.286, 194.743, 178.200, 147.386),
    "5q": (82.133, 204.933, 69.483, 63.417, 115.233, 176.283, 145.733),
    "1o": (83.977, 216.508, 287.192, 297.254, 225.154, 293.738, 150.677),
    "7r": (84.606, 232.856, 248.125, 63.269, 181.975, 295.744, 149.744),
    "5r": (83.000, 196.900, 65.350, 60.150, 138.425, 292.550, 154.275),
    "2a": (145.399, 260.339, 288.756, 288.444, 192.733, 53.097, 84.067),
    "4a": (146.275, 259.783, 169.958, 298.450, 169.583, 50.908, 83.967),
    "0a": (149.286, 223.159, 139.421, 284.559, 158.107, 47.900, 84.424),
    "#a": (148.006, 191.944, 146.231, 289.288, 150.781, 42.419, 84.956),
    "4g": (148.028, 256.922, 165.194, 204.961, 165.194, 49.383, 82.983),
    "6g": (145.337, 262.869, 79.588, 203.863, 189.688, 58.000, 84.900),
    "8d": (148.992, 270.596, 240.892, 62.225, 176.271, 53.600, 87.262),
    "4d": (149.822, 249.956, 187.678, 80.433, 198.133, 61.000, 89.378),
    "6d": (146.922, 241.222, 88.894, 59.344, 160.683, 52.333, 83.417),
    "2g": (141.900, 258.383, 286.517, 178.267, 165.217, 48.350, 84.783),
    "2h": (147.782, 260.712, 290.424, 296.200, 177.282, 175.594, 86.565),
    "4n": (143.722, 227.256, 203.789, 73.856, 216.733, 194.444, 80.911),
    "0i": (148.717, 274.683, 100.283, 80.600, 248.133, 181.817, 82.600),
    "6n": (150.311, 268.383, 84.972, 63.811, 191.483, 176.644, 85.600),
    "6j": (141.633, 244.100, 66.056, 71.667, 122.167, 182.200, 83.622),
    "0k": (149.070, 249.780, 111.520, 278.370, 207.780, 287.820, 86.650),
    "2[": (146.383, 259.402, 291.275, 291.982, 210.048, 54.412, 147.760),
    "4b": (145.256, 244.622, 162.822, 294.159, 171.630, 45.900, 145.804),
    "0b": (147.593, 248.421, 112.086, 274.943, 164.764, 56.843, 146.264),
    "4p": (150.077, 260.246, 213.785, 71.900, 207.638, 56.715, 148.131),
    "6p": (146.415, 257.831, 89.597, 67.923, 173.051, 55.513, 147.623),
    "2z": (142.900, 236.550, 268.800, 180.783, 185.133, 54.467, 143.350),
    "4s": (149.863, 247.562, 170.488, 277.938, 84.425, 176.413, 148.087),
    "2u": (143.940, 258.200, 298.240, 279.640, 183.680, 183.080, 145.120),
    "2o": (147.342, 256.475, 295.508, 287.408, 194.525, 293.725, 150.458),
}
CONFORMERS = tuple(_MEAN_OF)
MEANS = np.array(list(_MEAN_OF.values()))

_DELTA_BEFORE, _EPSILON, _ZETA, _ALPHA, _BETA, _GAMMA, _DELTA = range(7)
_LINKAGE = slice(_EPSILON, _BETA + 1)  # the four angles that tell the conformers of one bin apart
_WIDTHS = np.array([28.0, 60.0, 55.0, 50.0, 70.0, 35.0, 28.0])
_LINKAGE_LOW, _LINKAGE_HIGH = np.array([155, 25, 25, 50]), np.array([310, 335, 335, 290])
_PUCKER_RANGES = ((60, 105), (125, 165))
_GAMMA_RANGES = ((20, 95), (140, 215), (260, 335))

# A satellite is a small cluster on the flank of a dominant one. The border between the two is drawn with
# other widths: satellite -> (dominant, {angle: (the satellite's width, the dominant's width)}).
_SATELLITES = {
    "1m": ("1a", {_BETA: (32, 64)}),
    "1L": ("1a", {_EPSILON: (18, 70), _BETA: (18, 70)}),
    "&a": ("1a", {_EPSILON: (20, 60), _ZETA: (20, 60)}),
    "1f": ("1c", {_BETA: (47, 65)}),
    "1[": ("1b", {_BETA: (34, 56)}),
    "4a": ("0a", {_EPSILON: (40, 50), _ZETA: (40, 50)}),
    "#a": ("0a", {_EPSILON: (26, 36), _ZETA: (26, 36)}),
    "0i": ("6n", {_BETA: (60, 60)}),
    "6j": ("6n", {_BETA: (60, 60)}),
}


def _range_of(degrees: ArrayLike, ranges: tuple[tuple[int, int], ...]) -> NDArray[np.int64]:
    angle = np.asarray(degrees, dtype=float) % 360
    return np.select([(low <= angle) & (angle <= high) for low, high in ranges], range(len(ranges)), -1)


def pucker_of(delta: ArrayLike) -> NDArray[np.int64]:
    """The sugar pucker of each delta: 0 for C3'-endo, 1 for C2'-endo, -1 for neither or NaN.

    >>> pucker_of([81, 147, 115, float("nan")]).tolist()
    [0, 1, -1, -1]
    """
    return _range_of(delta, _PUCKER_RANGES)


def _bins_of(suites: NDArray[np.float64]) -> NDArray[np.int64]:
    """The two puckers and the class of gamma, n x 3."""
    gamma = _range_of(suites[:, _GAMMA], _GAMMA_RANGES)
    return np.column_stack([pucker_of(suites[:, [_DELTA_BEFORE, _DELTA]]), gamma])


_BINS = _bins_of(MEANS)
PUCKERS = _BINS[:, :2].copy()  # 54 x 2: the previous sugar and the conformer's own
MEANS.flags.writeable = PUCKERS.flags.writeable = False


def suite_angles(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """Regroup n x 9 angles by suite: n x 7 degrees in 0..360, columns as MEANS."""
    suites = np.full((len(angles), 7), np.nan)
    suites[1:, :_ALPHA] = angles[:-1, ANGLES.index("delta") : ANGLES.index("zeta") + 1]
    suites[:, _ALPHA:] = angles[:, : ANGLES.index("delta") + 1]
    return suites % 360


def _norm(scaled: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.cbrt((np.abs(scaled) ** 3).sum(axis=-1))


def distances_to_means(suites: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far each of n suites is from each mean, round the circle, n x 54. A cluster ends at about 1."""
    return _norm(((suites[:, None] - MEANS + 180) % 360 - 180) / _WIDTHS)


def _settle_satellites(
    suites: NDArray[np.float64], distances: NDArray[np.float64], nearest: NDArray[np.int64]
) -> None:
    """Choose again, in `nearest`, for the suites that lie between a dominant mean and its satellite."""
    for name, (dominant_name, special) in _SATELLITES.items():
        pair = satellite, dominant = CONFORMERS.index(name), CONFORMERS.index(dominant_name)
        rows = np.flatnonzero((distances[:, pair] < 1).all(axis=1))
        others = distances[rows]
        others[:, dominant] = np.inf
        rows = rows[others.argmin(axis=1) == satellite]
        offsets = (suites[rows, None] - MEANS[pair, :])[..., _LINKAGE]
        along = offsets @ (MEANS[satellite] - MEANS[dominant])[_LINKAGE]
        between = (along[:, 0] < 0) & (along[:, 1] > 0)
        widths = np.tile(_WIDTHS, (2, 1))
        for angle, both in special.items():
            widths[:, angle] = both
        nearest[rows[between]] = np.take(pair, _norm(offsets[between] / widths[:, _LINKAGE]).argmin(axis=1))


def assign_conformers(angles: NDArray[np.float64]) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    """The conformer of each residue and its suiteness, from n x 9 degrees with columns as ANGLES.

    Suiteness falls from 1 at a cluster's mean to 0.01 at its edge. It is 0 for "!!" and NaN for "__".

    >>> names, suiteness = assign_conformers(np.tile([-65, 174, 54, 81, -148, -71, -160, 170, -140], (2, 1)))
    >>> names, suiteness.round(2).tolist()
    (('__', '1a'), [nan, 1.0])
    """
    suites = suite_angles(angles)
    linkage = suites[:, _LINKAGE]
    in_range = ((linkage >= _LINKAGE_LOW) & (linkage <= _LINKAGE_HIGH)).all(axis=1, keepdims=True)
    candidates = (_bins_of(suites)[:, None] == _BINS).all(axis=2) & in_range
    distances = _norm((linkage[:, None] - MEANS[:, _LINKAGE]) / _WIDTHS[_LINKAGE])
    distances[~candidates] = np.inf
    nearest = distances.argmin(axis=1)
    _settle_satellites(suites, distances, nearest)

    distance = _norm((suites - MEANS[nearest]) / _WIDTHS)
    assigned = candidates.any(axis=1) & (distance <= 1)
    suiteness = np.where(assigned, np.maximum(0.01, (1 + np.cos(np.pi * distance)) / 2), 0.0)
    names = np.where(assigned, np.take(CONFORMERS, nearest), OUTLIER)
    incomplete = np.isnan(suites).any(axis=1)
    names[incomplete], suiteness[incomplete] = INCOMPLETE, np.nan
    return tuple(names.tolist()), suiteness
