"""The forward pass over one tile: move, close and attach, from left to right."""

import numpy as np

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import (
    FRINGE,
    TILE,
    Ring,
    by_precision,
    holds_weights,
    load_fringe,
    load_row,
    plus,
    splat_row,
    store,
    times,
    total,
)
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers.sweep.tiles.fetching import AHEAD, FEWEST_COLUMNS, fetch_forwards
from rnagpb.gpb.solvers.sweep.tiles.program import BRIDGE_ROW, Program, Runs, Sums
from rnagpb.gpb.solvers.sweep.tiles.runs import extend_tails, tails_at
from rnagpb.gpb.solvers.sweep.tiles.tables import (
    NO_TAG,
    Chart,
    Weights,
    add_product,
    attach_stop,
    column_at,
    fill_rows,
    find_spans,
    unsigned,
    weigh_inlets,
    weigh_spans,
)

# A tile's weights must stay below this, so that a lost small one cannot matter.
_HEAVY_DOUBLE, _HEAVY_SINGLE = 1e100, 1e24


@inlined
def _write_sums(
    ring: Ring, sums: Sums, near: bool, steps: Floats, source: Floats, before: int, target: Floats, after: int
) -> None:
    for number in range(len(sums.rows) if near else sums.far_rows):
        row, summed = sums.rows[number], splat_row(ring.zero)
        for place in range(row.start, row.near_stop if near else row.far_stop):
            term = sums.terms[place]
            value = times(ring, splat_row(steps[term.step]), load_row(source, before + term.source))
            summed = plus(ring, summed, value)
        store(target, after + row.target, summed)


@inlined
def _open(ring: Ring, program: Program, chart: Chart, k: int, after: int) -> None:
    """Start lane k, and remember the gates of column k."""
    columns = chart.columns
    for root in range(len(program.roots) if k < TILE else 0):
        columns[unsigned(after + program.roots[root] + k)] = ring.one
    for gate in range(len(program.far_gates)):
        row = load_row(columns, after + program.far_gates[gate])
        store(chart.far_gates, chart.gate_size * gate + TILE * k, row)
    for gate in range(len(program.near_gates) if k <= program.near_steps else 0):
        row = load_row(columns, after + program.near_gates[gate])
        store(chart.near_gates, TILE * gate, plus(ring, row, load_row(chart.near_gates, TILE * gate)))


@inlined
def _share_closed(
    ring: Ring,
    program: Program,
    weights: Weights,
    chart: Chart,
    tile: int,
    k: int,
    after: int,
    spans: tuple[int, int],
) -> None:
    """Keep the closed interactions for the earlier tiles, and fetch the fringe of the next tile."""
    for number in range(len(program.kept)):
        row = after + BRIDGE_ROW * program.kept[number] - TILE * tile
        for span in range(spans[0], spans[1]):
            lane = weights.span_first[unsigned(span)]
            chart.kept[number, unsigned(span)] = chart.columns[unsigned(row + lane)]
    size = FRINGE * len(program.fringed)
    own, following = size * (chart.column_starts[tile] + k), size * (chart.column_starts[tile + 1] + k - TILE)
    for number in range(len(program.fringed)):
        row = after + BRIDGE_ROW * program.fringed[number]
        store(chart.fringes, own + FRINGE * number, load_fringe(chart.columns, row))
        if k > TILE:
            store(chart.columns, row + TILE, load_fringe(chart.fringes, following + FRINGE * number))
        else:
            store(chart.columns, row + TILE, splat_row(ring.zero))


@inlined
def _attach(
    ring: Ring,
    program: Program,
    weights: Weights,
    chart: Chart,
    start: int,
    after: int,
    spans: tuple[int, int, int],
) -> None:
    columns, gates, first, begin = chart.columns, chart.far_gates, weights.span_first, spans[0]
    run_stop = attach_stop(program, weights, start, spans[1], spans[2])
    for attach in program.far_attaches:  # the only cubic step
        end = run_stop if attach.ends_run else spans[2]
        gate, closed = chart.gate_size * attach.gate - TILE * start, chart.kept[attach.kept]
        one, other = load_row(columns, after + attach.target), splat_row(ring.zero)
        for span in range(begin, end - 1, 2):  # two sums, so that no addition waits for the one before
            a, b = unsigned(span), unsigned(span + 1)
            one = plus(ring, one, times(ring, splat_row(closed[a]), load_row(gates, gate + TILE * first[a])))
            other = plus(
                ring, other, times(ring, splat_row(closed[b]), load_row(gates, gate + TILE * first[b]))
            )
        if (end - begin) & 1:
            a = unsigned(end - 1)
            one = plus(ring, one, times(ring, splat_row(closed[a]), load_row(gates, gate + TILE * first[a])))
        store(columns, after + attach.target, plus(ring, one, other))
    for attach in program.near_attaches:
        shifted = load_row(columns, after + BRIDGE_ROW * attach.bridge + attach.shift)
        add_product(
            ring, columns, after + attach.target, load_row(chart.near_gates, TILE * attach.gate), shifted
        )


@inlined
def _attach_tails(ring: Ring, runs: Runs, chart: Chart, tile: int, k: int, after: int) -> None:
    if k == runs.lead - 1:
        for number in range(len(runs.entries)):
            store(chart.run_cells, TILE * number, load_row(chart.columns, after + runs.entries[number].cell))
    elif k >= runs.lead:
        tails = tails_at(runs, chart, tile + runs.lead // TILE, k - runs.lead)
        for number in range(len(runs.entries)):
            cell, tail = (
                load_row(chart.run_cells, TILE * number),
                chart.tails[unsigned(tails + TILE * number)],
            )
            add_product(ring, chart.columns, after + runs.entries[number].target, cell, splat_row(tail))


@bare_kernel
def fill_tile(
    ring: Ring, program: Program, weights: Weights, chart: Chart, tile: int, stop: int, keep: bool
) -> float:
    """Fill a tile's columns up to position `stop`. The later tiles must have been filled.

    With weights, it returns about the heaviest of its first lane, or NaN if any lane is too heavy.
    """
    start, columns, heaviest, every = TILE * tile, chart.columns, 0.0, splat_row(ring.zero)
    for line in range(len(chart.tags)):
        chart.tags[line] = NO_TAG
    fill_rows(columns, 0, program.near_size // TILE, ring.zero)
    fill_rows(chart.scratch, 0, 1, ring.one)
    fill_rows(chart.near_gates, 0, len(program.near_gates), ring.zero)
    _open(ring, program, chart, 0, 0)
    for k in range(1, stop - start):
        at, near = start + k, k <= program.near_steps
        before, after = column_at(program, k - 1, keep), column_at(program, k, keep)
        steps, (begin, later, end) = weights.steps[unsigned(at)], find_spans(weights, chart, start, at)
        if at + AHEAD < stop and stop - start >= FEWEST_COLUMNS:
            fetch_forwards(program, weights, chart, tile, k + AHEAD, keep)
        weigh_spans(ring, weights, chart, start, begin, later)
        if begin < later:
            weigh_inlets(ring, program, weights, chart, start, at, before)
            _write_sums(ring, program.closes, near, steps, chart.scratch, 0, columns, after)
        for bridge in range(len(program.outer)):
            closed = load_row(chart.own, 0)
            if begin < later:
                closed = times(ring, closed, load_row(chart.scratch, program.outer[bridge]))
                closed = times(ring, closed, load_row(columns, after + BRIDGE_ROW * bridge))
            store(columns, after + BRIDGE_ROW * bridge, closed)
        _share_closed(ring, program, weights, chart, tile, k, after, (begin, later))
        _write_sums(ring, program.moves, near, steps, columns, before, columns, after)
        _open(ring, program, chart, k, after)
        _attach(ring, program, weights, chart, start, after, (begin, later, end))
        _attach_tails(ring, program.runs, chart, tile, k, after)
        if holds_weights(ring) and (k % TILE == TILE - 1 or at == stop - 1):
            for cell in range(program.cells_start, program.near_size if near else program.far_size, TILE):
                heaviest = max(heaviest, columns[unsigned(after + cell)])
                every = plus(ring, every, load_row(columns, after + cell))
    return heaviest if total(ring, every) < by_precision(ring, _HEAVY_DOUBLE, _HEAVY_SINGLE) else np.nan


@bare_kernel
def fill_tiles(
    ring: Ring, program: Program, weights: Weights, chart: Chart, log_scale: Floats, low: int, high: int
) -> bool:
    """Fill these tiles, from the last, and keep the columns of tile 0. False if a weight is out of range.

    Only earlier tiles read a tile's first position. So its weights are scaled afterwards, by what brings the
    tile's heaviest near 1, and `log_scale` gets the logarithm of that.
    """
    for tile in range(high - 1, low - 1, -1):
        heaviest = fill_tile(ring, program, weights, chart, tile, weights.stops[tile], tile == 0)
        if holds_weights(ring) and heaviest != 0.0:
            if not heaviest > 1.0 / by_precision(ring, _HEAVY_DOUBLE, _HEAVY_SINGLE):
                return False
            log_scale[tile] = -np.log(heaviest)
            for step in range(weights.steps.shape[1]):
                weights.steps[TILE * tile, step] /= heaviest
        extend_tails(ring, program.runs, weights, chart, tile)
    return True
