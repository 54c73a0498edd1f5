"""What is known about one RNA besides its sequence."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.gpb.schema import Floats
from rnagpb.inference.constraint import Constraint, representable
from rnagpb.model.pairs.roles import IS_PAIRED
from rnagpb.model.probing import ShapeCost
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode

KnownBackbone = Mapping[int, str | Collection[str]]

_PUCKER_NAMES = ("C3'-endo", "C2'-endo")
_MATCHES = {name: np.array(CONFORMERS) == name for name in CONFORMERS} | {
    name: PUCKERS[:, 1] == pucker for pucker, name in enumerate(_PUCKER_NAMES)
}


@dataclass(frozen=True, eq=False)
class Evidence:
    constraint: Constraint | None = None
    reactivities: Floats | None = None  # NaN where missing
    likelihood: Floats | None = None  # n x 54: multiplies the weight of each conformer

    def role_costs(self, costs: Floats, shape: ShapeCost) -> Floats:
        """n x roles `costs` with those of the reactivities added."""
        if self.reactivities is None:
            return costs
        paired = shape.slope * np.log1p(np.maximum(self.reactivities, 0.0)) + shape.intercept
        return costs + np.nan_to_num(paired)[:, None] * IS_PAIRED


def gather_evidence(
    record: Record,
    max_span: int,
    *,
    constraint: str | None = None,
    keep_structure: bool = False,
    shape: ArrayLike | None = None,
    backbone: KnownBackbone | None = None,
) -> Evidence:
    """Check each kind of evidence against the record."""
    limits = None
    if keep_structure:
        if constraint is not None:
            raise OptionError("a constraint cannot apply with keep_structure, which fixes every position")
        limits = _kept_structure(record, max_span)
    elif constraint is not None:
        limits = Constraint.parse(constraint, record.sequence, max_span)
    return Evidence(
        limits,
        None if shape is None else _reactivities(shape, len(record)),
        _likelihood(backbone, len(record)) if backbone else None,
    )


def _kept_structure(record: Record, max_span: int) -> Constraint:
    if record.partners is None:
        raise InputError("there is no structure to keep: the input gives only a sequence")
    near = np.where(np.abs(record.partners - np.arange(len(record))) < max_span, record.partners, -1)
    partners = representable(encode(record.sequence), near)
    if lost := int((partners != record.partners).sum()) // 2:
        warnings.warn(
            f"{record.id}: {lost} of the given pairs were set aside, as the model holds no pair that crosses "
            "another, is non-canonical, closes a loop of under 3 bases or exceeds the maximum span",
            Notice,
            stacklevel=2,
        )
    return Constraint.of_structure(partners)


def _reactivities(shape: ArrayLike, length: int) -> Floats:
    try:
        values = np.array(shape, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("reactivities must be numbers, with NaN where one is missing") from None
    if values.shape != (length,):
        raise InputError(f"there are {values.size} reactivities for {length} nucleotides")
    if np.isinf(values).any():
        raise InputError(f"the reactivity at position {np.isinf(values).argmax() + 1} is infinite")
    values[values < -500.0] = np.nan  # files mark a missing value with -999
    return values


def _likelihood(known: KnownBackbone, length: int) -> Floats:
    if not isinstance(known, Mapping):
        raise InputError("backbone must map positions, from 0, to conformers or puckers")
    allowed = np.ones((length, len(CONFORMERS)), dtype=bool)
    for position, given in known.items():
        if not isinstance(position, Integral):
            raise InputError(f"the backbone's position {position!r} is not a whole number")
        if not 0 <= position < length:
            raise InputError(f"the backbone is given at position {position + 1}, outside 1 to {length}")
        allowed[position] = False
        for name in [given] if isinstance(given, str) else given:
            if name not in _MATCHES:
                raise InputError(f"{name!r} at position {position + 1} is no conformer, C2'-endo or C3'-endo")
            if position == 0 and name not in _PUCKER_NAMES:
                raise InputError("position 1 has a pucker but no conformer, which needs the residue before")
            allowed[position] |= _MATCHES[name]
    possible = np.array([True, False])  # the puckers that the evidence so far leaves
    for position in range(max(known) + 1):
        possible = np.bincount(PUCKERS[allowed[position] & possible[PUCKERS[:, 0]], 1], minlength=2) > 0
        if not possible.any():
            raise InputError(
                f"the backbone given at position {position + 1} cannot hold: a conformer must agree with the "
                "residue before it on the sugar that they share"
            )
    return allowed.astype(np.float64)
