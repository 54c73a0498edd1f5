"""The energy of a given labeling and derivation, and the costs that it pays."""

from collections.abc import Sequence

import numpy as np

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction, Solution
from rnagpb.gpb.schema import Counts, Ints, Schema
from rnagpb.gpb.solvers.span_costs import cost_of_uses, count_values, span_costs


def energy(problem: Problem, solution: Solution) -> float:
    """The energy of `solution` under `problem`: infinite if it is forbidden or does not derive its labels.

    With level costs, each interaction takes the level that makes the total least.

    >>> from rnagpb.gpb import Pattern
    >>> energy(Problem(3, ["a", "b"], [Pattern("ab", 0.5)]), Solution(0.0, ("a", "b", "b")))
    0.5
    """
    schema, costs = problem.schema, problem.costs
    labels, uses, table = _read(problem, solution)
    starts, patterns, allowed = _occurrences(schema, labels)
    grammar_cost = _derivation_cost if schema.is_context_free else _nesting_cost
    total = grammar_cost(schema, labels.tolist(), uses) if allowed else np.inf
    total += costs.label[np.arange(problem.length), labels].sum(dtype=np.float64)
    total += costs.pattern[starts, patterns].sum() + cost_of_uses(span_costs(problem), table)
    return float(total + costs.constant)


def counts(problem: Problem, solution: Solution) -> Counts:
    """How often `solution` pays each entry of `problem.costs`: the gradient of its energy."""
    labels, _, table = _read(problem, solution)
    label, pattern = np.zeros(problem.costs.label.shape), np.zeros(problem.costs.pattern.shape)
    label[np.arange(problem.length), labels] = 1.0
    starts, patterns, _ = _occurrences(problem.schema, labels)
    pattern[starts, patterns] = 1.0
    pattern[:, automaton_of(problem.schema).pattern_lengths == 0] = 1.0
    return Counts(label, pattern, count_values(span_costs(problem), table, np.ones(len(table))))


def _read(problem: Problem, solution: Solution) -> tuple[Ints, Sequence[Interaction], Ints]:
    schema = problem.schema
    if len(solution.labels) != problem.length:
        raise ProblemError(f"the solution has {len(solution.labels)} labels, expected {problem.length}")
    labels = np.array(schema.label_numbers(solution.labels), dtype=np.int64)
    uses = solution.derivation if schema.is_context_free else solution.interactions
    table = np.array(uses, dtype=np.int64).reshape(len(uses), 3)
    rule, first, last = table.T
    rule_count = len(schema.productions or schema.rules)
    outside = (rule < 0) | (rule >= rule_count) | (first < 0) | (last < first - 1) | (last >= problem.length)
    if outside.any():
        raise ProblemError(
            f"{table[outside][0].tolist()} is not [rule, first, last] of a problem with {rule_count} rules "
            f"and {problem.length} positions"
        )
    return labels, uses, table


def _occurrences(schema: Schema, labels: Ints) -> tuple[Ints, Ints, bool]:
    """The start and number of each pattern in `labels`, and whether no forbidden word occurs."""
    automaton = automaton_of(schema)
    charges = _walk(automaton.target, automaton.charge, automaton.label_class[labels])
    begins = automaton.charge_offsets[charges]
    sizes = automaton.charge_offsets[charges + 1] - begins
    ends = np.repeat(np.arange(len(charges)), sizes)
    patterns = automaton.charge_patterns[np.arange(len(ends)) + (begins + sizes - np.cumsum(sizes))[ends]]
    return ends + 1 - automaton.pattern_lengths[patterns], patterns, len(charges) == len(labels)


@kernel
def _walk(target: Ints, charge: Ints, classes: Ints) -> Ints:
    """The charge of each step, up to the first that ends a forbidden word."""
    charges = np.empty(len(classes), np.int64)
    state = 0
    for i in range(len(classes)):
        charges[i] = charge[state, classes[i]]
        state = target[state, classes[i]]
        if state < 0:
            return charges[:i]
    return charges


def _nesting_cost(schema: Schema, labels: list[int], interactions: Sequence[Interaction]) -> float:
    """The least level cost, or infinity unless the interactions fit the labels and nest within the depth."""
    plain = np.ones(len(labels), dtype=bool)
    levels = (schema.depth or 0) if schema.has_level_costs else 0
    # Finished interactions, leftmost on top: first, last, height, and least cost by highest level allowed.
    done: list[tuple[int, int, int, list[float]]] = []
    for number, first, last in sorted(interactions, key=lambda use: -use[1]):
        rule = schema.rules[number]
        inner_first, inner_stop = first + len(rule.left), last + 1 - len(rule.right)
        ends = [*range(first, inner_first), *range(inner_stop, last + 1)]
        if inner_first > inner_stop or any(
            labels[i] not in place for i, place in zip(ends, rule.left + rule.right, strict=True)
        ):
            return np.inf
        plain[first:inner_first] = plain[inner_stop : last + 1] = False
        inside = []
        while done and done[-1][0] <= last:
            inside.append(done.pop())
        height = 1 + max((child[2] for child in inside), default=0)
        if inside and (inside[0][0] < inner_first or inside[-1][1] >= inner_stop):
            return np.inf
        if schema.depth is not None and height > schema.depth:
            return np.inf
        least = [np.inf]
        for below in range(levels):
            own = rule.level_costs[below] if rule.level_costs else 0.0
            least.append(min(least[-1], own + sum(child[3][below] for child in inside)))
        done.append((first, last, height, least))
    if not schema.bound.isdisjoint(labels[i] for i in np.flatnonzero(plain).tolist()):
        return np.inf
    return sum(outermost[3][levels] for outermost in done) if levels else 0.0


def _derivation_cost(schema: Schema, labels: list[int], derivation: Sequence[Interaction]) -> float:
    """Zero if `derivation` is a leftmost derivation of `labels` with the right spans, else infinite."""
    uses, position = list(reversed(derivation)), 0
    pending: list[str | frozenset[int] | int | None] = [schema.start]  # a number is where a rule must stop
    while pending:
        symbol = pending.pop()
        if isinstance(symbol, frozenset):
            fits = position < len(labels) and labels[position] in symbol
            position += 1
        elif isinstance(symbol, int):
            fits = symbol == position
        elif fits := bool(uses):
            number, first, last = uses.pop()
            fits = schema.productions[number].lhs == symbol and first == position
            pending += [int(last) + 1, *reversed(schema.productions[number].rhs)]
        if not fits:
            return np.inf
    return 0.0 if position == len(labels) and not uses else np.inf
