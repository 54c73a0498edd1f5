"""The paper's Algorithm 2, for interaction grammars of limited depth.

Each level is an all-pairs shortest-path problem. Its edges are plain labels, lower levels' interactions,
and those that a vertical pass builds around the paths of the level below. The graph is acyclic, so sources
are taken from right to left, and an edge is extended only if it is *essential*: cheaper than every other
path between its ends. That is the bound of Karger, Koller and Phillips, without a heap or reweighting.
"""

from typing import NamedTuple

import numpy as np

from rnagpb.gpb._native.jit import bare_kernel, kernel
from rnagpb.gpb.automata.automaton import automaton_of, states_after_left_words
from rnagpb.gpb.automata.lattice import PLAIN, SHORTEN, Lattice, WordArcs, build_lattice, word_arcs
from rnagpb.gpb.memory import memory_limit, require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction, Solution
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.linear import label_interactions
from rnagpb.gpb.solvers.span_costs import SpanCosts, level_costs, span_cost, span_costs

_BREAK_EVEN = 500  # the measured ratio of step counts at which the sweep takes as long
_TIE = 1e-13  # an edge that beats a path by less than this share of its cost only ties, up to rounding
# An edge's fields: its target, its rule (-1 for a label), its level, and the two ends of the path inside it.
_TARGET, _LEVEL, _FIELD_COUNT = 0, 2, 5


class _Edges(NamedTuple):
    """The essential edges of a level. Those out of node a are `offsets[a + 1]:offsets[a]`."""

    offsets: Ints
    fields: Ints
    cost: Floats


class _Graph(NamedTuple):
    boundary: Ints
    rows: Ints  # the distance from node a to b >= a is at rows[a] + b
    arcs: WordArcs
    arc_source: Ints
    costs: SpanCosts


def minimise(problem: Problem) -> Solution:
    lattice, levels, from_start = _fill_levels(problem)
    ends = from_start[lattice.starts[-2] :]
    if ends.min(initial=np.inf) == np.inf:
        return Solution(np.inf)
    interactions = []
    pending = [(len(levels) - 1, 0, int(lattice.starts[-2] + ends.argmin()))]
    while pending:
        top, source, node = pending.pop()
        arrival, previous = _paths_from(levels[top], source, node)
        while node != source:
            _, rule, level, inner_source, inner_target = levels[top].fields[arrival[node - source]].tolist()
            stop, node = int(lattice.boundary[node]), int(previous[node - source])
            if rule >= 0:
                interactions.append(Interaction(rule, int(lattice.boundary[node]), stop - 1))
                pending.append((level - 1, inner_source, inner_target))
    return label_interactions(problem, interactions, float(ends.min() + problem.costs.constant))


def essential_edges(problem: Problem) -> list[int]:
    """The number of essential edges at each level from 0, which sets the running time.

    The list stops early where higher levels would change nothing.
    """
    return [len(level.cost) for level in _fill_levels(problem)[1]]


def outruns_sweep(problem: Problem) -> bool:
    """A guess at which is faster, provided that this solver's tables fit with ease.

    With s states, g of which can follow a left word, the sweep takes about n^3 g^2 s steps, and this n^2 s^2.
    """
    states = len(automaton_of(problem.schema).target)
    fits = 8.0 * (problem.length * states) ** 2 < memory_limit() / 4
    return fits and problem.length * states_after_left_words(problem.schema) ** 2 > _BREAK_EVEN * states


def _fill_levels(problem: Problem) -> tuple[Lattice, list[_Edges], Floats]:
    """The essential edges of each level, and the top level's distances from the start."""
    schema = problem.schema
    lattice, _ = build_lattice(problem, summed=False)
    nodes = len(lattice.boundary)
    pairs = nodes * (nodes + 1) // 2
    held = 16.0 * pairs
    require_memory(held, "the layered solver", SHORTEN)
    arcs = word_arcs(problem, lattice)
    arc_source = np.repeat(np.tile(np.arange(nodes), len(arcs.lengths)), np.diff(arcs.offsets).ravel())
    rows = np.cumsum(np.arange(nodes, 0, -1)) - nodes
    graph = _Graph(lattice.boundary, rows, arcs, arc_source, span_costs(problem))
    distance, below = np.empty(pairs), np.empty(pairs)
    levels: list[_Edges] = []
    edges = _room_for(0, np.zeros(nodes + 1, dtype=np.int64))
    depth = (schema.depth or 0) if schema.rules else 0
    for level in range(1 + (depth if schema.has_level_costs else min(depth, problem.length // 2))):
        distance, below, lower = below, distance, edges
        extra = level_costs(schema, level) if level else np.empty(0)
        edges, source = _room_for(0, np.zeros(nodes + 1, dtype=np.int64)), nodes - 1
        while source >= 0:
            capacity = 2 * max(len(edges.cost), len(lower.cost)) + 4 * nodes
            require_memory(held + 72.0 * capacity, "the layered solver", SHORTEN)
            edges = _room_for(capacity, edges.offsets, edges)
            source = _fill_level(graph, level, extra, lower, below, edges, distance, source)
        count = edges.offsets[0]
        edges = _Edges(edges.offsets, edges.fields[:count].copy(), edges.cost[:count].copy())
        levels.append(edges)
        held += edges.fields.nbytes + edges.cost.nbytes
        if not schema.has_level_costs and level and not (edges.fields[:, _LEVEL] == level).any():
            break
    return lattice, levels, distance[:nodes]


def _room_for(capacity: int, offsets: Ints, known: _Edges | None = None) -> _Edges:
    edges = _Edges(offsets, np.empty((capacity, _FIELD_COUNT), dtype=np.int64), np.empty(capacity))
    if known is not None:
        edges.fields[: len(known.cost)], edges.cost[: len(known.cost)] = known.fields, known.cost
    return edges


@kernel
def _fill_level(
    graph: _Graph,
    level: int,
    extra: Floats,
    lower: _Edges,
    below: Floats,
    edges: _Edges,
    distance: Floats,
    start: int,
) -> int:
    """Fill rows from `start` down to 0. Return -1, or the row to go on from when `edges` has more room."""
    nodes, rows, arcs = len(graph.rows), graph.rows, graph.arcs
    offer, detail = np.full(nodes, np.inf), np.empty((nodes, _FIELD_COUNT), np.int64)
    for source in range(start, -1, -1):
        count = edges.offsets[source + 1]
        if count + nodes > len(edges.cost):
            return source
        if level == 0:
            for arc in range(arcs.offsets[PLAIN, source], arcs.offsets[PLAIN, source + 1]):
                _record(offer, detail, arcs.cost[arc], (arcs.target[arc], -1, level, -1, -1))
        for edge in range(lower.offsets[source + 1], lower.offsets[source]):
            old = lower.fields[edge]
            _record(offer, detail, lower.cost[edge], (old[0], old[1], old[2], old[3], old[4]))
        _vertical_pass(graph, level, extra, below, source, offer, detail)
        row = distance[rows[source] : rows[source] + nodes]
        for target in range(source, nodes):
            row[target] = np.inf
        row[source] = 0.0
        for target in range(source + 1, nodes):
            cost = offer[target]
            if cost == np.inf:
                continue
            offer[target] = np.inf
            if cost + _TIE * (1.0 + abs(cost)) < row[target]:
                edges.cost[count] = cost
                for field in range(_FIELD_COUNT):
                    edges.fields[count, field] = detail[target, field]
                count += 1
                _extend(row[target:], cost, distance[rows[target] + target : rows[target] + nodes])
        edges.offsets[source] = count
    return -1


@bare_kernel
def _record(offer: Floats, detail: Ints, cost: float, fields: tuple[int, int, int, int, int]) -> None:
    offer[fields[_TARGET]] = cost
    for field in range(_FIELD_COUNT):
        detail[fields[_TARGET], field] = fields[field]


@bare_kernel
def _extend(row: Floats, cost: float, onward: Floats) -> None:
    for k in range(len(row)):
        total = cost + onward[k]
        row[k] = total if total < row[k] else row[k]


@bare_kernel
def _vertical_pass(
    graph: _Graph, level: int, extra: Floats, below: Floats, source: int, offer: Floats, detail: Ints
) -> None:
    """Offer each interaction from `source`: a left word, a path of the level below, and a right word."""
    arcs, first, nodes = graph.arcs, graph.boundary[source], len(graph.rows)
    for rule in range(len(extra)):
        left, right = 2 * rule + 1, 2 * rule + 2
        for opening in range(arcs.offsets[left, source], arcs.offsets[left, source + 1]):
            inner = arcs.target[opening]
            priced, own = -1, np.inf
            for closing in range(arcs.offsets[right, inner], arcs.offsets[right, nodes]):
                inner_target, target = graph.arc_source[closing], arcs.target[closing]
                inside = below[graph.rows[inner] + inner_target]
                if inside == np.inf:
                    continue
                if graph.boundary[target] != priced:
                    priced = graph.boundary[target]
                    own = arcs.cost[opening] + extra[rule] + span_cost(graph.costs, rule, first, priced - 1)
                total = own + inside + arcs.cost[closing]
                if total < offer[target]:
                    _record(offer, detail, total, (target, rule, level, inner, inner_target))


@kernel
def _paths_from(edges: _Edges, source: int, last: int) -> tuple[Ints, Ints]:
    """The last edge, and its source, of a shortest path to each node from `source` to `last`."""
    size = last + 1 - source
    best, arrival, previous = np.full(size, np.inf), np.empty(size, np.int64), np.empty(size, np.int64)
    best[0] = 0.0
    for node in range(source, last):
        for edge in range(edges.offsets[node + 1], edges.offsets[node]):
            slot, total = edges.fields[edge, _TARGET] - source, best[node - source] + edges.cost[edge]
            if slot < size and total < best[slot]:
                best[slot], arrival[slot], previous[slot] = total, edge, node
    return arrival, previous
