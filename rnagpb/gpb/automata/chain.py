"""Paths through a finite machine, one arc per position, in linear time and memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.semiring import combine


class Machine(NamedTuple):
    """Arcs sorted by target: those into state t are `offsets[t]:offsets[t + 1]`. State 0 is the start."""

    offsets: Ints
    source: Ints
    label_class: Ints
    charge: Ints
    event: Ints
    accepts: NDArray[np.bool_]


class ArcCosts(NamedTuple):
    """At position i an arc costs the sum of its entries in row i of these."""

    by_class: Floats
    by_charge: Floats
    by_event: Floats


@inlined
def _arrival(machine: Machine, costs: ArcCosts, table: Floats, i: int, arc: int) -> float:
    step = costs.by_class[i, machine.label_class[arc]] + costs.by_charge[i, machine.charge[arc]]
    return table[i, machine.source[arc]] + step + costs.by_event[i, machine.event[arc]]


@inlined
def _pick(options: Floats, count: int, draw: float) -> int:
    """The cheapest option if `draw` is negative, else the one at that quantile by weight."""
    total, chosen = combine(options, count, draw >= 0), 0
    for k in range(count):
        if options[k] < np.inf:
            chosen = k
            if draw >= 0:
                draw -= np.exp(total - options[k])
                if draw < 0:
                    break
            elif options[k] == total:
                break
    return chosen


def forward(machine: Machine, costs: ArcCosts, summed: bool) -> tuple[Floats, float]:
    """The cost of reaching each state after each position, and that of all accepted paths.

    Each row is shifted so that its least is 0, which keeps full precision at any length.
    """
    table = np.empty(
        (len(costs.by_class) + 1, len(machine.accepts))
    )  # NumPy, unlike numba, asks for huge pages
    return table, _fill(machine, costs, summed, table)


@kernel
def _fill(machine: Machine, costs: ArcCosts, summed: bool, table: Floats) -> float:
    n, states = len(table) - 1, table.shape[1]
    options = np.empty(len(machine.source) + 1)
    for state in range(states):
        table[0, state] = np.inf if state else 0.0
    total = 0.0
    for i in range(n):
        shift = np.inf
        for state in range(states):
            begin, end = machine.offsets[state], machine.offsets[state + 1]
            for arc in range(begin, end):
                options[arc - begin] = _arrival(machine, costs, table, i, arc)
            table[i + 1, state] = combine(options, end - begin, summed)
            shift = min(shift, table[i + 1, state])
        if shift == np.inf:
            return np.inf
        for state in range(states):
            table[i + 1, state] -= shift
        total += shift
    for state in range(states):
        if not machine.accepts[state]:
            table[n, state] = np.inf
    return total + combine(table[n], states, summed)


@kernel
def trace(machine: Machine, costs: ArcCosts, table: Floats, draws: Floats) -> Ints:
    """The arcs of the cheapest path or, given n + 1 uniform `draws` and a summed table, of a random one."""
    n = len(table) - 1
    arcs, options = np.empty(n, np.int64), np.empty(len(machine.source) + 1)
    state = _pick(table[n], table.shape[1], draws[n] if len(draws) else -1.0)
    for i in range(n - 1, -1, -1):
        begin, end = machine.offsets[state], machine.offsets[state + 1]
        for arc in range(begin, end):
            options[arc - begin] = _arrival(machine, costs, table, i, arc)
        arcs[i] = begin + _pick(options, end - begin, draws[i] if len(draws) else -1.0)
        state = machine.source[arcs[i]]
    return arcs


@kernel
def count_steps(
    machine: Machine, costs: ArcCosts, table: Floats, by_class: Floats, by_charge: Floats
) -> None:
    """Add up the probability of each class and charge at each position, from a summed table."""
    n, states = len(table) - 1, table.shape[1]
    flow, options = np.zeros((2, states)), np.empty(len(machine.source) + 1)
    total = combine(table[n], states, True)
    for state in range(states):
        flow[n % 2, state] = np.exp(total - table[n, state])
    for i in range(n - 1, -1, -1):
        for state in range(states):
            through, flow[(i + 1) % 2, state] = flow[(i + 1) % 2, state], 0.0
            if through == 0.0:
                continue
            begin, end = machine.offsets[state], machine.offsets[state + 1]
            for arc in range(begin, end):
                options[arc - begin] = _arrival(machine, costs, table, i, arc)
            total = combine(options, end - begin, True)
            for arc in range(begin, end):
                share = through * np.exp(total - options[arc - begin])
                flow[i % 2, machine.source[arc]] += share
                by_class[i, machine.label_class[arc]] += share
                by_charge[i, machine.charge[arc]] += share
