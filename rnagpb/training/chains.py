"""Chains with observed backbones, and the probable roles of their bases."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rnagpb.geometry.conformers import PUCKERS, distances_to_means, suite_angles
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.observed import observed_backbone, observed_structure
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode

_KNOWN_ROLES, _PREDICTED_ROLES = 2, 6
_PREDICTED_SPAN = 600
_NEAR = 1.6  # where a cluster ends at 1


class RoleChoices(NamedTuple):
    """For each position a few roles, likeliest first, whose weights sum to one."""

    role: Ints
    weight: Floats


class Chain(NamedTuple):
    record: Record
    weight: float
    codes: Ints
    conformers: Ints  # -1 where hidden
    puckers: Ints  # likewise
    near: Ints  # for a residue just outside every cluster, the nearest conformer; else -1
    known: RoleChoices  # given the observed pairs
    predicted: RoleChoices  # given the sequence alone


def _likeliest(probability: Floats, count: int) -> RoleChoices:
    role = np.argsort(-probability, axis=1, kind="stable")[:, :count]
    weight = np.take_along_axis(probability, role, axis=1)
    return RoleChoices(role, weight / weight.sum(axis=1, keepdims=True))


def _nearest(record: Record, conformers: Ints, puckers: Ints) -> Ints:
    if record.angles is None:
        return np.full(len(record), -1)
    sugars = np.column_stack([np.append(-1, puckers[:-1]), puckers])
    distance = np.nan_to_num(distances_to_means(suite_angles(record.angles)), nan=np.inf)
    distance[(sugars[:, None] != PUCKERS).any(axis=2)] = np.inf
    return np.where((conformers < 0) & (distance.min(axis=1) < _NEAR), distance.argmin(axis=1), -1)


@dataclass(frozen=True)
class ChainReader:
    """Turns (record, weight) into a Chain. It is sent to workers."""

    pairing: Pairing

    def __call__(self, task: tuple[Record, float]) -> Chain:
        record, weight = task
        codes = encode(record.sequence)
        predicted = known = sweep.marginals(
            self.pairing.problem(codes, max_span=_PREDICTED_SPAN), span_values=False, tolerance=1e-9
        ).label
        conformers, puckers = observed_backbone(record)
        if record.partners is not None:
            structure = observed_structure(record)
            known = sweep.marginals(structure.restrict(self.pairing.problem(codes)), span_values=False).label
            if record.break_before is not None:  # a loop with missing residues is not the loop that it seems
                stretch = np.cumsum(structure.must_pair)
                broken = np.isin(stretch, stretch[:-1][record.break_before[1:]]) & ~structure.must_pair
                conformers[broken] = puckers[broken] = -1
        choices = _likeliest(known, _KNOWN_ROLES), _likeliest(predicted, _PREDICTED_ROLES)
        return Chain(
            record, weight, codes, conformers, puckers, _nearest(record, conformers, puckers), *choices
        )
