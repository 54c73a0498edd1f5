"""The cost of each role at each position: tables over short words, and a small network."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats
from rnagpb.model.features import LETTERS, feature_count, position_features, radius_of, word_keys
from rnagpb.model.pairs.roles import FAMILIES, IN_FAMILY, MAIN_TRAITS, ROLES
from rnagpb.model.weights import Shapes, Weights


def _named(*prefixes: str) -> Floats:
    """A row for each role whose name starts so."""
    return np.eye(len(ROLES))[[role.name.startswith(prefixes) for role in ROLES]]


_SHORT_LOOPS = _named("H3", "H4", "H5", "H6", "H7", "L1", "L2", "R0.1$")

# For each table: the offsets of its word, and the groups of roles that get a column.
_WORDS: dict[str, tuple[tuple[int, ...], Floats]] = {
    "role by base": ((0,), np.vstack([IN_FAMILY, _SHORT_LOOPS, _named("H8", "E.1", "M1", "M2", "M3")])),
    "role by two bases": ((0, 1), np.vstack([IN_FAMILY, _SHORT_LOOPS])),
    "role by three bases": ((-1, 0, 1), np.vstack([IN_FAMILY, _named("H3.2", "L1.1", "R0.1$")])),
    "tetraloop": ((0, 1, 2, 3), _named("H4.1")),
}
_GROUPS = np.vstack([*(groups for _, groups in _WORDS.values()), IN_FAMILY])
_MEMBER_GROUP, _MEMBER_ROLE = (index.astype(np.uint16) for index in np.nonzero(_GROUPS))
_BIAS_GROUP, _BIAS_ROLE = np.nonzero(MAIN_TRAITS)


def role_shapes(radius: int, hidden: int) -> Shapes:
    shapes = {name: (LETTERS ** len(offsets), len(groups)) for name, (offsets, groups) in _WORDS.items()}
    network = {"network in": (feature_count(radius), hidden), "network bias": (hidden,)}
    return {"role": (len(MAIN_TRAITS),), **shapes, **network, "network out": (hidden, len(FAMILIES))}


class RoleCosts(NamedTuple):
    """n x roles costs, with what their gradient needs."""

    costs: Floats
    keys: list[NDArray[np.int64]]
    features: NDArray[np.float32]
    hidden: Floats


def role_costs(weights: Weights, codes: NDArray[np.int64], kept: Floats | float = 1.0) -> RoleCosts:
    """`kept` multiplies the network's hidden units, for dropout."""
    keys = [word_keys(codes, np.array([offsets]))[0] for offsets, _ in _WORDS.values()]
    features = position_features(codes, radius_of(len(weights["network in"])))
    hidden = np.maximum(features.astype(np.float64) @ weights["network in"] + weights["network bias"], 0.0)
    columns = [weights[name][key] for name, key in zip(_WORDS, keys, strict=True)]
    costs = np.empty((len(codes), len(ROLES)))
    costs[:] = np.bincount(_BIAS_ROLE, weights["role"][_BIAS_GROUP])
    _spread(
        np.hstack([*columns, (hidden * kept) @ weights["network out"]]), _MEMBER_GROUP, _MEMBER_ROLE, costs
    )
    return RoleCosts(costs, keys, features, hidden)


@kernel
def _spread(by_group: Floats, group: NDArray[np.uint16], role: NDArray[np.uint16], costs: Floats) -> None:
    """costs += by_group @ _GROUPS, which is nearly all zeros."""
    for i in range(len(costs)):
        for k in range(len(group)):
            costs[i, role[k]] += by_group[i, group[k]]


def add_role_gradient(
    gradient: Weights, weights: Weights, at: RoleCosts, counts: Floats, kept: Floats | float = 1.0
) -> None:
    """Carry a gradient by the costs back to the weights."""
    gradient["role"] += MAIN_TRAITS @ counts.sum(axis=0)
    *by_table, by_output = np.split(
        counts @ _GROUPS.T, np.cumsum([len(g) for _, g in _WORDS.values()]), axis=1
    )
    for name, key, columns in zip(_WORDS, at.keys, by_table, strict=True):
        np.add.at(gradient[name], key, columns)
    gradient["network out"] += (at.hidden * kept).T @ by_output
    by_hidden = by_output @ weights["network out"].T * kept * (at.hidden > 0.0)
    gradient["network in"] += at.features.T @ by_hidden
    gradient["network bias"] += by_hidden.sum(axis=0)
