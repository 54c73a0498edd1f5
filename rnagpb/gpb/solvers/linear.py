"""The paper's linear-time algorithm for depth 1, which also serves a pattern-based CRF without rules.

A state pairs one of the automaton's with a dot: outside any interaction, or at some point of a rule. Each
labeling with a set of interactions is one path, so the same machine gives sums and samples.
"""

from collections.abc import Sequence

import numpy as np

from rnagpb.gpb.automata import chain
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import StepCosts, choose_labels, spread_counts, step_costs
from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction, Marginals, Solution
from rnagpb.gpb.schema import Floats, Ints, Place, RuleShape, Schema, Spans

_OUTSIDE = _NO_EVENT = 0  # rule r opens with event 2r + 1 and closes with event 2r + 2
_Move = tuple[int, int, Place, int]  # from a dot to a dot, reading a place, with an event


def minimise(problem: Problem) -> Solution:
    machine, costs, table, total = _run(problem, summed=False)
    if total == np.inf:
        return Solution(np.inf)
    return _solution(problem, machine, chain.trace(machine, costs, table, np.empty(0)), total)


def log_partition(problem: Problem) -> float:
    return -_run(problem, summed=True)[3]


def sample(problem: Problem, count: int, rng: np.random.Generator) -> list[Solution]:
    machine, costs, table, total = _run(problem, summed=True)
    if total == np.inf:
        raise InfeasibleError
    paths = (chain.trace(machine, costs, table, rng.random(len(table))) for _ in range(count))
    return [_solution(problem, machine, arcs, np.nan, rng) for arcs in paths]


def marginals(problem: Problem, *, by_rule: bool = False) -> Marginals:
    """For a problem without rules."""
    machine, costs, table, total = _run(problem, summed=True, outputs=True)
    if total == np.inf:
        raise InfeasibleError
    steps = StepCosts(costs.by_class, costs.by_charge)
    expected = np.zeros(steps.by_class.shape), np.zeros(steps.by_charge.shape)
    chain.count_steps(machine, costs, table, *expected)
    label, pattern = spread_counts(automaton_of(problem.schema), problem.costs, steps, *expected)
    spans = problem.costs.spans or Spans.of(problem.length, np.empty(0, int), np.empty(0, int))
    rule = np.zeros((0, len(spans.first))) if by_rule else None
    span_values = np.zeros(len(problem.costs.span_values))
    return Marginals(label, pattern, span_values, -total, spans, np.zeros(len(spans.first)), rule)


def label_interactions(problem: Problem, interactions: Sequence[Interaction], energy: float) -> Solution:
    """Complete a feasible set of interactions with its best labels."""
    schema, automaton = problem.schema, automaton_of(problem.schema)
    fits = np.zeros((problem.length, automaton.target.shape[1]), dtype=bool)
    fits[:, automaton.classes_of(schema.free)] = True
    for number, first, last in interactions:
        rule = schema.rules[number]
        for start, word in ((first, rule.left), (last + 1 - len(rule.right), rule.right)):
            for position, place in enumerate(word, start):
                fits[position] = False
                fits[position, automaton.classes_of(place)] = True
    if "any labels" not in schema.compiled:
        moves = [(_OUTSIDE, _OUTSIDE, schema.free | schema.bound, _NO_EVENT)]
        schema.compiled["any labels"] = _machine(schema, moves)
    machine = schema.compiled["any labels"]
    by_class, by_charge = step_costs(automaton, problem.costs, summed=False)
    costs = chain.ArcCosts(np.where(fits, by_class, np.inf), by_charge, np.zeros((problem.length, 1)))
    arcs = chain.trace(machine, costs, chain.forward(machine, costs, False)[0], np.empty(0))
    ordered = tuple(sorted(interactions, key=lambda interaction: interaction.first))
    return Solution(energy, _solution(problem, machine, arcs, energy).labels, ordered)


def _run(
    problem: Problem, *, summed: bool, outputs: bool = False
) -> tuple[chain.Machine, chain.ArcCosts, Floats, float]:
    schema, automaton = problem.schema, automaton_of(problem.schema)
    rules = schema.rules if schema.depth == 1 else ()
    if "dotted" not in schema.compiled:
        schema.compiled["dotted"] = _machine(schema, _dot_moves(rules, schema.free))
    machine = schema.compiled["dotted"]
    steps = automaton.target.shape[1] + len(automaton.charge_offsets)
    columns = len(machine.accepts) + steps + 2 * len(rules) + 8
    if outputs:
        columns += steps + len(schema.labels) + len(schema.patterns)
    require_memory(8.0 * problem.length * columns, "the linear solver", "split the sequence")
    costs = chain.ArcCosts(*step_costs(automaton, problem.costs, summed=summed), _event_costs(problem, rules))
    table, total = chain.forward(machine, costs, summed)
    return machine, costs, table, total + problem.costs.constant


def _dot_moves(rules: Sequence[RuleShape], free: Place) -> list[_Move]:
    moves, dots = [(_OUTSIDE, _OUTSIDE, free, _NO_EVENT)], 1
    for number, rule in enumerate(rules):
        word = rule.left + rule.right
        path = [_OUTSIDE, *range(dots, dots + len(word) - 1), _OUTSIDE]
        events = [2 * number + 1, *[_NO_EVENT] * (len(word) - 2), 2 * number + 2]
        moves += zip(path[:-1], path[1:], word, events, strict=True)
        moves.append((path[len(rule.left)], path[len(rule.left)], free, _NO_EVENT))
        dots += len(word) - 1
    return moves


def _machine(schema: Schema, moves: Sequence[_Move]) -> chain.Machine:
    """The product of the dots and the automaton, less the states that cannot be reached."""
    automaton = automaton_of(schema)
    states = len(automaton.target)
    classes = [automaton.classes_of(place) for _, _, place, _ in moves]
    arcs_by_class = (automaton.target >= 0).sum(axis=0)
    arc_count = sum(arcs_by_class[read].sum() for read in classes)
    require_memory(160.0 * arc_count, "the table of dotted states", "use fewer or shorter rules")
    parts = []
    for (dot, next_dot, _, event), read in zip(moves, classes, strict=True):
        state, column = np.nonzero(automaton.target[:, read] >= 0)
        step = state, read[column]
        ends = dot * states + state, next_dot * states + automaton.target[step]
        parts.append(np.array([*ends, step[1], automaton.charge[step], np.full(len(state), event)]))
    arcs = np.concatenate(parts, axis=1)
    reached = np.zeros(states * (1 + max(move[1] for move in moves)), dtype=bool)
    found = np.zeros(1, dtype=np.int64)
    while not reached[found].all():
        reached[found] = True
        found = arcs[1, reached[arcs[0]]]
    arcs = arcs[:, reached[arcs[0]]]
    arcs = np.ascontiguousarray(arcs[:, np.argsort(arcs[1], kind="stable")])
    kept = np.flatnonzero(reached)
    offsets = np.append(np.searchsorted(arcs[1], kept), arcs.shape[1])
    return chain.Machine(offsets, np.searchsorted(kept, arcs[0]), arcs[2], arcs[3], arcs[4], kept < states)


def _event_costs(problem: Problem, rules: Sequence[RuleShape]) -> Floats:
    """Each term of a rule's cost depends on one end only, and is paid there."""
    costs = problem.costs
    by_event = np.zeros((problem.length, 2 * len(rules) + 1))
    for number, rule in enumerate(rules):
        for term in rule.terms:
            first, last = costs.first_index[term], costs.last_index[term]
            by_event[:, 2 * number + (1 if (last == last[:1]).all() else 2)] += costs.span_values[
                first + last
            ]
        if rule.level_costs:
            by_event[:, 2 * number + 1] += rule.level_costs[0]
    return by_event


def _solution(
    problem: Problem,
    machine: chain.Machine,
    arcs: Ints,
    energy: float,
    rng: np.random.Generator | None = None,
) -> Solution:
    schema = problem.schema
    labels = choose_labels(automaton_of(schema), problem.costs, machine.label_class[arcs], rng)
    ends = np.flatnonzero(machine.event[arcs])
    rules = machine.event[arcs[ends[::2]]] // 2
    interactions = map(Interaction, rules.tolist(), ends[::2].tolist(), ends[1::2].tolist())
    return Solution(energy, schema.label_names(labels), tuple(interactions))
