"""The arrays that the sweep's kernels share, and how to find a cell in them.

Column c is the state after c labels. Lane l of a vector is at `address + l` in the pool. A vector holds only
the range of lanes that something reaches, rounded outwards with the semiring's zero.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle, inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring, load, plus, splat, store, times
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.layout import Layout
from rnagpb.gpb.solvers.sweep.plan import FROM_START, Plan

TINY, HUGE = 1e-200, 1e200  # a weight beyond these warns that others may have left the range of a double
unsigned = np.uint64  # numba tests a signed index for being negative, which shows in the tightest loops

EXTENT = np.dtype([("address", np.int64), ("low", np.int32), ("high", np.int32)])
PART = np.dtype([*((name, np.int64) for name in ("address", "low", "high", "span")), ("weight", np.float64)])
OPEN_RUN = np.dtype([(name, np.int64) for name in ("address", "low", "high", "run", "stop")])
OPEN_CLOSE = np.dtype(
    [("weight", np.float64), *((name, np.uint32) for name in ("sum", "inner", "number", "_"))]
)


@bundle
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


@bundle
class Chart(NamedTuple):
    layout: Layout
    pool: Floats
    extents: NDArray[Any]  # columns x the cells that are vectors
    area: Ints  # by column: where its attached slots lie; if LASTING, the others do too
    ends: Ints  # of the part of each area that is in use
    lowest: Ints  # by column: sources before this one can close no more
    starts_span: NDArray[np.bool_]
    was_opened: NDArray[np.bool_]  # by cell: whether it is a gate that has opened a source


@bundle
class Scratch(NamedTuple):
    """What one position needs. A row over its spans is `stride` long."""

    stride: int
    first: Ints  # of each span, with the last repeated to fill a vector
    rows: Floats  # `first` again, each span's own weight, and the closed interactions of each bridge
    vectors: Floats  # over a few spans: the plan's factors, then from `sums_start` a sum for each bridge
    sums_start: int
    is_closed: NDArray[np.bool_]  # by bridge: whether its row is in use
    runs: NDArray[Any]  # those that can close here, with their lanes counted by the span's first position
    closes: NDArray[Any]  # and their closes
    parts: NDArray[Any]  # vectors to be summed


@inlined
def singles_stride(plan: Plan) -> int:
    return (plan.single_count + WIDTH - 1) & -WIDTH


@inlined
def single_at(plan: Plan, chart: Chart, cell: int, column: int) -> int:
    return chart.layout.singles + column * singles_stride(plan) + cell


@inlined
def floor_of(chart: Chart, column: int) -> int:
    """The first lane that a vector need hold."""
    return chart.lowest[unsigned(column)] & -WIDTH


@inlined
def lane_of(plan: Plan, single: int, column: int) -> int:
    distance = plan.cells[unsigned(single)].distance
    return 0 if distance == FROM_START else column - distance


@inlined
def vector_of(plan: Plan, chart: Chart, cell: int, column: int) -> tuple[int, Any, Any]:
    """Its address, and its range of lanes, which may be empty."""
    extent = chart.extents[unsigned(column), unsigned(cell - plan.single_count)]
    return extent.address, np.int64(extent.low), np.int64(extent.high)


@inlined
def lanes_of(ring: Ring, plan: Plan, chart: Chart, cell: int, column: int) -> tuple[int, int, int]:
    """`vector_of` any cell."""
    if cell >= plan.single_count:
        return vector_of(plan, chart, cell, column)
    at, lane = single_at(plan, chart, cell, column), lane_of(plan, cell, column)
    return at - lane, lane, lane + (chart.pool[unsigned(at)] != ring.zero)


@inlined
def bridge_row(scratch: Scratch, bridge: int) -> int:
    return (2 + bridge) * scratch.stride


@inlined
def span_count(weights: Weights, position: int) -> int:
    return weights.span_offsets[unsigned(position + 1)] - weights.span_offsets[unsigned(position)]


@inlined
def step_weight(ring: Ring, weights: Weights, position: int, operation: Any) -> float:
    """The weight of the label that a move or a close reads."""
    at = unsigned(position)
    by_class = times(ring, weights.by_class[at, operation.label_class], weights.scale[at])
    return times(ring, by_class, weights.by_charge[at, operation.charge])


@inlined
def fill(array: Floats, start: int, stop: int, value: float) -> None:
    vector = splat(value)
    while start < stop:
        store(array, start, vector)
        start += WIDTH


@inlined
def add_at(ring: Ring, array: Floats, at: int, value: float) -> None:
    array[unsigned(at)] = plus(ring, array[unsigned(at)], value)


@inlined
def add_to(ring: Ring, array: Floats, at: int, vector: Any) -> None:
    store(array, at, plus(ring, load(array, at), vector))


@inlined
def load_within(pool: Floats, vector: tuple[int, int, int], lane: int) -> Any:
    """Lanes of a vector, or outside its range the zeros that begin the pool. This needs no branch."""
    address, low, high = vector
    return load(pool, address + lane if unsigned(lane - low) < unsigned(high - low) else 0)
