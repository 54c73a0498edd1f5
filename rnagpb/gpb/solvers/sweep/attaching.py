"""Attach: join each closed interaction to the gate where it began, and the reverse of that.

With a gate that is a vector, this is the sweep's only cubic step.
"""

from typing import Any, NamedTuple

from rnagpb.gpb._native.jit import inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring, load, splat, times
from rnagpb.gpb.solvers.sweep.adjoints import Adjoints, adjoint_of
from rnagpb.gpb.solvers.sweep.parts import dot_parts, set_part, write_vector
from rnagpb.gpb.solvers.sweep.plan import FROM_START, Plan
from rnagpb.gpb.solvers.sweep.tables import (
    Chart,
    Scratch,
    add_at,
    add_to,
    bridge_row,
    fill,
    floor_of,
    single_at,
    singles_stride,
    unsigned,
    vector_of,
)


class _SingleGate(NamedTuple):
    """Spans `start` to `stop` reach it. For one that begins at f, it lies at `address + f * stride` in the
    pool, and its lane is `lane + f * step`."""

    start: int
    stop: int
    address: int
    stride: int
    lane: int
    step: int


@inlined
def _may_attach(chart: Chart, scratch: Scratch, attach: Any) -> bool:
    return scratch.is_closed[attach.bridge] and chart.was_opened[attach.gate]


@inlined
def _single_gate(
    plan: Plan, chart: Chart, scratch: Scratch, gate: int, at: int, spans: int, low: int, high: int
) -> _SingleGate:
    """For the spans at which the gate's lane is from `low` to `high`."""
    cell, start, stop = plan.cells[gate], 0, spans
    lane, step = (0, 0) if cell.distance == FROM_START else (cell.left_length - cell.distance, 1)
    while start < stop and lane + step * scratch.first[unsigned(start)] < low:
        start += 1
    while start < stop and (
        lane + step * scratch.first[unsigned(stop - 1)] >= high
        or scratch.first[unsigned(stop - 1)] + cell.left_length > at
    ):
        stop -= 1
    return _SingleGate(
        start, stop, single_at(plan, chart, gate, cell.left_length), singles_stride(plan), lane, step
    )


@inlined
def _in_turn(k: int, spans: int, at: int) -> Any:
    """The order of spans turns round at each position, to read first what is still in the cache."""
    return unsigned(k if at & 1 else spans - 1 - k)


@inlined
def attach_to(
    ring: Ring, plan: Plan, chart: Chart, scratch: Scratch, cell: int, at: int, spans: int, area: int
) -> None:
    """Write one attached slot of the column after position `at`, or add to a single."""
    attaches = plan.attaches[plan.attach_offsets[unsigned(cell)] : plan.attach_offsets[unsigned(cell + 1)]]
    floor, lowest, highest, count = floor_of(chart, at + 1), at + 1, 0, 0
    for attach in attaches:
        if cell < plan.single_count or not _may_attach(chart, scratch, attach):
            continue
        gate, row = attach.gate, scratch.rows[bridge_row(scratch, attach.bridge) :]
        if gate < plan.single_count:
            start, stop, _, _, lane, _ = _single_gate(plan, chart, scratch, gate, at, spans, floor, at + 1)
            while start < stop and row[unsigned(start)] == ring.zero:
                start += 1
            while start < stop and row[unsigned(stop - 1)] == ring.zero:
                stop -= 1
            if start < stop:
                lowest = min(lowest, lane + scratch.first[start])
                highest = max(highest, lane + scratch.first[stop - 1] + 1)
            continue
        left_length = plan.cells[gate].left_length
        for k in range(spans):
            span = _in_turn(k, spans, at)
            if row[span] != ring.zero:
                address, low, high = vector_of(plan, chart, gate, scratch.first[span] + left_length)
                low = max(low, floor)
                if low < high:
                    set_part(scratch.parts, count, address, low, high, row[span])
                    lowest, highest, count = min(lowest, low), max(highest, high), count + 1
    if cell < plan.single_count:
        target, lowest, highest = single_at(plan, chart, cell, at + 1), 0, 1
    else:
        target = write_vector(ring, plan, chart, scratch, count, cell, at + 1, area, lowest, highest)
    for attach in attaches:
        if lowest < highest and attach.gate < plan.single_count and _may_attach(chart, scratch, attach):
            single = _single_gate(plan, chart, scratch, attach.gate, at, spans, lowest, highest)
            row = scratch.rows[bridge_row(scratch, attach.bridge) :]
            for k in range(single.start, single.stop):
                first = scratch.first[unsigned(k)]
                value = times(
                    ring, row[unsigned(k)], chart.pool[unsigned(single.address + first * single.stride)]
                )
                add_at(ring, chart.pool, target + single.lane + first * single.step, value)


@inlined
def unattach_bridges(
    ring: Ring,
    plan: Plan,
    chart: Chart,
    scratch: Scratch,
    adjoints: Adjoints,
    at: int,
    spans: int,
) -> None:
    """Fill the adjoints' rows."""
    for bridge in range(len(plan.outer)):
        if scratch.is_closed[bridge]:
            fill(adjoints.rows, bridge_row(scratch, bridge), bridge_row(scratch, bridge) + spans, ring.zero)
    for attach in plan.attaches:
        if not _may_attach(chart, scratch, attach):
            continue
        target, lowest, highest = adjoint_of(plan, chart, adjoints, attach.target, at + 1)
        gate, row, count = attach.gate, bridge_row(scratch, attach.bridge), 0
        if gate < plan.single_count:
            single = _single_gate(plan, chart, scratch, gate, at, spans, lowest, highest)
            for span in range(single.start, single.stop):
                first = scratch.first[unsigned(span)]
                value = chart.pool[unsigned(single.address + first * single.stride)]
                after = adjoints.pool[unsigned(target + single.lane + first * single.step)]
                add_at(ring, adjoints.rows, row + span, times(ring, value, after))
            continue
        left_length = plan.cells[gate].left_length
        for k in range(spans):
            span = _in_turn(k, spans, at)
            address, low, high = vector_of(plan, chart, gate, min(scratch.first[span] + left_length, at))
            low, high = max(low, lowest), min(high, highest)
            if low < high:
                set_part(scratch.parts, count, address, low, high, ring.one)
                scratch.parts[unsigned(count)].span = span
                count += 1
        dot_parts(ring, chart.pool, scratch.parts, count, adjoints.pool, target)
        for number in range(count):
            add_at(ring, adjoints.rows, row + scratch.parts[number].span, scratch.parts[number].weight)


@inlined
def unattach_gates(
    ring: Ring,
    plan: Plan,
    chart: Chart,
    scratch: Scratch,
    adjoints: Adjoints,
    at: int,
    spans: int,
) -> None:
    """Add to the gates' adjoints."""
    pool = adjoints.pool
    for attach in plan.attaches:
        if not _may_attach(chart, scratch, attach):
            continue
        target, lowest, highest = adjoint_of(plan, chart, adjoints, attach.target, at + 1)
        gate, row = attach.gate, bridge_row(scratch, attach.bridge)
        if gate < plan.single_count:
            single = _single_gate(plan, chart, scratch, gate, at, spans, lowest, highest)
            for span in range(single.start, single.stop):
                first = scratch.first[unsigned(span)]
                after = pool[unsigned(target + single.lane + first * single.step)]
                value = times(ring, scratch.rows[unsigned(row + span)], after)
                add_at(ring, pool, single.address + first * single.stride, value)
            continue
        left_length = plan.cells[gate].left_length
        for k in range(spans):
            span = _in_turn(k, spans, at)
            closed = scratch.rows[unsigned(row) + span]
            if closed == ring.zero:
                continue
            address, low, high = vector_of(plan, chart, gate, scratch.first[span] + left_length)
            lane, high = max(low, lowest), min(high, highest)
            while lane < high:
                add_to(ring, pool, address + lane, times(ring, splat(closed), load(pool, target + lane)))
                lane += WIDTH
