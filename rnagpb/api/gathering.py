"""From keywords to one Evidence, for a record or for a region of it."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rnagpb.errors import InputError, Notice
from rnagpb.inference import limits
from rnagpb.inference.evidence import known_backbone, probing_of
from rnagpb.rna.alignment import Homologues
from rnagpb.rna.evidence import FREE, Evidence, Limits
from rnagpb.rna.record import Record
from rnagpb.rna.topology import NICK


def gather_evidence(
    whole: Record, part: Record, keywords: Mapping[str, Any], max_span: int, knots: bool
) -> Evidence:
    """The evidence about `part`. What has an entry for each base may be as long as it, or as the `whole`."""
    start = part.first_residue - whole.first_residue
    stop = start + len(part)
    reagent, probing = keywords.get("reagent"), []
    for name, named in (("shape", reagent and reagent.upper()), ("dms", "DMS")):
        if (given := keywords.get(name)) is not None:
            is_of_part = part is not whole and np.size(given) == len(part)
            profile = probing_of(
                given, part if is_of_part else whole, named, keywords.get("normalise", "auto")
            )
            probing.append(
                profile if is_of_part else profile._replace(reactivities=profile.reactivities[start:stop])
            )
    backbone, homologues = keywords.get("backbone"), keywords.get("alignment")
    if homologues is not None and not (isinstance(homologues, Homologues) and len(homologues) == len(whole)):
        raise InputError("alignment must be a file, or an Alignment that has the sequence as a row")
    conformers, syn = known_backbone(backbone, whole) if backbone else (None, None)
    evidence = Evidence(_limits(whole, part, keywords, max_span, knots), (), conformers, syn, homologues)
    return replace(evidence if part is whole else evidence.cut(start, stop), probing=tuple(probing))


def _limits(
    whole: Record, part: Record, keywords: Mapping[str, Any], max_span: int, knots: bool
) -> Limits | None:
    """Over the `whole` record."""
    constraint, found = keywords.get("constraint"), None
    if keywords.get("input_constraints") and (constraint := whole.constraint) is None:
        warnings.warn(
            f"{whole.id} has no constraint under its sequence, and is folded freely", Notice, stacklevel=2
        )
    if part is not whole:
        start = part.first_residue - whole.first_residue
        if isinstance(constraint, str) and len(letters := constraint.strip().replace(NICK, "")) == len(part):
            constraint = (FREE * start + letters).ljust(len(whole), FREE)
        if max_span == len(part):  # no limit; pairs that leave the region are dropped below
            max_span = len(whole)
    if keywords.get("keep_structure"):
        found = limits.kept_structure(whole, max_span, knots)
    elif constraint is not None:
        found = limits.parse_constraint(constraint, whole, max_span, knots)
    by_position = [keywords.get(name) for name in ("unpaired", "paired", "helix")]
    if any(given is not None for given in by_position):
        found = limits.with_positions(found or Limits.none(len(whole)), whole, max_span, knots, *by_position)
    if found is not None and part is not whole:
        forced = np.maximum(found.partners, found.crossing)[start : start + len(part)]
        if lost := int(((forced >= 0) & ((forced < start) | (forced >= start + len(part)))).sum()):
            message = (
                f"{whole.id}: {lost} of the given pairs leave the region, so their bases in it stay unpaired"
            )
            warnings.warn(message, Notice, stacklevel=2)
    return found
