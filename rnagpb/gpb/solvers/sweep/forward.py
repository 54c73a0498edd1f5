"""The forward pass: close, attach and move, from left to right."""

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import Ring, holds_weights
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
    single_at,
    span_count,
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
        for cell in range(plan.attached_end, plan.slots_end if replay else len(plan.cells)):
            into = GATES if cell >= plan.slots_end else LASTING if area == LASTING else BLOCK
            move_to_vector(ring, plan, weights, chart, scratch, cell, at, into)
        if not replay:
            _open_sources(ring, plan, chart, column)
            used = chart.ends[BLOCK_USED] + chart.ends[BLOCK] - block_end
            chart.ends[BLOCK_USED] = 0 if area == LASTING else used
    return in_range
