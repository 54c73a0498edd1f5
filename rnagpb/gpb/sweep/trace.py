"""Trace derivations back through the chart: the best one, or draws by weight.

A trace visits the columns from right to left, so many traces share one pass over the blocks.
"""

from typing import Any, NamedTuple

import numpy as np

from rnagpb.gpb.jit import bare_kernel, inlined
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.sweep.closing import close_interactions
from rnagpb.gpb.sweep.plan import Plan
from rnagpb.gpb.sweep.tables import DEAD, Chart, Scratch, Weights, close_weight, lanes, step_weight, unsigned
from rnagpb.gpb.sweep.vectors import Ring, holds_weights, times


class Traces(NamedTuple):
    """A row for each trace."""

    stack: Ints  # x depth x 2: the cell and the lane of each open source, innermost last
    depth: Ints
    classes: Ints  # x n
    rule: Ints  # x n: the rule that ends at each position, or -1
    first: Ints  # x n: and where it starts
    draws: Floats  # x n x 2; without rows to trace the best derivation
    moves_in: Ints  # the plan's moves, sorted by target
    moves_in_offsets: Ints
    options: Floats  # the alternatives at one choice, and what each stands for
    meanings: Ints


@bare_kernel
def pick(options: Floats, count: int, are_weights: bool, draw: float) -> int:
    """The cheapest option if `draw` is negative, or else the one on which that uniform number falls."""
    best = 0
    for option in range(count):
        if options[option] > options[best] if are_weights else options[option] < options[best]:
            best = option
    if draw < 0.0:
        return best
    least, remaining = options[best], 0.0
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
def _value(ring: Ring, cell: Any, chart: Chart, address: int, column: int, lane: int) -> float:
    low, high = lanes(cell, column, chart.lowest[column])
    return chart.pool[address + lane] if address != DEAD and low <= lane < high else ring.zero


@inlined
def _list_closes(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    traces: Traces,
    at: int,
    row: int,
    bridge: int,
    span: int,
) -> int:
    count = 0
    for number in range(len(plan.closes)):
        close = plan.closes[unsigned(number)]
        if close.bridge == bridge:
            lane = weights.span_first[weights.span_offsets[at] + span] + close.left_length
            inside = _value(ring, plan.cells[close.slot], chart, chart.address[row, close.slot], at, lane)
            weight = close_weight(ring, weights, at, close)
            for factor in (close.outer, close.inner):
                weight = times(ring, weight, scratch.factor[factor * scratch.stride + span])
            traces.options[count], traces.meanings[count] = times(ring, weight, inside), number
            count += 1
    return count


@bare_kernel
def trace_block(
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
    for at in range(last - 1, first - 1, -1):
        row, begin, closed_here = at - first, weights.span_offsets[at], False
        for trace in range(len(traces.depth)):
            if (
                traces.stack[trace, traces.depth[trace], 1] == at + 1
            ):  # back at its source: go on from the gate
                traces.depth[trace] -= 1
            top = traces.depth[trace]
            cell, lane = traces.stack[trace, top, 0], traces.stack[trace, top, 1]
            count = 0
            for entry in range(traces.moves_in_offsets[cell], traces.moves_in_offsets[cell + 1]):
                move = plan.moves[traces.moves_in[entry]]
                before = _value(
                    ring, plan.cells[move.source], chart, chart.address[row, move.source], at, lane
                )
                traces.options[count] = times(ring, before, step_weight(ring, weights, at, move))
                traces.meanings[count] = traces.moves_in[entry]
                count += 1
            move_count = count
            for number in range(len(plan.attaches)):
                attach = plan.attaches[unsigned(number)]
                if attach.target != cell:
                    continue
                if not closed_here:
                    close_interactions(ring, plan, weights, chart, scratch, at, row)
                    closed_here = True
                gate = plan.cells[attach.gate]
                for k in range(
                    scratch.bridge_range[attach.bridge, 0], scratch.bridge_range[attach.bridge, 1]
                ):
                    closed = scratch.bridge[attach.bridge * scratch.stride + k]
                    if closed != ring.zero:
                        column = weights.span_first[begin + k] + gate.left_length
                        address = chart.gate_address[column, attach.gate - plan.slot_count]
                        traces.options[count] = times(
                            ring, closed, _value(ring, gate, chart, address, column, lane)
                        )
                        traces.meanings[count] = number * scratch.stride + k
                        count += 1

            drawing = len(traces.draws) > 0
            choice = pick(
                traces.options, count, holds_weights(ring), traces.draws[trace, at, 0] if drawing else -1.0
            )
            if choice < move_count:
                move = plan.moves[traces.meanings[choice]]
                traces.stack[trace, top, 0], traces.classes[trace, at] = move.source, move.label_class
                continue
            attach, span = (
                plan.attaches[traces.meanings[choice] // scratch.stride],
                traces.meanings[choice] % scratch.stride,
            )
            count = _list_closes(ring, plan, weights, chart, scratch, traces, at, row, attach.bridge, span)
            choice = pick(
                traces.options, count, holds_weights(ring), traces.draws[trace, at, 1] if drawing else -1.0
            )
            close, start = plan.closes[traces.meanings[choice]], weights.span_first[begin + span]
            traces.classes[trace, at] = close.label_class
            traces.rule[trace, at], traces.first[trace, at] = close.rule, start
            traces.stack[trace, top, 0] = attach.gate
            traces.stack[trace, top + 1, 0], traces.stack[trace, top + 1, 1] = (
                close.slot,
                start + close.left_length,
            )
            traces.depth[trace] = top + 1
