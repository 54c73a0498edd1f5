"""The distribution over structures and backbones of one RNA, given its evidence."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Marginals, Solution
from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.constraint import Constraint
from rnagpb.inference.decode import partners_in
from rnagpb.inference.evidence import Evidence
from rnagpb.inference.options import DEFAULT_SPAN, Options
from rnagpb.inference.propagation import propagate
from rnagpb.model.backbone.angles import by_conformer, by_variant
from rnagpb.model.features import LETTERS
from rnagpb.model.model import Model
from rnagpb.model.pairs.grammar import role_schema
from rnagpb.model.pairs.role_costs import role_costs
from rnagpb.model.pairs.roles import ROLES
from rnagpb.rna.sequence import encode

SWEEP_TOLERANCE = 1e-9
LISTED_PAIR = 1e-6  # less probable pairs are not reported, unless the run is exact
# The best labeling is sought among the pairs and roles this probable, with all costs multiplied by this.
KEPT_FOR_BEST, SHARPNESS_FOR_BEST = 1e-3, 1.5
# A linker has this many unpaired bases, and two of them are equal with this chance; at random it is 0.25.
_LINKER_LENGTH, _LINKER_SAMENESS = 40, 0.4

_BYTES_PER_SPAN, _PAIRABLE_SHARE = 30, 0.5
_ROLE_ARRAYS = 12  # how many arrays of n x roles are alive at once
_LABEL_BYTES = 25  # for each position and label of the whole problem
_ENTRY_BYTES = 260  # for the conformers' weights of each position and role, when a minimum is not pruned


class Probabilities(NamedTuple):
    log_z: float
    spans: Spans
    pair: Floats  # of each span
    variants: Floats  # the conformers, with 1a split as in `angles`
    conformers: Floats  # n x 54


def _in_linker(codes: Ints, paired: NDArray[np.bool_]) -> NDArray[np.bool_]:
    stretch = np.cumsum(paired)
    counts = np.bincount(stretch * LETTERS + codes, ~paired, (stretch[-1] + 1) * LETTERS).reshape(-1, LETTERS)
    length = counts.sum(axis=1)
    linkers = (length >= _LINKER_LENGTH) & ((counts**2).sum(axis=1) >= _LINKER_SAMENESS * length**2)
    return ~paired & linkers[stretch]


class Ensemble:
    """Builds one RNA's problems and solves them. Pruning applies unless `options.exact`."""

    def __init__(
        self, sequence: str, model: Model, options: Options, evidence: Evidence, max_span: int
    ) -> None:
        self.model, self.options, self.evidence, self.max_span = model, options, evidence, max_span
        self.codes = encode(sequence)
        # Known conformers move the pairs, so what is probable without them is no guide to pruning.
        self.exact = options.exact or evidence.likelihood is not None
        self.must_pair = np.zeros(len(sequence), dtype=bool)
        if evidence.constraint is not None:
            self.must_pair = evidence.constraint.must_pair

    def _require_memory(self, role_bytes: int = 0, *, summed: bool, whole: bool = False) -> None:
        """For the role problem or the `whole` one, with more bytes for each position and role."""
        n, depth = len(self.codes), self.options.depth
        if n <= DEFAULT_SPAN:  # these arrays are small, and the sweep checks its own
            return
        schema = self.model.joint.schema(depth, grouped=not summed) if whole else role_schema(depth)
        arrays = n * (
            len(ROLES) * (8.0 * _ROLE_ARRAYS + role_bytes) + _LABEL_BYTES * whole * len(schema.labels)
        )
        spans = _BYTES_PER_SPAN * _PAIRABLE_SHARE * self.max_span * (n - self.max_span / 2)
        ways = ["split the sequence"]
        ways += ["do without exact and known conformers"] * self.exact
        ways += [f"set a maximum span below {self.max_span:,}"] * (self.max_span > DEFAULT_SPAN // 6)
        needed = arrays + spans + sweep.memory_needed(schema, n, self.max_span, summed=summed)
        require_memory(needed, f"an RNA of {n:,} nt", ", or ".join(reversed(ways)))

    def role_problem(self) -> Problem:
        """The problem with its conformers summed out, and so without any evidence about them."""
        self._require_memory(summed=True)
        pairing, evidence = self.model.pairing, self.evidence
        label = evidence.role_costs(role_costs(pairing.weights, self.codes).costs, self.model.shape_cost)
        problem = pairing.problem(self.codes, depth=self.options.depth, max_span=self.max_span, label=label)
        return problem if evidence.constraint is None else evidence.constraint.restrict(problem)

    def joint_problem(self, roles: Problem | None = None) -> Problem:
        """The whole model. `roles` may be a restricted role problem."""
        if roles is None:
            self._require_memory(summed=True, whole=True)
            roles = self.role_problem()
        return self.model.joint.problem(roles, self.codes, self.evidence.likelihood)

    def _role_marginals(self, roles: Problem) -> Marginals:
        tolerance = SWEEP_TOLERANCE if self.evidence.constraint is None else 0.0
        with self._explained():
            return sweep.marginals(roles, span_values=False, tolerance=tolerance)

    def pruned(
        self, roles: Problem, least: float, bias: Floats | float = 0.0, sharpness: float = 1.0
    ) -> Problem:
        """`roles` without the pairs and roles that are less probable than `least` under altered costs."""
        label, span_values = sharpness * (roles.costs.label + bias), sharpness * roles.costs.span_values
        found = self._role_marginals(roles.with_costs(label=label, span_values=span_values))
        label = np.where(found.label >= least, roles.costs.label, np.inf)
        return roles.with_costs(label=label, spans=found.spans.select(found.span >= least))

    @cached_property
    def probabilities(self) -> Probabilities:
        if self.exact:
            with self._explained():
                found = sweep.marginals(self.joint_problem(), span_values=False)
            joint, likelihood = self.model.joint, self.evidence.likelihood
            variants = by_variant(joint.conformers_by_family(found.label, self.codes, likelihood))
        else:
            found = self._role_marginals(self.role_problem())
            variants = propagate(self.model.backbone, self.codes, found.label)
        listed = found.span > (0.0 if self.exact or self.must_pair.any() else LISTED_PAIR)
        spans, pair = found.spans.select(listed), np.minimum(found.span[listed], 1.0)
        return Probabilities(found.log_z, spans, pair, variants, by_conformer(variants))

    def best(self) -> Solution:
        """The labeling of least energy."""
        solver = "sweep" if self.options.solver == "auto" else self.options.solver
        if not self.exact and (solution := self._best_pruned(solver)).energy < np.inf:
            return solution
        self._require_memory(_ENTRY_BYTES, summed=False, whole=True)
        solution = self.model.joint.best(self.role_problem(), self.codes, self.evidence.likelihood, solver)
        if solution.energy == np.inf:
            raise InputError(self._why_infeasible())
        return solution

    def _best_pruned(self, solver: str) -> Solution:
        self._require_memory(summed=False, whole=True)
        roles, joint = self.role_problem(), self.model.joint

        def best_given(bias: Floats) -> Solution:
            kept = self.pruned(roles, KEPT_FOR_BEST, bias, SHARPNESS_FOR_BEST)
            return joint.best(kept, self.codes, None, solver)

        # The best labeling pays for each role's likeliest conformer, which is surer in a helix.
        bias = joint.typical_cost[self.codes]
        solution = best_given(bias)
        if solution.energy == np.inf:
            return solution
        # Along a linker, such as poly-A, the typical cost is wrong the same way at every base.
        linker = _in_linker(self.codes, partners_in(solution) >= 0)
        if not linker.any():
            return solution
        bias[linker] = joint.least_costs(self.codes, linker)
        return min(solution, best_given(bias), key=lambda found: found.energy)

    def sample(self, count: int, rng: np.random.Generator) -> list[Solution]:
        """Exact draws, never pruned."""
        with self._explained():
            return sweep.sample(self.joint_problem(), count, rng)

    def log_probability(self, partners: NDArray[np.int64]) -> float:
        """Of one representable structure, whatever its backbone."""
        roles = self.role_problem()
        problems = [Constraint.of_structure(partners).restrict(roles), roles]
        if self.evidence.likelihood is not None:
            problems = [self.joint_problem(problems[0]), self.joint_problem()]
        own, every = map(sweep.log_partition, problems)
        if every == -np.inf:
            raise InputError(self._why_infeasible())
        return min(own - every, 0.0)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InfeasibleError:
            raise InputError(self._why_infeasible()) from None

    def _why_infeasible(self) -> str:
        """Name the first position whose pairing cannot be had together with those before it."""
        constraint = self.evidence.constraint
        assert constraint is not None  # else the open chain is always possible
        forced = np.flatnonzero(constraint.must_pair)
        free = self.model.pairing.problem(self.codes, depth=self.options.depth, max_span=self.max_span)
        low, high = 0, len(forced) - 1
        while low < high:
            middle = (low + high) // 2
            if sweep.minimise(constraint.requiring_only(forced[: middle + 1]).restrict(free)).energy < np.inf:
                low = middle + 1
            else:
                high = middle
        limit = "" if self.options.depth is None else f" within a depth of {self.options.depth}"
        return f"the structure asked for cannot hold{limit}: position {forced[low] + 1} cannot be paired"
