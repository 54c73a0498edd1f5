"""The arrays that the sweep's kernels share, and the vector operations on them.

Column c is the state after c labels. The vector of a cell lies in one pool: lane l is at `address + l`.
Ranges of lanes are rounded outwards to whole vectors, and the lanes gained hold the semiring's zero.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.jit import inlined
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.sweep.plan import Plan
from rnagpb.gpb.sweep.vectors import WIDTH, Ring, holds_weights, load, plus, splat, store, times, total

DEAD = -(2**62)  # the address of a cell that nothing reaches
TINY, HUGE = 1e-200, 1e200  # a weight beyond these warns that others may have left the range of a double
unsigned = np.uint64  # numba tests a signed index for being negative, which shows in the tightest loops


class Weights(NamedTuple):
    """The costs of a problem, as numbers of the semiring."""

    by_class: Floats
    by_charge: Floats
    span_values: Floats
    first_index: Ints
    last_index: Ints
    span_offsets: Ints
    span_first: NDArray[np.int32]
    span_extra: Floats
    scale: Floats  # by position; multiplies all its weights, to keep the start's lane near 1


class Chart(NamedTuple):
    """Every gate, and the slots of one block of columns."""

    pool: Floats  # gates, then the block's columns
    address: Ints  # rows of the block x slots
    row_start: Ints  # where each row begins in the pool
    gate_address: Ints  # columns x gates
    gate_first: Ints  # the first lane of each that matters
    lowest: Ints  # by column: sources before this one can close no more
    starts_span: NDArray[np.bool_]


class Attached(NamedTuple):
    """What each column held after attaching, so that filling it again needs only the steps."""

    pool: Floats
    start: Ints  # by position; empty when nothing is kept
    address: Ints  # positions x attaches: of each one's target, from the column's start


class Scratch(NamedTuple):
    """Values over the spans that end at one position. Each row is `stride` long."""

    stride: int
    term: Floats
    factor: Floats
    inside: Floats  # one row
    bridge: Floats
    bridge_range: Ints  # bridges x 2; the part of each row that is in use


@inlined
def lanes(cell: Any, column: int, lowest: int) -> tuple[int, int]:
    """The range of lanes that a cell holds at a column."""
    if cell.from_start:
        return 0, WIDTH
    return max(lowest, column - cell.farthest) & -WIDTH, ((column - cell.nearest) | (WIDTH - 1)) + 1


@inlined
def fill(array: Floats, start: int, stop: int, value: float) -> None:
    vector = splat(value)
    while start < stop:
        store(array, start, vector)
        start += WIDTH


@inlined
def add_scaled(ring: Ring, into: Floats, at: int, array: Floats, of: int, by: float, a: int, b: int) -> None:
    """into[at + a:at + b] += by * array[of + a:of + b]"""
    factor = splat(by)
    while a < b:
        store(into, at + a, plus(ring, load(into, at + a), times(ring, factor, load(array, of + a))))
        a += WIDTH


@inlined
def copy_scaled(ring: Ring, pool: Floats, at: int, of: int, by: float, a: int, b: int) -> None:
    """pool[at + a:at + b] = by * pool[of + a:of + b]"""
    factor = splat(by)
    while a < b:
        store(pool, at + a, times(ring, factor, load(pool, of + a)))
        a += WIDTH


@inlined
def dot(ring: Ring, one: Floats, at: int, other: Floats, of: int, a: int, b: int) -> float:
    """The sum of one[at + a:at + b] * other[of + a:of + b]"""
    even = odd = splat(ring.zero)  # two sums, so that one addition need not wait for the last
    while a + WIDTH < b:
        even = plus(ring, even, times(ring, load(one, at + a), load(other, of + a)))
        odd = plus(ring, odd, times(ring, load(one, at + a + WIDTH), load(other, of + a + WIDTH)))
        a += 2 * WIDTH
    if a < b:
        even = plus(ring, even, times(ring, load(one, at + a), load(other, of + a)))
    return total(ring, plus(ring, even, odd))


@inlined
def sum_of(ring: Ring, array: Floats, start: int, stop: int) -> float:
    even = odd = splat(ring.zero)
    while start < stop:
        even, odd = odd, plus(ring, even, load(array, start))
        start += WIDTH
    return total(ring, plus(ring, even, odd))


@inlined
def spans_at_gate(plan: Plan, scratch: Scratch, gate: int) -> tuple[int, int]:
    """The range of spans on which any interaction that attaches to this gate has closed."""
    a, b = scratch.stride, 0
    for number in range(plan.attach_offsets[gate], plan.attach_offsets[gate + 1]):
        bridge = plan.attaches[number].bridge
        if scratch.bridge_range[bridge, 1]:
            a, b = min(a, scratch.bridge_range[bridge, 0]), max(b, scratch.bridge_range[bridge, 1])
    return a, b


@inlined
def gate_vector(
    cell: Any, weights: Weights, chart: Chart, gate: int, position: int, span: int
) -> tuple[int, int, int]:
    """The address and the lanes of a gate where a span that ends at `position` begins. There may be none."""
    column = weights.span_first[unsigned(weights.span_offsets[position] + span)] + cell.left_length
    address = chart.gate_address[unsigned(column), gate]
    if address == DEAD:
        return 0, 0, 0
    floor = 0 if cell.from_start else chart.lowest[position + 1] & -WIDTH
    return address, max(chart.gate_first[unsigned(column), gate], floor), lanes(cell, column, 0)[1]


@inlined
def closed_weight(ring: Ring, scratch: Scratch, bridge: int, span: int) -> float:
    if scratch.bridge_range[unsigned(bridge), 1] == 0:
        return ring.zero
    return scratch.bridge[unsigned(bridge * scratch.stride + span)]


@inlined
def as_probability(ring: Ring, value: float) -> float:
    return value if holds_weights(ring) else np.exp(-value)


@inlined
def step_weight(ring: Ring, weights: Weights, position: int, operation: Any) -> float:
    """The weight of the label that a move or a close reads."""
    by_class = times(ring, weights.by_class[position, operation.label_class], weights.scale[position])
    return times(ring, by_class, weights.by_charge[position, operation.charge])


@inlined
def close_weight(ring: Ring, weights: Weights, position: int, close: Any) -> float:
    weight = step_weight(ring, weights, position, close)
    return weight if holds_weights(ring) else weight + close.level_cost
