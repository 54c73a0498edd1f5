"""The forward pass: close, attach and step, from left to right."""

from typing import Any

from rnagpb.gpb.jit import bare_kernel, inlined
from rnagpb.gpb.schema import Ints
from rnagpb.gpb.sweep.closing import close_interactions
from rnagpb.gpb.sweep.plan import Plan
from rnagpb.gpb.sweep.tables import (
    DEAD,
    TINY,
    Attached,
    Chart,
    Scratch,
    Weights,
    add_scaled,
    closed_weight,
    copy_scaled,
    fill,
    gate_vector,
    lanes,
    spans_at_gate,
    step_weight,
    sum_of,
    unsigned,
)
from rnagpb.gpb.sweep.vectors import WIDTH, Ring, holds_weights, load, store, total

# The entries of `status`, which lasts from block to block.
GATES_END, OUT_OF_RANGE = 0, 1


@inlined
def _place(ring: Ring, cell: Any, chart: Chart, slot: int, column: int, row: int, a: int, b: int) -> int:
    """Give a slot its space in the column being written, and clear it but for lanes a to b."""
    low, high = lanes(cell, column, chart.lowest[column])
    address = chart.address[row, slot] = chart.row_start[row + 1] - low
    chart.row_start[row + 1] += high - low
    fill(chart.pool, address + low, address + a, ring.zero)
    fill(chart.pool, address + max(b, low), address + high, ring.zero)
    return address


@inlined
def _reach(ring: Ring, cell: Any, chart: Chart, slot: int, column: int, row: int) -> int:
    """The address of a slot in the column being written, which gets its space on first use."""
    address = chart.address[unsigned(row), unsigned(slot)]
    return _place(ring, cell, chart, slot, column, row, 0, 0) if address == DEAD else address


@inlined
def _rescale(ring: Ring, plan: Plan, weights: Weights, chart: Chart, status: Ints, at: int, row: int) -> None:
    from_start = 0.0
    for slot in plan.final_slots:
        if chart.address[row, slot] != DEAD:
            from_start += chart.pool[chart.address[row, slot]]
    for slot in plan.final_slots:
        if (
            chart.address[row, slot] != DEAD
            and 0.0 < chart.pool[chart.address[row, slot]] < TINY * from_start
        ):
            status[OUT_OF_RANGE] = 1
    if from_start == 0.0:  # an interaction must be open here
        from_start = max(1.0, sum_of(ring, chart.pool, chart.row_start[row], chart.row_start[row + 1]) * 1e-6)
    weights.scale[at] = 1.0 / from_start


@inlined
def _attach(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, scratch: Scratch, status: Ints, at: int, row: int
) -> None:
    for gate in range(len(plan.attach_offsets) - 1):
        cell = plan.cells[plan.slot_count + gate]
        a, b = spans_at_gate(plan, scratch, gate)
        for k in range(a, b):
            span = k if at & 1 else a + b - 1 - k  # turning round, it first reads what is still in the cache
            source, low, high = gate_vector(cell, weights, chart, gate, at, span)
            if low >= high:
                continue
            for number in range(plan.attach_offsets[gate], plan.attach_offsets[gate + 1]):
                attach = plan.attaches[unsigned(number)]
                closed = closed_weight(ring, scratch, attach.bridge, span)
                if closed == ring.zero:
                    continue
                if holds_weights(ring) and closed < TINY:
                    status[OUT_OF_RANGE] = 1
                target = _reach(ring, plan.cells[attach.target], chart, attach.target, at + 1, row + 1)
                add_scaled(ring, chart.pool, target, chart.pool, source, closed, low, high)


@inlined
def _keep(plan: Plan, chart: Chart, attached: Attached, at: int, row: int) -> None:
    start, size = chart.row_start[row], chart.row_start[row + 1] - chart.row_start[row]
    attached.start[at + 1] = attached.start[at] + size
    for k in range(0, size, WIDTH):
        store(attached.pool, attached.start[at] + k, load(chart.pool, start + k))
    for number in range(len(plan.attaches)):
        address = chart.address[row, plan.attaches[number].target]
        attached.address[at, number] = DEAD if address == DEAD else address - start


@inlined
def _restore(plan: Plan, chart: Chart, attached: Attached, at: int, row: int) -> None:
    start, size = chart.row_start[row], attached.start[at + 1] - attached.start[at]
    chart.row_start[row + 1] = start + size
    for k in range(0, size, WIDTH):
        store(chart.pool, start + k, load(attached.pool, attached.start[at] + k))
    for number in range(len(plan.attaches)):
        if attached.address[at, number] != DEAD:
            chart.address[row, plan.attaches[number].target] = attached.address[at, number] + start


@inlined
def _step(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, status: Ints, at: int, row: int, replay: bool
) -> None:
    column = at + 1
    for slot in range(plan.slot_count):
        source = chart.address[row, slot]
        if source == DEAD:
            continue
        low, high = lanes(plan.cells[slot], at, chart.lowest[column])
        if low >= high:
            continue
        for number in range(plan.move_offsets[slot], plan.move_offsets[slot + 1]):
            move = plan.moves[number]
            weight = step_weight(ring, weights, at, move)
            if weight == ring.zero:
                continue
            cell, gate = plan.cells[move.target], move.target - plan.slot_count
            if gate < 0:
                target = chart.address[row + 1, move.target]
                if target == DEAD:
                    target = _place(ring, cell, chart, move.target, column, row + 1, low, high)
                    copy_scaled(ring, chart.pool, target, source, weight, low, high)
                    continue
            elif replay or not chart.starts_span[column - cell.left_length]:
                continue
            else:
                target = chart.gate_address[column, gate]
                if target == DEAD:
                    first, stop = lanes(cell, column, chart.lowest[column])
                    target = chart.gate_address[column, gate] = status[GATES_END] - first
                    chart.gate_first[column, gate] = first
                    status[GATES_END] += stop - first
                    fill(chart.pool, target + first, target + stop, ring.zero)
            add_scaled(ring, chart.pool, target, chart.pool, source, weight, low, high)


@inlined
def _open_sources(ring: Ring, plan: Plan, chart: Chart, column: int, row: int, tolerance: float) -> None:
    for gate in range(chart.gate_address.shape[1]):
        address, cell = chart.gate_address[column, gate], plan.cells[plan.slot_count + gate]
        if address == DEAD:
            continue
        chart.pool[_reach(ring, plan.cells[cell.root], chart, cell.root, column, row) + column] = ring.one
        if holds_weights(ring) and tolerance > 0.0:
            low, high = chart.gate_first[column, gate], lanes(cell, column, 0)[1]
            # Cubed, because an interaction that has yet to close can make up for a great deal.
            negligible = tolerance**3 * sum_of(ring, chart.pool, address + low, address + high)
            while low + WIDTH < high and total(ring, load(chart.pool, address + low)) < negligible:
                low += WIDTH
            chart.gate_first[column, gate] = low


@bare_kernel
def fill_block(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    attached: Attached,
    scratch: Scratch,
    status: Ints,
    first: int,
    pool_limit: int,
    tolerance: float,
    replay: bool,
) -> int:
    """Fill the columns after `first`, which is row 0, until the block is full. Returns the last one.

    With `replay`, gates and scales are known from an earlier pass.
    """
    for position in range(first, len(weights.scale)):
        row = position - first
        if row + 1 == len(chart.address) or chart.row_start[row + 1] > pool_limit:
            return position
        if holds_weights(ring) and not replay:
            _rescale(ring, plan, weights, chart, status, position, row)
        for slot in range(plan.slot_count):
            chart.address[row + 1, slot] = DEAD
        chart.row_start[row + 2] = chart.row_start[row + 1]
        if replay and len(attached.start):
            _restore(plan, chart, attached, position, row + 1)
        else:
            close_interactions(ring, plan, weights, chart, scratch, position, row)
            _attach(ring, plan, weights, chart, scratch, status, position, row)
            if len(attached.start):
                _keep(plan, chart, attached, position, row + 1)
        _step(ring, plan, weights, chart, status, position, row, replay)
        _open_sources(ring, plan, chart, position + 1, row + 1, 0.0 if replay else tolerance)
    return len(weights.scale)
