"""The filled messages of one problem, and the probabilities that they give."""

import numpy as np

from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.lattice import SHORTEN, build_lattice
from rnagpb.gpb.automata.steps import spread_counts
from rnagpb.gpb.errors import DivergenceError, InfeasibleError
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Marginals
from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.gpb.solvers.general import passes
from rnagpb.gpb.solvers.general.empty import EmptyRules, expected_uses, least_costs, summed_costs
from rnagpb.gpb.solvers.general.layout import WHAT, plan_layout
from rnagpb.gpb.solvers.general.normal_form import Flags, normal_form
from rnagpb.gpb.solvers.span_costs import count_values, span_costs


class Chart:
    """Algorithm 1. `total` is the least energy or, if `summed`, -log Z; `ends` splits it by final node."""

    def __init__(self, problem: Problem, *, summed: bool, outside: bool = False) -> None:
        boundaries = problem.length + 1
        tables = 3 + (5 * len(problem.schema.rule_terms) if outside else 0)
        require_memory(8.0 * tables * boundaries**2, WHAT, SHORTEN)
        self.problem, self.summed = problem, summed
        self.form = form = normal_form(problem.schema, problem.length)
        self.lattice, self._steps = build_lattice(problem, summed=summed)
        layout, size = plan_layout(form, self.lattice, copies=1 + outside)
        rules, costs = form.rules, span_costs(problem)
        self.vanishing = np.flatnonzero(rules.shortest[rules.left] + rules.shortest[rules.right] == 0)
        self._vanishing_costs = passes.empty_rule_costs(rules, costs, self.vanishing, boundaries)
        empty, self.best_empty_rule = self._solve_empty()

        values = np.full(size, np.inf)
        self._empties, self._terminals = passes.leaf_cells(rules, layout, self.lattice, form.matches)
        cells, symbols, nodes = self._empties.T
        values[cells] = empty[layout.boundary[nodes], symbols]
        cells, edges = self._terminals.T
        values[cells] = -np.inf
        (np.logaddexp if summed else np.maximum).at(values, cells, -self.lattice.cost[edges])
        values[cells] *= -1.0
        self.messages = passes.Messages(rules, layout, costs, empty, values)
        diverges = passes.inside(self.messages, summed)

        self._roots = passes.root_cells(rules, layout, form.start)
        self.ends = np.full(len(self._roots), np.inf)
        self.ends[self._roots >= 0] = values[self._roots[self._roots >= 0]] + problem.costs.constant
        self.total = float(-np.logaddexp.reduce(-self.ends) if summed else self.ends.min(initial=np.inf))
        if self.total == -np.inf:
            raise self._divergence(diverges, np.isneginf(empty).any(axis=0) & rules.cyclic)

    def empty_rules(self, boundary: int) -> EmptyRules:
        rules, chosen = self.form.rules, self.vanishing
        return EmptyRules(
            rules.lhs[chosen], rules.left[chosen], rules.right[chosen], self._vanishing_costs[boundary]
        )

    def _solve_empty(self) -> tuple[Floats, Ints]:
        known = np.where(self.form.rules.longest == 0, 0.0, np.inf)
        solved = {}
        for boundary, costs in enumerate(self._vanishing_costs):
            if costs.tobytes() not in solved:
                rules = self.empty_rules(boundary)
                least, best = least_costs(rules, known)
                solved[costs.tobytes()] = summed_costs(rules, least) if self.summed else least, best
        empty, best_rules = zip(*(solved[costs.tobytes()] for costs in self._vanishing_costs), strict=True)
        return np.array(empty), np.array(best_rules)

    def _divergence(self, on_labels: Flags, on_nothing: Flags) -> DivergenceError:
        group_end = self.form.rules.group_end
        culprit = group_end[(on_nothing if on_nothing.any() else on_labels).argmax()]
        names = (self.form.names[symbol] for symbol in np.flatnonzero(group_end == culprit))
        listed = ", ".join(sorted(repr(name) for name in names if isinstance(name, str)))
        cycle = f"{listed} can be rewritten without end, by unit or empty rules that read no label,"
        if self.summed:
            return DivergenceError(
                f"the sum over derivations diverges: {cycle} and the weights exp(-cost) of those cycles "
                "do not shrink; raise their costs"
            )
        return DivergenceError(f"the energy has no minimum: {cycle} at a negative cost each time round")

    def marginals(self, *, by_rule: bool) -> Marginals:
        if self.total == np.inf:
            raise InfeasibleError
        problem, n = self.problem, self.problem.length
        flow = np.zeros(len(self.messages.values))
        flow[self._roots[self._roots >= 0]] = np.exp(self.total - self.ends[self._roots >= 0])
        uses = np.zeros((len(problem.schema.rule_terms), n + 1, n + 1))
        passes.outside(self.messages, flow, uses)
        if problem.schema.is_context_free:
            self._count_empty_uses(flow, uses)
        label, pattern = spread_counts(
            automaton_of(problem.schema), problem.costs, self._steps, *self._step_counts(flow)
        )
        used = np.ascontiguousarray(np.argwhere(uses) - [0, 0, 1], dtype=np.int64)
        span_values = count_values(self.messages.costs, used, uses[uses != 0])
        spans = problem.costs.spans or Spans.of(
            n, *np.triu_indices(n, 0 if problem.schema.is_context_free else 1)
        )
        rule = uses[:, spans.first, spans.last + 1]
        return Marginals(
            label, pattern, span_values, -self.total, spans, rule.sum(axis=0), rule if by_rule else None
        )

    def _step_counts(self, flow: Floats) -> tuple[Floats, Floats]:
        lattice, (cells, edges) = self.lattice, self._terminals.T
        shares = flow[cells] * np.exp(self.messages.values[cells] - lattice.cost[edges])
        positions = lattice.boundary[lattice.target[edges]] - 1
        by_class, by_charge = np.zeros_like(self._steps.by_class), np.zeros_like(self._steps.by_charge)
        np.add.at(by_class, (positions, lattice.label_class[edges]), shares)
        np.add.at(by_charge, (positions, lattice.charge[edges]), shares)
        return by_class, by_charge

    def _count_empty_uses(self, flow: Floats, uses: Floats) -> None:
        origin = self.form.rules.origin[self.vanishing]
        if not len(origin):
            return
        cells, symbols, nodes = self._empties.T
        entering = np.zeros_like(self.messages.empty)
        np.add.at(entering, (self.lattice.boundary[nodes], symbols), flow[cells])
        for boundary, costs in enumerate(self.messages.empty):
            expected = expected_uses(self.empty_rules(boundary), costs, entering[boundary])
            uses[origin[origin >= 0], boundary, boundary] = expected[origin >= 0]
