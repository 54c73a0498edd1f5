"""Lessons: what one RNA teaches about the costs of pairs.

Each kind gives, for the RNA's role problem, a loss and its gradient by that problem's costs. The engine
computes both, and nothing here knows of the parameters behind the costs.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from rnagpb.gpb.learning.losses import best_completion
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Marginals
from rnagpb.gpb.schema import Counts, Floats, Ints
from rnagpb.gpb.scoring import counts, energy
from rnagpb.gpb.solve import solve
from rnagpb.gpb.solvers.sweep import marginals
from rnagpb.inference.constraint import Constraint
from rnagpb.model.pairs.roles import IS_PAIRED, ROLE_NUMBER
from rnagpb.training.settings import Settings

_NUDGE = 0.05  # the largest change of a cost in a finite difference
_EXTERIOR = ROLE_NUMBER["E+"]  # the role of every base when nothing pairs


class Slope(NamedTuple):
    """A loss, and its gradient by a problem's `label` and `span_values`."""

    loss: float
    label: Floats
    span_values: Floats

    def plus(self, weight: float, other: "Slope") -> "Slope":
        label, span_values = self.label + weight * other.label, self.span_values + weight * other.span_values
        return Slope(self.loss + weight * other.loss, label, span_values)


_LEVEL = Slope(0.0, np.zeros(1), np.zeros(1))


class Lesson(Protocol):
    def slope(self, problem: Problem, settings: Settings, earlier: Problem | None) -> Slope:
        """`earlier` is the problem under the parameters from which EM takes what is hidden, if it does."""


def _difference(loss: float, more: Counts, less: Counts, scale: float = 1.0) -> Slope:
    return Slope(loss, scale * (more.label - less.label), scale * (more.span_values - less.span_values))


def _through_probabilities(loss: float, by_pair: Floats, problem: Problem, free: Marginals) -> Slope:
    """The slope of a loss whose gradient by the probability of each span is `by_pair`.

    Probabilities are first derivatives of log Z, and second derivatives are symmetric. So the gradient is
    how all expected counts move when each span's cost is nudged by `by_pair` (Domke 2010).
    """
    step = _NUDGE / max(float(np.abs(by_pair).max(initial=0.0)), 1e-9)
    nudged = marginals(problem.with_costs(spans=replace(free.spans, cost=step * by_pair)))
    return _difference(loss, nudged, free, 1.0 / step)


@dataclass(frozen=True, eq=False)
class KnownStructure:
    """A reference structure. The loss is that of `settings.method`."""

    structure: Constraint

    def slope(self, problem: Problem, settings: Settings, earlier: Problem | None) -> Slope:
        if settings.method == "svm":
            return self._hinge(problem)
        free, seen = marginals(problem), marginals(self.structure.restrict(earlier or problem))
        return _difference(free.log_z - seen.log_z, seen, free)

    def _hinge(self, problem: Problem) -> Slope:
        """The structure must beat each labeling by 1 for every role of it that the structure rules out."""
        observed = self.structure.restrict(problem)
        target = best_completion(observed)
        rival = solve(problem.with_costs(label=problem.costs.label - np.isinf(observed.costs.label)))
        loss = energy(problem, target) - rival.energy
        return _difference(loss, counts(problem, target), counts(problem, rival))


@dataclass(frozen=True, eq=False)
class ProbedBases:
    """Reactivities, NaN where unknown. The loss falls as they correlate with the chance of being unpaired."""

    reactivities: Floats

    def slope(self, problem: Problem, settings: Settings, earlier: Problem | None) -> Slope:
        free, measured = marginals(problem), np.isfinite(self.reactivities)
        values = self.reactivities[measured]
        values = values.clip(0.0, np.percentile(values, 95))
        values = (values - values.mean()) / (values.std() + 1e-9)
        unpaired = 1.0 - free.label[measured] @ IS_PAIRED
        unpaired -= unpaired.mean()
        spread = np.sqrt(unpaired.var() + 1e-3)  # an untrained model says the same of every base
        correlation = float(values @ unpaired) / (spread * len(values))
        by_base = np.zeros(len(measured))  # by the probability of being paired
        by_base[measured] = (values - correlation * unpaired / spread) / spread
        by_pair = by_base[free.spans.first] + by_base[free.spans.last]
        slope = _through_probabilities(len(values) * (1.0 - correlation), by_pair, problem, free)
        return _LEVEL.plus(settings.probing_weight, slope)


@dataclass(frozen=True, eq=False)
class KnownEnsemble:
    """Another model's ensemble: one draw from it, and -log of its probability that nothing pairs."""

    draw: Ints  # partners
    stability: float

    def slope(self, problem: Problem, settings: Settings, earlier: Problem | None) -> Slope:
        free, seen = marginals(problem), marginals(Constraint.of_structure(self.draw).restrict(problem))
        unfolded = Counts(np.zeros_like(free.label), free.pattern, np.zeros_like(free.span_values))
        unfolded.label[:, _EXTERIOR] = 1.0
        stability = free.log_z + float(problem.costs.label[:, _EXTERIOR].sum())
        # Learned costs are flatter than free energies, so only a share of the stability is asked for.
        error = stability - settings.stability_share * self.stability
        size = float(np.hypot(error, 1.0))  # squared near zero and absolute beyond
        agreement = _difference(size - 1.0, unfolded, free, error / size)
        likelihood = _difference(free.log_z - seen.log_z, seen, free)
        return _LEVEL.plus(settings.draw_weight, likelihood).plus(settings.stability_weight, agreement)
