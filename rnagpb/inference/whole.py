"""The whole problem, in which a label is a role with a conformer."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Solution
from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.conformer_costs import ConformerCosts
from rnagpb.model.backbone.angles import by_conformer, by_variant
from rnagpb.model.backbone.entries import Entries
from rnagpb.model.joint import JointModel

if TYPE_CHECKING:
    from rnagpb.inference.ensemble import Ensemble

_KEPT_ROLE = 1e-6


class WholeMarginals(NamedTuple):
    log_z: float
    spans: Spans
    pair: Floats  # of each span
    variants: Floats  # places x variants


class WholeProblem:
    """One role problem with its conformers.

    A circle is two *cases*, one for each pucker of the sugar that its ends share. Anything else is one.
    """

    def __init__(
        self, joint: JointModel, roles: Problem, costs: ConformerCosts, likelihood: Floats | None = None
    ) -> None:
        """`likelihood`, places x 54, stands in for that of the evidence."""
        self.joint, self.roles, self.costs, self.codes = joint, roles, costs, costs.frame.codes
        likelihood = costs.likelihood if likelihood is None else likelihood
        self.cases = {0: likelihood}  # the likelihood, by the pucker before the first conformer
        if costs.frame.topology.circular:
            for pucker in (0, 1):
                closing = (
                    np.ones((len(self.codes), len(CONFORMERS))) if likelihood is None else likelihood.copy()
                )
                closing[-1] *= PUCKERS[:, 1] == pucker
                self.cases[pucker] = closing

    def problem(self, case: int = 0) -> Problem:
        entries = self.costs.entries(self.roles.costs.label < np.inf)
        return self.joint.problem(self.roles, entries, self.codes, self.cases[case], case)

    def _summed(self, case: int) -> tuple[Problem, Entries]:
        entries = self.costs.entries(self.roles.costs.label < np.inf)
        return self.joint.summed_problem(self.roles, entries, self.codes, self.cases[case], case), entries

    def log_partition(self) -> float:
        return float(np.logaddexp.reduce([sweep.log_partition(self._summed(case)[0]) for case in self.cases]))

    def marginals(self, *, single: bool = False) -> WholeMarginals:
        parts = []
        for case, likelihood in self.cases.items():
            problem, entries = self._summed(case)
            try:
                found = sweep.marginals(problem, span_values=False, single_precision=single)
            except InfeasibleError:
                continue
            variants = by_variant(
                self.joint.conformers_by_family(found.label, entries, self.codes, likelihood)
            )
            parts.append(WholeMarginals(found.log_z, found.spans, found.span, variants))
        if not parts:
            raise InfeasibleError
        log_z = float(np.logaddexp.reduce([part.log_z for part in parts]))
        shares = np.exp([part.log_z - log_z for part in parts])
        pair, variants = (np.tensordot(shares, [part[field] for part in parts], 1) for field in (2, 3))
        return WholeMarginals(log_z, parts[0].spans, pair, variants)

    def best(self, solver: str) -> tuple[Solution, Ints]:
        """The labeling of least energy, and its conformers."""
        solutions = {}
        for case, likelihood in self.cases.items():
            entries = self.costs.entries(self.roles.costs.label < np.inf)
            solutions[case] = self.joint.best(self.roles, entries, self.codes, likelihood, case, solver)
        case = min(solutions, key=lambda case: solutions[case].energy)
        if solutions[case].energy == np.inf:
            raise InfeasibleError
        return solutions[case], self.joint.conformers_in(solutions[case], self.codes, self.cases[case])

    def sample(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Solution, Ints]]:
        """A stream of exact draws, each with its conformers."""
        problems = [self.problem(case) for case in self.cases]
        second_share = 0.0
        if len(problems) > 1:
            log_z = [sweep.log_partition(problem) for problem in problems]
            if max(log_z) == -np.inf:
                raise InfeasibleError
            second_share = np.exp(log_z[1] - np.logaddexp.reduce(log_z))
        streams = [sweep.draws(problem, count, rng) for problem in problems]

        def draw() -> tuple[Solution, Ints]:
            case = int(second_share > 0.0 and rng.random() < second_share)
            solution = next(streams[case])
            return solution, self.joint.conformers_in(solution, self.codes, self.cases[case], rng)

        return (draw() for _ in range(count))


def conformers_given(ensemble: "Ensemble", likelihoods: Iterable[Floats]) -> Iterator[Floats]:
    """n x 54 probabilities under each n x 54 likelihood, over the roles that are possible without it."""
    frame, roles = ensemble.frame, ensemble.role_problem()
    label = np.where(ensemble.role_probability >= _KEPT_ROLE, roles.costs.label, np.inf)
    roles, costs = roles.with_costs(label=label), ensemble.conformer_costs()
    for likelihood in likelihoods:
        whole = WholeProblem(ensemble.joint, roles, costs, frame.by_place(likelihood, 1.0))
        yield frame.by_position(by_conformer(whole.marginals().variants))
