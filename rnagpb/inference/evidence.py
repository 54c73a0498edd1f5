"""Check what a user knows about an RNA against its record, and gather it into one object."""

import warnings
from collections.abc import Collection, Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.gpb.schema import Floats
from rnagpb.rna.evidence import Probing
from rnagpb.rna.numbering import position_of
from rnagpb.rna.reactivities import MODES, REAGENTS, normalised
from rnagpb.rna.record import Record

KnownBackbone = Mapping[int, str | Collection[str]]
PUCKER_NAMES = ("C3'-endo", "C2'-endo")
GLYCOSIDIC_STATES = ("anti", "syn")
_MATCHES = {name: np.array(CONFORMERS) == name for name in CONFORMERS} | {
    name: PUCKERS[:, 1] == pucker for pucker, name in enumerate(PUCKER_NAMES)
}
BACKBONE_NAMES = (*_MATCHES, *GLYCOSIDIC_STATES)


def reagent_named(reagent: str | None, normalise: str, *, shape: bool, dms: bool) -> str | None:
    """The reagent as the model spells it. Raises OptionError for a wrong or idle option of probing."""
    if normalise not in MODES:
        raise OptionError(f"normalise must be one of {', '.join(MODES)}, not {normalise!r}")
    if normalise != "auto" and not (shape or dms):
        raise OptionError("normalise cannot apply without a shape or dms profile")
    if reagent is None:
        return None
    if str(reagent).upper() not in REAGENTS:
        raise OptionError(
            f"reagent must be one of {', '.join(REAGENTS)}, or left out for any other, not {reagent!r}"
        )
    if not shape:
        raise OptionError("reagent cannot apply without a shape profile")
    return reagent.upper()


def probing_of(given: ArrayLike, record: Record, reagent: str | None, normalise: str) -> Probing:
    """`given` has a reactivity for each base. NaN, None, a mask and -999 mean that one is missing."""
    try:
        values = np.ma.filled(np.ma.array(given, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError("reactivities must be numbers, with NaN where one is missing") from None
    if values.shape != (len(record),):
        raise InputError(f"there are {values.size} reactivities for {len(record)} nucleotides")
    if np.isinf(values).any():
        raise InputError(
            f"the reactivity at position {record.numbers[np.isinf(values).argmax()]} is infinite"
        )
    values[values < -500.0] = np.nan
    probed = np.isin(list(record.bases), list("AC")) if reagent == "DMS" else np.ones(len(record), dtype=bool)
    if 2 * (covered := int(np.isfinite(values).sum())) < probed.sum():
        warnings.warn(
            f"{record.id}: the reactivities cover only {covered} of its {len(record)} bases",
            Notice,
            stacklevel=2,
        )
    return Probing(normalised(values, normalise, record.bases, reagent), reagent)


def known_backbone(known: KnownBackbone, record: Record) -> tuple[Floats | None, Floats | None]:
    """`Evidence.conformers` and `Evidence.syn`. At one position, conformers and puckers are alternatives."""
    if not isinstance(known, Mapping):
        raise InputError("backbone must map positions, from 0, to conformers, puckers, syn or anti")
    allowed, syn = np.ones((len(record), len(CONFORMERS)), dtype=bool), np.full(len(record), np.nan)
    ends = record.topology.five_prime_ends
    for position, given in known.items():
        if not isinstance(position, Integral):
            raise InputError(f"the backbone's position {position!r} is not a whole number")
        number = record.first_residue + position
        position_of(number, record, "the backbone")
        names = list(given) if isinstance(given, Collection) and not isinstance(given, str) else [given]
        for name in names or [given]:
            if name not in BACKBONE_NAMES:
                raise InputError(
                    f"{name!r} at position {number} is no conformer, C2'-endo, C3'-endo, syn or anti"
                )
            if position in ends and name in CONFORMERS:
                raise InputError(
                    f"position {number} has a pucker but no conformer, which needs the residue before"
                )
        if ("syn" in names) != ("anti" in names):
            syn[position] = "syn" in names
        if matches := [_MATCHES[name] for name in names if name in _MATCHES]:
            allowed[position] = np.any(matches, axis=0)
    _require_shared_sugars(allowed, record)
    return None if allowed.all() else allowed.astype(np.float64), None if np.isnan(syn).all() else syn


def _require_shared_sugars(allowed: np.ndarray, record: Record) -> None:
    given, ends = np.flatnonzero(~allowed.all(axis=1)).tolist(), record.topology.five_prime_ends
    possible = np.array([True, True])  # the puckers that the evidence leaves for the sugar before
    for before, position in zip([None, *given], given, strict=False):
        if before != position - 1 or position in ends:
            possible[:] = True
        possible = np.bincount(PUCKERS[allowed[position] & possible[PUCKERS[:, 0]], 1], minlength=2) > 0
        if not possible.any():
            raise InputError(
                f"the backbone given at position {record.first_residue + position} cannot hold: a conformer "
                "must agree with the residue before it on the sugar that they share"
            )
