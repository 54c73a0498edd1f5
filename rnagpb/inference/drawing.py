"""Exact draws of structure and backbone together."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from rnagpb.gpb._native.blas import one_thread
from rnagpb.gpb.results import Solution
from rnagpb.gpb.schema import Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.conformer_costs import ConformerCosts
from rnagpb.model.backbone.network import FOLLOWS_SOUTH

if TYPE_CHECKING:
    from rnagpb.inference.ensemble import Ensemble

_DRAWS_AT_ONCE = 1000  # that share one run of the backbone's network


def labelings(
    ensemble: "Ensemble", costs: ConformerCosts, count: int, rng: np.random.Generator
) -> Iterator[tuple[Solution, Ints]]:
    """A stream of solutions, each with the number of a conformer for each place."""
    if ensemble.evidence.knows_backbone or ensemble.record.circular:
        with one_thread:
            return ensemble.whole_problem().sample(count, rng)
    return _roles_then_conformers(ensemble, costs, count, rng)


def _roles_then_conformers(
    ensemble: "Ensemble", costs: ConformerCosts, count: int, rng: np.random.Generator
) -> Iterator[tuple[Solution, Ints]]:
    """Where nothing later weighs on a conformer, each can be drawn given the roles and those before it."""
    problem, joint, places = ensemble.role_problem(), ensemble.joint, np.arange(len(ensemble.frame))
    solutions = sweep.draws(problem, count, rng)
    while batch := list(islice(solutions, _DRAWS_AT_ONCE)):
        strings = np.array([problem.schema.label_numbers(solution.labels) for solution in batch])
        used = np.zeros(problem.costs.label.shape, dtype=bool)
        used[places, strings] = True
        with one_thread:
            offsets, _, _, weight = costs.entries(used)
        weight[: offsets[1]] *= 1.0 - FOLLOWS_SOUTH  # no sugar comes before the first
        entry_of = np.cumsum(used).reshape(used.shape) - 1
        for solution, roles in zip(batch, strings, strict=True):
            tokens = joint.refinement.sample(roles, weight[entry_of[places, roles]], rng)
            yield solution, joint.conformers_of(roles, tokens, ensemble.frame.codes, None, rng)
