"""Trace the best derivation back through the tiles, from the outermost interactions inwards."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from rnagpb.gpb._native.jit import bare_kernel, bundle, inlined
from rnagpb.gpb._native.vectors import TILE, MinPlus
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.tiles.forward import fill_tile
from rnagpb.gpb.solvers.sweep.tiles.program import BRIDGE_ROW, Program, Sums
from rnagpb.gpb.solvers.sweep.tiles.tables import Chart, Weights, column_at, find_spans, weigh_inlets

# In a kernel, `int` leaves an unsigned number unsigned.
_signed = cast(Callable[[Any], int], np.int64)


@bundle
class Trace(NamedTuple):
    """By position. The last three describe the interaction that starts there, and are -1 without one."""

    classes: Ints
    last: Ints
    bridge: Ints
    rule: Ints


@inlined
def _best_term(
    sums: Sums, row: int, near: bool, steps: Floats, values: Floats, lane: int
) -> tuple[float, int]:
    """The least cost among a row's terms, whose sources lie in `values` from `lane`; and that term."""
    least, best, own = np.inf, 0, sums.rows[row]
    for place in range(_signed(own.start), _signed(own.near_stop if near else own.far_stop)):
        term = sums.terms[place]
        cost = steps[term.step] + values[lane + term.source]
        if cost < least:
            least, best = cost, place
    return least, best


@inlined
def _step_back(
    program: Program, weights: Weights, chart: Chart, trace: Trace, start: int, lane: int, cell: int, at: int
) -> tuple[int, int]:
    """From a cell after position `at` to the cell, and the position, that it best comes from."""
    k, row = at - start, (cell - program.cells_start) // TILE
    before, after = column_at(program, k - 1, True) + lane, column_at(program, k, True) + lane
    least, best = _best_term(
        program.moves, row, k <= program.near_steps, weights.steps[at], chart.columns, before
    )
    gate = first = bridge = -1
    for near in program.near_attaches:
        if near.target == cell:
            closed = chart.columns[after + BRIDGE_ROW * near.bridge + near.shift]
            cost = chart.near_gates[TILE * near.gate + lane] + closed
            if cost < least:
                least, first = cost, start + lane + near.shift
                gate, bridge = program.near_gates[near.gate], _signed(near.bridge)
    for far in program.far_attaches:
        if far.target == cell:
            begin, _, end = find_spans(weights, chart, start, at)
            for span in range(begin, end):
                inner = _signed(weights.span_first[span])
                opened = chart.far_gates[chart.gate_size * far.gate + TILE * (inner - start) + lane]
                cost = opened + chart.kept[far.kept, span]
                if cost < least:
                    least, first = cost, inner
                    gate, bridge = program.far_gates[far.gate], _signed(far.bridge)
    if gate >= 0:
        trace.last[first], trace.bridge[first] = at, bridge
        return gate, first
    term = program.moves.terms[best]
    trace.classes[at] = program.steps[term.step].label_class
    return _signed(term.source), at - 1


@bare_kernel
def trace_tiles(
    ring: MinPlus, program: Program, weights: Weights, chart: Chart, trace: Trace, low: int, high: int
) -> None:
    """Trace the interactions that start in these tiles. Those that lie inside them are added to `trace`."""
    for tile in range(low, high):
        start, stop = TILE * tile, 0
        lanes = min(TILE, len(trace.last) - start)
        for lane in range(lanes):
            stop = max(stop, trace.last[start + lane] + 1)
        if tile and stop:
            fill_tile(ring, program, weights, chart, tile, stop, tile > 0)
        for lane in range(lanes):
            first, last = start + lane, trace.last[start + lane]
            if last < 0:
                continue
            weigh_inlets(
                ring, program, weights, chart, start, last, column_at(program, last - start - 1, True)
            )
            near = last - start <= program.near_steps
            best = _best_term(
                program.closes, trace.bridge[first], near, weights.steps[last], chart.scratch, lane
            )
            close = program.closes.terms[best[1]]
            trace.rule[first], trace.classes[last] = close.rule, program.steps[close.step].label_class
            cell, at = _signed(program.inlets[(close.source - program.inlets_start) // TILE].cell), last - 1
            while at > first:
                cell, at = _step_back(program, weights, chart, trace, start, lane, cell, at)
