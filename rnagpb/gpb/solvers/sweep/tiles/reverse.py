"""The reverse pass over one tile: the derivative of Z by every row, which gives all marginals at once."""

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import (
    FRINGE,
    TILE,
    SumProduct,
    by_precision,
    load_fringe,
    load_row,
    plus,
    splat_row,
    store,
    times,
    total,
    totals,
)
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers.sweep.tiles.fetching import AHEAD, FEWEST_COLUMNS, fetch_backwards
from rnagpb.gpb.solvers.sweep.tiles.forward import fill_tile
from rnagpb.gpb.solvers.sweep.tiles.program import BRIDGE_ROW, Program, Runs, Sums
from rnagpb.gpb.solvers.sweep.tiles.runs import tails_at, unwind_tails
from rnagpb.gpb.solvers.sweep.tiles.tables import (
    Adjoints,
    Chart,
    Weights,
    add_product,
    attach_stop,
    column_at,
    fill_rows,
    find_spans,
    inlet_count,
    unsigned,
    weigh_inlets,
    weigh_spans,
)

# Where Z depends this much on a weight, that weight may have underflowed.
HUGE_DOUBLE, HUGE_SINGLE = 1e150, 1e28


@inlined
def _carry_back(
    ring: SumProduct,
    sums: Sums,
    near: bool,
    steps: Floats,
    by_step: Floats,
    values: tuple[Floats, int],
    known: tuple[Floats, int],
    wanted: tuple[Floats, int],
) -> None:
    """From the `known` adjoints of some sums to those of their terms. Each tuple is an array and a place."""
    for number in range(len(sums.rows) if near else sums.far_rows):
        row = sums.rows[number]
        value, summed = load_row(values[0], values[1] + row.target), splat_row(ring.zero)
        for place in range(row.start, row.near_stop if near else row.far_stop):
            term = sums.terms[place]
            outside = load_row(known[0], known[1] + term.source)
            summed = plus(ring, summed, times(ring, splat_row(steps[term.step]), outside))
            if len(by_step):
                by_step[term.step] += total(ring, times(ring, value, outside))
        store(wanted[0], wanted[1] + row.target, summed)


@inlined
def _unattach_near(
    ring: SumProduct, program: Program, chart: Chart, adjoints: Adjoints, at: int, values: int, after: int
) -> None:
    """Start the bridges' adjoints. `values` is the chart's column, and `after` that of the adjoints."""
    columns, fringe = adjoints.columns, FRINGE * len(program.fringed) * at
    fill_rows(columns, after, program.cells_start // TILE, ring.zero)
    for number in range(len(program.fringed)):
        row = after + BRIDGE_ROW * program.fringed[number]
        store(columns, row, load_fringe(adjoints.fringes, fringe + FRINGE * number))
    for attach in program.near_attaches:
        outside, gate = load_row(columns, after + attach.target), TILE * attach.gate
        shifted = BRIDGE_ROW * attach.bridge + attach.shift
        add_product(ring, adjoints.near_gates, gate, outside, load_row(chart.columns, values + shifted))
        add_product(ring, columns, after + shifted, outside, load_row(chart.near_gates, gate))
    for number in range(len(program.fringed)):
        row = after + BRIDGE_ROW * program.fringed[number]
        store(adjoints.fringes, fringe + FRINGE * number, load_fringe(columns, row + TILE))


@inlined
def _unattach_far(
    ring: SumProduct,
    program: Program,
    weights: Weights,
    chart: Chart,
    adjoints: Adjoints,
    start: int,
    after: int,
    spans: tuple[int, int, int],
) -> None:
    first, gates, by_gates = weights.span_first, chart.far_gates, adjoints.far_gates
    run_stop = attach_stop(program, weights, start, spans[1], spans[2])
    for attach in program.far_attaches:  # even to an empty cell: its adjoint may show that it underflowed
        outside = load_row(adjoints.columns, after + attach.target)
        gate = chart.gate_size * attach.gate - TILE * start
        closed, by_closed = chart.kept[attach.kept], adjoints.kept[attach.kept]
        span, end = spans[0], run_stop if attach.ends_run else spans[2]
        # Four at once, as their totals share most of the work.
        while span + FRINGE <= end:
            at = unsigned(span)
            a, b = gate + TILE * first[at], gate + TILE * first[at + unsigned(1)]
            c, d = gate + TILE * first[at + unsigned(2)], gate + TILE * first[at + unsigned(3)]
            products = (
                times(ring, outside, load_row(gates, a)),
                times(ring, outside, load_row(gates, b)),
                times(ring, outside, load_row(gates, c)),
                times(ring, outside, load_row(gates, d)),
            )
            store(by_closed, span, plus(ring, load_fringe(by_closed, span), totals(ring, products)))
            add_product(ring, by_gates, a, outside, splat_row(closed[at]))
            add_product(ring, by_gates, b, outside, splat_row(closed[at + unsigned(1)]))
            add_product(ring, by_gates, c, outside, splat_row(closed[at + unsigned(2)]))
            add_product(ring, by_gates, d, outside, splat_row(closed[at + unsigned(3)]))
            span += FRINGE
        for rest in range(unsigned(span), unsigned(end)):
            row = gate + TILE * first[rest]
            by_closed[rest] += total(ring, times(ring, outside, load_row(gates, row)))
            add_product(ring, by_gates, row, outside, splat_row(closed[rest]))


@inlined
def _unattach_tails(
    ring: SumProduct, runs: Runs, chart: Chart, adjoints: Adjoints, tile: int, k: int, after: int
) -> None:
    if k == runs.lead - 1:
        for number in range(len(runs.entries)):
            outside = load_row(adjoints.run_cells, TILE * number)
            add_product(
                ring, adjoints.columns, after + runs.entries[number].cell, outside, splat_row(ring.one)
            )
    elif k >= runs.lead:
        tails = tails_at(runs, chart, tile + runs.lead // TILE, k - runs.lead)
        for number in range(len(runs.entries)):
            row, outside = TILE * number, load_row(adjoints.columns, after + runs.entries[number].target)
            tail = unsigned(tails + row)
            adjoints.tails[tail] += total(ring, times(ring, outside, load_row(chart.run_cells, row)))
            add_product(ring, adjoints.run_cells, row, outside, splat_row(chart.tails[tail]))


@inlined
def _unshare_closed(
    ring: SumProduct,
    program: Program,
    weights: Weights,
    chart: Chart,
    adjoints: Adjoints,
    start: int,
    values: int,
    after: int,
    spans: tuple[int, int],
) -> None:
    """Finish the bridges' adjoints, tally the tile's spans, and go back over the outer factors."""
    columns, first, probability = adjoints.columns, weights.span_first, splat_row(ring.zero)
    for number in range(len(program.kept)):
        row = after + BRIDGE_ROW * program.kept[number] - start
        for span in range(unsigned(spans[0]), unsigned(spans[1])):
            columns[unsigned(row + first[span])] += adjoints.kept[number, span]
    for bridge in range(len(program.outer)):
        row = BRIDGE_ROW * bridge
        outside = load_row(columns, after + row)
        probability = plus(ring, probability, times(ring, outside, load_row(chart.columns, values + row)))
        outer = times(ring, load_row(chart.own, 0), load_row(chart.scratch, program.outer[bridge]))
        store(columns, after + row, times(ring, outside, outer))
    store(adjoints.scratch, 0, probability)
    for span in range(unsigned(spans[0]), unsigned(spans[1])):
        adjoints.span[span] = adjoints.scratch[unsigned(first[span] - start)]


@bare_kernel
def reverse_tiles(
    ring: SumProduct,
    program: Program,
    weights: Weights,
    chart: Chart,
    adjoints: Adjoints,
    low: int,
    high: int,
) -> bool:
    """Go back through these tiles, from the first. False if a weight that matters may have been lost."""
    columns, every, of_tails = adjoints.columns, splat_row(ring.zero), 0.0
    for tile in range(low, high):
        start, stop = TILE * tile, weights.stops[tile]
        if tile:
            fill_tile(ring, program, weights, chart, tile, stop, tile > 0)
        of_tails += unwind_tails(ring, program.runs, weights, chart, adjoints, tile)
        fill_rows(columns, 0, 2 * program.near_size // TILE, ring.zero)
        fill_rows(adjoints.near_gates, 0, len(program.near_gates), ring.zero)
        fill_rows(adjoints.run_cells, 0, len(program.runs.entries), ring.zero)
        for gate in range(len(program.far_gates)):
            fill_rows(adjoints.far_gates, chart.gate_size * gate, stop - start, ring.zero)
        for k in range(stop - start - 1, 0, -1):
            at, near = start + k, k <= program.near_steps
            earlier, values = column_at(program, k - 1, True), column_at(program, k, True)
            before, after = column_at(program, k - 1, False), column_at(program, k, False)
            steps, by_step = weights.steps[unsigned(at)], adjoints.by_step[unsigned(at)]
            if k > AHEAD and stop - start >= FEWEST_COLUMNS:
                fetch_backwards(program, weights, chart, adjoints, tile, k - AHEAD)
            begin, later, end = find_spans(weights, chart, start, at)
            weigh_spans(ring, weights, chart, start, begin, later)
            for gate in range(len(program.far_gates)):
                row = load_row(adjoints.far_gates, chart.gate_size * gate + TILE * k)
                store(columns, after + program.far_gates[gate], row)
            for gate in range(len(program.near_gates) if near else 0):
                store(columns, after + program.near_gates[gate], load_row(adjoints.near_gates, TILE * gate))
            _unattach_near(ring, program, chart, adjoints, at, values, after)
            _unattach_far(ring, program, weights, chart, adjoints, start, after, (begin, later, end))
            _unattach_tails(ring, program.runs, chart, adjoints, tile, k, after)
            known, cells = (columns, after), (chart.columns, earlier)
            _carry_back(ring, program.moves_back, near, steps, by_step, cells, known, (columns, before))
            if begin < later:
                weigh_inlets(ring, program, weights, chart, start, at, earlier)
                for bridge in range(len(program.outer)):
                    every = plus(ring, every, load_row(columns, after + BRIDGE_ROW * bridge))
                _unshare_closed(ring, program, weights, chart, adjoints, start, values, after, (begin, later))
                inlets, by_inlet = (chart.scratch, 0), (adjoints.scratch, 0)
                _carry_back(ring, program.closes_back, near, steps, by_step, inlets, known, by_inlet)
                for number in range(inlet_count(program, near)):
                    inlet = program.inlets[number]
                    outside = load_row(adjoints.scratch, program.inlets_start + TILE * number)
                    factor = load_row(chart.scratch, inlet.factor)
                    add_product(ring, columns, before + inlet.cell, outside, factor)
            for cell in range(program.cells_start, program.near_size if near else program.far_size, TILE):
                every = plus(ring, every, load_row(columns, before + cell))
        for number in range(len(program.runs.entries)):
            every = plus(ring, every, load_row(adjoints.run_cells, TILE * number))
    return total(ring, every) + of_tails < by_precision(ring, HUGE_DOUBLE, HUGE_SINGLE)
