"""The forward pass: close, attach and move, from left to right."""

import numpy as np

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import (
    WIDTH,
    Ring,
    holds_weights,
    load,
    splat,
    store,
    times,
    total,
    where_within,
)
from rnagpb.gpb.solvers.sweep.attaching import attach_to
from rnagpb.gpb.solvers.sweep.closing import close_interactions
from rnagpb.gpb.solvers.sweep.layout import ATTACHED, BLOCK, BLOCK_USED, GATES, LASTING
from rnagpb.gpb.solvers.sweep.moving import move_singles, move_to_vector
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import (
    Chart,
    Scratch,
    Weights,
    lanes_of,
    load_within,
    single_at,
    span_count,
    vector_of,
)


@inlined
def _scale(ring: Ring, plan: Plan, chart: Chart, column: int) -> float:
    from_start = 0.0
    for slot in plan.final_slots:
        from_start += chart.pool[single_at(plan, chart, slot, column)]
    if from_start == 0.0:  # an interaction must be open here
        for cell in range(plan.slots_end):
            address, low, high = lanes_of(ring, plan, chart, cell, column)
            for lane in range(low, high):
                from_start += 1e-6 * chart.pool[address + lane]
        from_start = max(1.0, from_start)
    return 1.0 / from_start


@inlined
def _trim_gate(ring: Ring, plan: Plan, chart: Chart, gate: int, column: int) -> None:
    """Drop the far lanes of the gate just written that are faint beside the same lanes of its stand-in."""
    (address, low, high), strong = (
        vector_of(plan, chart, gate, column),
        vector_of(plan, chart, chart.stand_in[gate], column),
    )
    start = low
    while start < high:
        own, least = (
            load(chart.pool, address + start),
            times(ring, splat(chart.faint), load_within(chart.pool, strong, start)),
        )
        if total(ring, where_within(own, least, splat(np.inf), own, splat(0.0))) > 0.0:
            break
        start += WIDTH
    if start > low:
        moved = address + low - start  # the rest moves down, which gives back the room
        for lane in range(start, high, WIDTH):
            store(chart.pool, moved + lane, load(chart.pool, address + lane))
        extent = chart.extents[column, gate - plan.single_count]
        extent.address, extent.low, chart.ends[GATES] = moved, start, moved + high


@inlined
def _open_sources(ring: Ring, plan: Plan, chart: Chart, column: int) -> None:
    for gate in plan.gates:
        _, low, high = lanes_of(ring, plan, chart, gate, column)
        if low < high and chart.starts_span[column - plan.cells[gate].left_length]:
            chart.pool[single_at(plan, chart, plan.cells[gate].root, column)] = ring.one
            chart.was_opened[gate] = True


@inlined
def _choose_area(chart: Chart) -> int:
    layout, block_used = chart.layout, chart.ends[BLOCK_USED]
    if (
        chart.ends[LASTING] + layout.column <= layout.whole_end
        or block_used + layout.column > layout.block_size
    ):
        return LASTING
    return ATTACHED if chart.ends[ATTACHED] + layout.column <= layout.block else BLOCK


@bare_kernel
def fill_columns(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    first: int,
    last: int,
    replay: bool,
) -> bool:
    """Fill the columns after `first`, up to `last`. False if a weight may have left the range of a double.

    With `replay`, only what did not last from the first pass is filled.
    """
    in_range = True
    chart.ends[BLOCK] = chart.layout.block
    for at in range(first, last):
        column = at + 1
        if not replay:
            chart.area[column] = _choose_area(chart)
            # Nothing reads the block before a replay, so two columns take turns and stay in the cache.
            chart.ends[BLOCK] = chart.layout.block + (column & 1) * chart.layout.column
            if holds_weights(ring):
                weights.scale[at] = _scale(ring, plan, chart, at)
            in_range &= move_singles(ring, plan, weights, chart, at)
        area, block_end = chart.area[column], chart.ends[BLOCK]
        if not replay or area == BLOCK:
            in_range &= close_interactions(ring, plan, weights, chart, scratch, at)[1]
            for cell in plan.attach_targets:
                if not replay or cell >= plan.single_count:
                    attach_to(ring, plan, chart, scratch, cell, at, span_count(weights, at), area)
        for cell in chart.order[: plan.slots_end - plan.attached_end if replay else len(chart.order)]:
            into = GATES if cell >= plan.slots_end else LASTING if area == LASTING else BLOCK
            move_to_vector(ring, plan, weights, chart, scratch, cell, at, into)
            if holds_weights(ring) and chart.stand_in[cell] >= 0:
                _trim_gate(ring, plan, chart, cell, column)
        if not replay:
            _open_sources(ring, plan, chart, column)
            used = chart.ends[BLOCK_USED] + chart.ends[BLOCK] - block_end
            chart.ends[BLOCK_USED] = 0 if area == LASTING else used
    return in_range
