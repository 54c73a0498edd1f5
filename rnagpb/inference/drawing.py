"""Exact draws of structure and backbone together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rnagpb.gpb._native.blas import one_thread
from rnagpb.gpb.schema import Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.conformer_costs import ConformerCosts
from rnagpb.inference.decode import partners_in
from rnagpb.model.backbone.network import FOLLOWS_SOUTH

if TYPE_CHECKING:
    from rnagpb.inference.ensemble import Ensemble


def labelings(
    ensemble: "Ensemble", costs: ConformerCosts, count: int, rng: np.random.Generator
) -> Iterator[tuple[Ints, Ints]]:
    """A stream of draws by place: the partners, and the number of each conformer."""
    if ensemble.evidence.knows_backbone or ensemble.record.circular:
        with one_thread:
            drawn = ensemble.whole_problem().sample(count, rng)
        return ((partners_in(solution), conformers) for solution, conformers in drawn)
    return _roles_then_conformers(ensemble, costs, count, rng)


def _roles_then_conformers(
    ensemble: "Ensemble", costs: ConformerCosts, count: int, rng: np.random.Generator
) -> Iterator[tuple[Ints, Ints]]:
    """Where nothing later weighs on a conformer, each can be drawn given the roles and those before it."""
    problem, joint, places = ensemble.role_problem(), ensemble.joint, np.arange(len(ensemble.frame))
    for roles, rule, first in sweep.drawn_batches(problem, count, rng):
        used = np.zeros(problem.costs.label.shape, dtype=bool)
        used[places, roles] = True
        with one_thread:
            offsets, _, role, weight = costs.entries(used)
        weight[: offsets[1]] *= 1.0 - FOLLOWS_SOUTH  # no sugar comes before the first
        entry_of = np.cumsum(used).reshape(used.shape) - 1
        tokens = joint.refinement.sample(role, weight, entry_of[places, roles], rng)
        codes = np.tile(ensemble.frame.codes, len(roles))
        conformers = joint.conformers_of(roles.ravel(), tokens.ravel(), codes, None, rng)
        partners, (draw, last) = np.where(rule >= 0, first, -1), np.nonzero(rule >= 0)
        partners[draw, first[draw, last]] = last
        yield from zip(partners, conformers.reshape(roles.shape), strict=True)
