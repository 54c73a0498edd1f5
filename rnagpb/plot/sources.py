"""The pairs and values of what is drawn, whether it is a prediction, a file's record or a dot-bracket."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.rna.record import Record
from rnagpb.rna.structure import pairs_of, parse_dot_bracket
from rnagpb.rna.topology import NICK

if TYPE_CHECKING:
    from rnagpb.inference.fold import Fold

Source: TypeAlias = "Fold | Record"
Reference: TypeAlias = "Fold | Record | str"


def structure_of(source: Source) -> NDArray[np.int64]:
    """The partners, all -1 for a bare sequence."""
    return np.full(len(source), -1) if source.partners is None else source.partners


def reference_structure(reference: Reference, length: int) -> NDArray[np.int64]:
    partners = (
        parse_dot_bracket(reference.replace(NICK, "")) if isinstance(reference, str) else reference.partners
    )
    if partners is None:
        raise InputError("the reference has no structure")
    if len(partners) != length:
        raise InputError(f"the reference has {len(partners)} positions and the sequence has {length}")
    return partners


def weighted_pairs(source: Source, least: float) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The structure's pairs and all others of probability `least` or more, k x 2, likeliest last."""
    partners = structure_of(source)
    chosen = pairs_of(partners)
    if source.partner_probability is None:
        return chosen, np.ones(len(chosen))
    first, last, probability = source.pair_list or (chosen[:0, 0], chosen[:0, 1], np.empty(0))
    others = (partners[first] != last) & (probability >= least)
    pairs = np.concatenate([chosen, np.column_stack([first, last])[others]])
    weights = np.concatenate([source.partner_probability[chosen[:, 0]], probability[others]])
    order = np.argsort(weights, kind="stable")
    return pairs[order], np.nan_to_num(weights[order]).clip(0, 1)


def is_among(pairs: NDArray[np.int64], partners: NDArray[np.int64]) -> NDArray[np.bool_]:
    return partners[pairs[:, 0]] == pairs[:, 1]


def bonds_of(source: Source) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The k x 2 positions that follow each other in a strand, and whether residues are missing there."""
    later = np.setdiff1d(np.arange(len(source)), source.topology.five_prime_ends)
    missing = getattr(source, "break_before", None)
    broken = np.zeros(len(later), dtype=bool) if missing is None else missing[later]
    return np.column_stack([(later - 1) % len(source), later]), broken


def entropy_of(source: Source) -> NDArray[np.float64] | None:
    """In bits: a prediction's, or that of a JSON result's pairs. A table stores too few of them."""
    if not isinstance(source, Record):
        return source.entropy
    if source.pair_list is None or source.conformer_probabilities is None:
        return None
    from scipy.special import entr

    first, last, probability = source.pair_list
    ends, both = np.r_[first, last], np.tile(probability, 2)
    unpaired = (1 - np.bincount(ends, both, len(source))).clip(0)
    return (np.bincount(ends, entr(both), len(source)) + entr(unpaired)) / np.log(2)


def reactivities_of(source: Source, given: ArrayLike | None) -> NDArray[np.float64] | None:
    """Those `given`, or else those that guided a prediction. NaN is a base without one."""
    if given is None:
        return getattr(source, "reactivities", None)
    values: NDArray[np.float64] = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    if values.shape != (len(source),):
        raise InputError(f"there are {values.size} reactivities for {len(source)} nucleotides")
    return values


def reactivity_ceiling(values: NDArray[np.float64]) -> float:
    """Where a scale ends. At the maximum, a few hyper-reactive bases would flatten all the others."""
    positive = values[np.isfinite(values) & (values > 0)]
    return float(f"{np.quantile(positive, 0.95):.2g}") if positive.size else 1.0
