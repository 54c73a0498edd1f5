"""The paper's quadratic algorithm for depth 1: one shortest path, whose edges are labels and interactions.

The edges that start at a position are found when the path gets there, so memory stays linear.
"""

import numpy as np

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.automata.automaton import states_after_left_words
from rnagpb.gpb.automata.lattice import PLAIN, Lattice, WordArcs, build_lattice, word_arcs
from rnagpb.gpb.memory import ALL_SPANS_BYTES, memory_limit
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction, Solution
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.linear import label_interactions
from rnagpb.gpb.solvers.span_costs import SpanCosts, level_costs, span_cost, span_costs

_BREAK_EVEN = 4  # the measured number of states after a left word at which the sweep takes as long


def minimise(problem: Problem) -> Solution:
    lattice, _ = build_lattice(problem, summed=False)
    extra = level_costs(problem.schema, 1) if problem.schema.depth == 1 else np.empty(0)
    best, previous, rule = _shortest_paths(lattice, word_arcs(problem, lattice), span_costs(problem), extra)
    ends = best[lattice.starts[-2] :]
    if ends.min(initial=np.inf) == np.inf:
        return Solution(np.inf)
    node, interactions = int(lattice.starts[-2] + ends.argmin()), []
    while node:
        if rule[node] >= 0:
            first, stop = lattice.boundary[[previous[node], node]].tolist()
            interactions.append(Interaction(int(rule[node]), first, stop - 1))
        node = previous[node]
    return label_interactions(problem, interactions, float(ends.min() + problem.costs.constant))


def outruns_sweep(problem: Problem) -> bool:
    """A guess at which is faster. This solver also wins where the sweep's spans would not fit with ease."""
    fits = ALL_SPANS_BYTES * problem.length**2 < memory_limit() / 4
    return not fits or states_after_left_words(problem.schema) > _BREAK_EVEN


@kernel
def _shortest_paths(
    lattice: Lattice, arcs: WordArcs, costs: SpanCosts, extra: Floats
) -> tuple[Floats, Ints, Ints]:
    """For each node the least cost, the node before it, and the rule that joins them (-1 for a label)."""
    starts, n, nodes = lattice.starts, len(lattice.starts) - 2, len(lattice.boundary)
    best, inside = np.full(nodes, np.inf), np.full(nodes, np.inf)
    previous, by_rule, origin = (
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
    )
    best[0] = 0.0
    for first in range(n):
        for node in range(starts[first], starts[first + 1]):
            for arc in range(arcs.offsets[PLAIN, node], arcs.offsets[PLAIN, node + 1]):
                target, total = arcs.target[arc], best[node] + arcs.cost[arc]
                if total < best[target]:
                    best[target], previous[target], by_rule[target] = total, node, -1
        for rule in range(len(extra)):
            left, right, furthest = 2 * rule + 1, 2 * rule + 2, -1
            for node in range(starts[first], starts[first + 1]):
                for arc in range(arcs.offsets[left, node], arcs.offsets[left, node + 1]):
                    target, total = arcs.target[arc], best[node] + arcs.cost[arc]
                    if total < inside[target]:
                        inside[target], origin[target], furthest = total, node, max(furthest, target)
            for stop in range(first + arcs.lengths[left], n + 1):
                if starts[stop] > furthest:
                    break
                last = stop + arcs.lengths[right] - 1
                own = span_cost(costs, rule, first, last) + extra[rule] if last < n else np.inf
                for node in range(starts[stop], starts[stop + 1]):
                    so_far, inside[node] = inside[node], np.inf
                    for arc in range(arcs.offsets[PLAIN, node], arcs.offsets[PLAIN, node + 1]):
                        target, total = arcs.target[arc], so_far + arcs.cost[arc]
                        if total < inside[target]:
                            inside[target], origin[target], furthest = (
                                total,
                                origin[node],
                                max(furthest, target),
                            )
                    for arc in range(arcs.offsets[right, node], arcs.offsets[right, node + 1]):
                        target, total = arcs.target[arc], so_far + arcs.cost[arc] + own
                        if total < best[target]:
                            best[target], previous[target], by_rule[target] = total, origin[node], rule
    return best, previous, by_rule
