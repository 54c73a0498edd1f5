"""The automaton unrolled along the sequence: the paper's set of pattern prefixes, as an acyclic graph.

A node is a state at a boundary between positions. Only nodes on some path of finite cost are kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import StepCosts, step_costs
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Floats, Ints

SHORTEN = "use a shorter sequence, fewer patterns or another solver"
PLAIN = 0  # the word of one free label; the left and right words of rule r are 2r + 1 and 2r + 2


class Lattice(NamedTuple):
    """Nodes are numbered from left to right, and node 0 is the start."""

    starts: Ints  # the nodes before position i are starts[i]:starts[i + 1]
    boundary: Ints  # by node
    offsets: Ints  # the edges out of node a are offsets[a]:offsets[a + 1]
    target: Ints
    label_class: Ints
    charge: Ints
    cost: Floats


class WordArcs(NamedTuple):
    """The cheapest way to read each word of an interaction grammar from one node to another."""

    offsets: Ints  # words x (nodes + 1)
    target: Ints
    cost: Floats
    lengths: Ints  # by word


def build_lattice(problem: Problem, *, summed: bool) -> tuple[Lattice, StepCosts]:
    automaton = automaton_of(problem.schema)
    states, classes = automaton.target.shape
    per_position = 9.0 * states + 8.0 * (classes + len(automaton.charge_offsets))
    require_memory(problem.length * per_position, "the graph of pattern states", SHORTEN)
    steps = step_costs(automaton, problem.costs, summed=summed)
    live, edges = _live_states(automaton.target, automaton.charge, *steps)
    require_memory(32.0 * (edges + live.sum()), "the graph of pattern states", SHORTEN)
    boundary = np.ascontiguousarray(np.nonzero(live)[0])
    node = np.where(live, np.cumsum(live).reshape(live.shape) - 1, -1)
    starts = np.searchsorted(boundary, np.arange(problem.length + 2))
    numbers = [np.zeros(size, dtype=np.int64) for size in (len(boundary) + 1, edges, edges, edges)]
    lattice = Lattice(starts, boundary, numbers[0], numbers[1], numbers[2], numbers[3], np.empty(edges))
    _list_edges(automaton.target, automaton.charge, *steps, node, lattice)
    return lattice, steps


def word_arcs(problem: Problem, lattice: Lattice) -> WordArcs:
    schema, automaton = problem.schema, automaton_of(problem.schema)
    if "words" not in schema.compiled:
        words = [(schema.free,), *(word for rule in schema.rules for word in (rule.left, rule.right))]
        matches = automaton.class_masks([place for word in words for place in word])
        schema.compiled["words"] = matches, np.array([len(word) for word in words], dtype=np.int64)
    matches, lengths = schema.compiled["words"]
    shape = (len(lengths), len(lattice.offsets))
    require_memory(8.0 * shape[0] * shape[1], "the table of rule words", SHORTEN)
    arcs = WordArcs(np.empty(shape, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0), lengths)
    count = _read_words(lattice, matches, arcs)
    require_memory(8.0 * shape[0] * shape[1] + 16.0 * count, "the table of rule words", SHORTEN)
    arcs = arcs._replace(target=np.empty(count, dtype=np.int64), cost=np.empty(count))
    _read_words(lattice, matches, arcs)
    return arcs


@kernel
def _live_states(
    target: Ints, charge: Ints, by_class: Floats, by_charge: Floats
) -> tuple[NDArray[np.bool_], int]:
    """The states at each boundary that the start reaches and that reach the end, and their edge count."""
    n, (states, classes) = len(by_class), target.shape
    live = np.zeros((n + 1, states), np.bool_)
    live[0, 0] = True
    for i in range(n):
        for state in range(states):
            for k in range(classes if live[i, state] else 0):
                if target[state, k] >= 0 and by_class[i, k] + by_charge[i, charge[state, k]] < np.inf:
                    live[i + 1, target[state, k]] = True
    edges = 0
    for i in range(n - 1, -1, -1):
        for state in range(states):
            before = edges
            for k in range(classes if live[i, state] else 0):
                if target[state, k] >= 0 and live[i + 1, target[state, k]]:
                    edges += by_class[i, k] + by_charge[i, charge[state, k]] < np.inf
            live[i, state] = edges > before
    live[0, 0] = True
    return live, edges


@kernel
def _list_edges(
    target: Ints, charge: Ints, by_class: Floats, by_charge: Floats, node: Ints, lattice: Lattice
) -> None:
    edge = 0
    for i in range(len(node)):
        for state in range(len(target)):
            if node[i, state] < 0:
                continue
            for k in range(target.shape[1] if i < len(by_class) else 0):
                cost = by_class[i, k] + by_charge[i, charge[state, k]]
                if target[state, k] >= 0 and node[i + 1, target[state, k]] >= 0 and cost < np.inf:
                    lattice.target[edge] = node[i + 1, target[state, k]]
                    lattice.label_class[edge] = k
                    lattice.charge[edge] = charge[state, k]
                    lattice.cost[edge] = cost
                    edge += 1
            lattice.offsets[node[i, state] + 1] = edge


@kernel
def _read_words(lattice: Lattice, matches: NDArray[np.bool_], arcs: WordArcs) -> int:
    """Count the arcs, and fill in as many as `arcs` has room for."""
    nodes = len(lattice.boundary)
    cost, queue = np.full(nodes, np.inf), np.empty(nodes, np.int64)
    count = first_place = 0
    for word in range(len(arcs.lengths)):
        for source in range(nodes):
            arcs.offsets[word, source] = count
            cost[source], queue[0] = 0.0, source
            begin, end = 0, 1
            for place in range(first_place, first_place + arcs.lengths[word]):
                frontier_end = end
                for slot in range(begin, frontier_end):
                    node = queue[slot]
                    for edge in range(lattice.offsets[node], lattice.offsets[node + 1]):
                        reached, total = lattice.target[edge], cost[node] + lattice.cost[edge]
                        if matches[place, lattice.label_class[edge]] and total < cost[reached]:
                            if cost[reached] == np.inf:
                                queue[end] = reached
                                end += 1
                            cost[reached] = total
                    cost[node] = np.inf
                begin = frontier_end
            for slot in range(begin, end):
                if count < len(arcs.target):
                    arcs.target[count], arcs.cost[count] = queue[slot], cost[queue[slot]]
                cost[queue[slot]] = np.inf
                count += 1
        arcs.offsets[word, nodes] = count
        first_place += arcs.lengths[word]
    return count
