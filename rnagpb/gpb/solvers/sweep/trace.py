"""Trace derivations back through the chart: the best one, or draws by weight.

A trace visits the columns from right to left, so many traces share one pass over the blocks.
"""

from typing import NamedTuple

import numpy as np

from rnagpb.gpb._native.jit import bare_kernel, bundle, inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring, holds_weights, times
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.closing import close_interactions, weigh_factors
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import (
    Chart,
    Scratch,
    Weights,
    bridge_row,
    lanes_of,
    span_count,
    step_weight,
)


@bundle
class Traces(NamedTuple):
    """A row for each trace."""

    stack: Ints  # x depth x 2: the cell and the lane of each open source, innermost last
    depth: Ints
    classes: Ints  # x n
    rule: Ints  # x n: the rule that ends at each position, or -1
    first: Ints  # x n: and where it starts
    draws: Floats  # x (n + 1) x 2; without rows to trace the best derivation
    options: Floats  # the alternatives at one choice, and what each stands for
    meanings: Ints


@inlined
def _pick(ring: Ring, traces: Traces, count: int, trace: int, at: int, turn: int) -> int:
    """The cheapest option, or else the one on which this turn's uniform number falls."""
    options, are_weights, best = traces.options, holds_weights(ring), 0
    for option in range(count):
        if options[option] > options[best] if are_weights else options[option] < options[best]:
            best = option
    if len(traces.draws) == 0:
        return best
    least, remaining, draw = options[best], 0.0, traces.draws[trace, at, turn]
    for option in range(count):
        if not are_weights:
            options[option] = np.exp(least - options[option])
        remaining += draw * options[option]
    for option in range(count):
        remaining -= options[option]
        if remaining < 0.0:
            return option
    return best


@inlined
def _value(ring: Ring, plan: Plan, chart: Chart, cell: int, column: int, lane: int) -> float:
    address, low, high = lanes_of(ring, plan, chart, cell, column)
    return chart.pool[address + lane] if low <= lane < high else ring.zero


@inlined
def list_moves(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, traces: Traces, cell: int, at: int, lane: int
) -> int:
    count = 0
    for number in range(plan.move_in_offsets[cell], plan.move_in_offsets[cell + 1]):
        move = plan.moves_in[number]
        before = _value(ring, plan, chart, move.source, at, lane)
        traces.options[count] = times(ring, before, step_weight(ring, weights, at, move))
        traces.meanings[count] = number
        count += 1
    return count


@inlined
def list_attaches(
    ring: Ring,
    plan: Plan,
    chart: Chart,
    scratch: Scratch,
    traces: Traces,
    cell: int,
    lane: int,
    spans: int,
    count: int,
) -> int:
    for number in range(plan.attach_offsets[cell], plan.attach_offsets[cell + 1]):
        attach = plan.attaches[number]
        for span in range(spans if scratch.is_closed[attach.bridge] else 0):
            closed = scratch.rows[bridge_row(scratch, attach.bridge) + span]
            # A span that starts before the lane's source cannot lie inside it.
            if scratch.first[span] >= lane and closed != ring.zero:
                column = scratch.first[span] + plan.cells[attach.gate].left_length
                traces.options[count] = times(
                    ring, closed, _value(ring, plan, chart, attach.gate, column, lane)
                )
                traces.meanings[count] = np.int64(number) * scratch.stride + span
                count += 1
    return count


@inlined
def list_bridge_closes(
    ring: Ring, chart: Chart, scratch: Scratch, traces: Traces, run_count: int, bridge: int, span: int
) -> int:
    """Without the outer factor, which they share."""
    count, start, first = 0, 0, scratch.first[span]
    for listed in range(run_count):
        run = scratch.runs[listed]
        for number in range(start, run.stop if run.low <= first < run.high else 0):
            close = scratch.closes[number]
            if close.sum == scratch.sums_start + WIDTH * bridge:
                weight = times(ring, close.weight, scratch.vectors[close.inner + span % WIDTH])
                traces.options[count] = times(ring, weight, chart.pool[run.address + first])
                traces.meanings[count] = close.number
                count += 1
        start = run.stop
    return count


@bare_kernel
def trace_columns(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    traces: Traces,
    first: int,
    last: int,
) -> None:
    """Take every trace from column `last` back to column `first`."""
    stack = traces.stack
    for trace in range(len(stack) if last == len(weights.scale) else 0):
        for number in range(len(plan.final_slots)):
            traces.options[number] = _value(ring, plan, chart, plan.final_slots[number], last, 0)
        stack[trace, 0, 0] = plan.final_slots[_pick(ring, traces, len(plan.final_slots), trace, last, 0)]
    for at in range(last - 1, first - 1, -1):
        run_count = -1  # until a trace needs the closes
        for trace in range(len(stack)):
            if stack[trace, traces.depth[trace], 1] == at + 1:  # back at its source: go on from the gate
                traces.depth[trace] -= 1
            top = traces.depth[trace]
            cell, lane = stack[trace, top, 0], stack[trace, top, 1]
            if run_count < 0 and plan.attach_offsets[cell] < plan.attach_offsets[cell + 1]:
                run_count = close_interactions(ring, plan, weights, chart, scratch, at)[0]
            move_count, spans = (
                list_moves(ring, plan, weights, chart, traces, cell, at, lane),
                span_count(weights, at),
            )
            count = list_attaches(ring, plan, chart, scratch, traces, cell, lane, spans, move_count)
            choice = _pick(ring, traces, count, trace, at, 0)
            if choice < move_count:
                move = plan.moves_in[traces.meanings[choice]]
                stack[trace, top, 0], traces.classes[trace, at] = move.source, move.label_class
                continue
            number, span = divmod(traces.meanings[choice], scratch.stride)
            attach, start = plan.attaches[number], scratch.first[span]
            weigh_factors(ring, plan, weights, scratch, at, span & -WIDTH)
            count = list_bridge_closes(ring, chart, scratch, traces, run_count, attach.bridge, span)
            close = plan.closes[traces.meanings[_pick(ring, traces, count, trace, at, 1)]]
            traces.classes[trace, at] = close.label_class
            traces.rule[trace, at], traces.first[trace, at] = close.rule, start
            stack[trace, top, 0] = attach.gate
            stack[trace, top + 1, 0], stack[trace, top + 1, 1] = close.slot, start + close.left_length
            traces.depth[trace] = top + 1
