"""The pairs of what is drawn, whether it is a prediction, a file's record or a dot-bracket string."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.rna.record import Record
from rnagpb.rna.structure import pairs_of, parse_dot_bracket

if TYPE_CHECKING:
    from rnagpb.inference.fold import Fold

Source: TypeAlias = "Fold | Record"
Reference: TypeAlias = "Fold | Record | str"


def structure_of(source: Source) -> NDArray[np.int64]:
    """The partners, all -1 for a bare sequence."""
    return np.full(len(source.sequence), -1) if source.partners is None else source.partners


def reference_structure(reference: Reference, length: int) -> NDArray[np.int64]:
    partners = parse_dot_bracket(reference) if isinstance(reference, str) else reference.partners
    if partners is None:
        raise InputError("the reference has no structure")
    if len(partners) != length:
        raise InputError(f"the reference has {len(partners)} positions and the sequence has {length}")
    return partners


def weighted_pairs(source: Source, least: float) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The structure's pairs and all others of probability `least` or more, k x 2, likeliest last."""
    partners = structure_of(source)
    chosen = pairs_of(partners)
    if isinstance(source, Record):
        return chosen, np.ones(len(chosen))
    first, last, probability = source.pair_list
    others = (partners[first] != last) & (probability >= least)
    pairs = np.concatenate([chosen, np.column_stack([first, last])[others]])
    weights = np.concatenate([source.partner_probability[chosen[:, 0]], probability[others]])
    order = np.argsort(weights, kind="stable")
    return pairs[order], np.nan_to_num(weights[order]).clip(0, 1)


def is_among(pairs: NDArray[np.int64], partners: NDArray[np.int64]) -> NDArray[np.bool_]:
    return partners[pairs[:, 0]] == pairs[:, 1]
