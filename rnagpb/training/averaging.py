"""Two sets of pair costs as one, whose every cost is their mean."""

import numpy as np
from scipy.linalg import block_diag

from rnagpb.model.features import Singles
from rnagpb.model.pairs.pairing import Pairing


def _side_by_side(name: str, one: Singles, other: Singles) -> Singles:
    """One array of a network that holds two others, which do not meet before the output."""
    if name == "network out":
        return np.concatenate([one, other]) / 2
    if name.startswith("network layer"):  # it reads three positions, one after the other
        return np.concatenate(
            [block_diag(*own) for own in zip(np.split(one, 3), np.split(other, 3), strict=True)]
        )
    return np.concatenate([one, other], axis=-1)


def averaged(one: Pairing, other: Pairing) -> Pairing:
    """Their specifications must be the same, but for the networks' widths and that `other` has no support."""
    roles, parameters = one.spec.roles, dict(one.parameters)
    for name, array in other.parameters.items():
        own = parameters[name]
        parameters[name] = (
            _side_by_side(name, own, array) if name.startswith("network") else (own + array) / 2
        )
    network = roles.network._replace(width=roles.network.width + other.spec.roles.network.width)
    roles = roles._replace(network=network, support_share=roles.support_share / 2)
    return Pairing(one.spec._replace(roles=roles), parameters)
