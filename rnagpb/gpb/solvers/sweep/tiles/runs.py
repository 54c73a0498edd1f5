"""Runs: the far gates that a source reaches by moves alone, without an attach on the way.

Attaching at such gates need not be cubic. A *tail* is the weight of going on from some cell by moves, opening
an interaction and closing it at a given position. It does not depend on the source, so it is summed once,
from right to left, and a tile multiplies it by its own cell at the end of its first `Runs.lead` columns.

Tails are stored for the first position of each tile. Here the lanes of a row are closing positions, so the
work goes by *blocks* of `TILE` columns. *Level* j of a block holds the tails from the tile's position j on.
"""

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import (
    TILE,
    Ring,
    SumProduct,
    load_row,
    plus,
    splat_row,
    store,
    times,
    total,
)
from rnagpb.gpb.solvers.sweep.tiles.fetching import fetch_spans
from rnagpb.gpb.solvers.sweep.tiles.program import Runs
from rnagpb.gpb.solvers.sweep.tiles.tables import (
    Adjoints,
    Chart,
    Weights,
    add_product,
    fill_rows,
    find_spans,
    unsigned,
)


@inlined
def tails_at(runs: Runs, chart: Chart, tile: int, k: int) -> int:
    """Where the first of a tile's tails lies, for its column k. The others follow, a row apart."""
    return len(runs.entries) * (chart.column_starts[tile] + k - k % TILE) + k % TILE


@inlined
def _fill_levels(ring: Ring, runs: Runs, weights: Weights, chart: Chart, tile: int, block: int) -> None:
    start, levels = TILE * tile, chart.levels
    count = min(TILE, len(weights.steps) - start)
    fill_rows(levels, 0, (TILE + 1) * runs.level_size // TILE, ring.zero)
    for row in range(len(runs.entries) if block else 0):
        later = load_row(chart.tails, tails_at(runs, chart, tile + 1, block - TILE) + TILE * row)
        store(levels, TILE * runs.level_size + TILE * row, later)
    for at in range(start + block, min(start + block + TILE, weights.stops[tile])):
        fetch_spans(weights, chart, chart.kept, min(at + TILE, len(weights.steps) - 1), 2 * TILE)
        begin, end, _ = find_spans(weights, chart, start, at)
        for span in range(unsigned(begin), unsigned(end)):
            place = (weights.span_first[span] - start + 1) * runs.level_size + at % TILE
            for attach in runs.attaches:
                levels[unsigned(place + attach.row)] = chart.kept[attach.kept, span]
    for level in range(count - 1, -1, -1):
        own, steps = level * runs.level_size, weights.steps[unsigned(start + level)]
        for move in runs.moves:
            later = load_row(levels, own + runs.level_size + move.later)
            add_product(ring, levels, own + move.row, splat_row(steps[move.step]), later)


@inlined
def extend_tails(ring: Ring, runs: Runs, weights: Weights, chart: Chart, tile: int) -> None:
    """Store the tails of a tile that has been filled and scaled."""
    for block in range(0, weights.stops[tile] - TILE * tile if len(runs.entries) else 0, TILE):
        _fill_levels(ring, runs, weights, chart, tile, block)
        for row in range(0, TILE * len(runs.entries), TILE):
            store(chart.tails, tails_at(runs, chart, tile, block) + row, load_row(chart.levels, row))


@bare_kernel
def unwind_tails(
    ring: SumProduct, runs: Runs, weights: Weights, chart: Chart, adjoints: Adjoints, tile: int
) -> float:
    """Go back through `extend_tails`. Returns the sum of the adjoints met, which shows any lost weight."""
    start, levels, every = TILE * tile, adjoints.levels, splat_row(ring.zero)
    count = min(TILE, len(weights.steps) - start)
    for block in range(0, weights.stops[tile] - start if len(runs.entries) else 0, TILE):
        _fill_levels(ring, runs, weights, chart, tile, block)
        fill_rows(levels, 0, (TILE + 1) * runs.level_size // TILE, ring.zero)
        for row in range(0, TILE * len(runs.entries), TILE):
            store(levels, row, load_row(adjoints.tails, tails_at(runs, chart, tile, block) + row))
        for level in range(count):
            own, position = level * runs.level_size, unsigned(start + level)
            for move in runs.moves:
                outside, later = load_row(levels, own + move.row), own + runs.level_size + move.later
                add_product(ring, levels, later, splat_row(weights.steps[position, move.step]), outside)
                if adjoints.by_step.shape[1]:
                    product = times(ring, outside, load_row(chart.levels, later))
                    adjoints.by_step[position, move.step] += total(ring, product)
                every = plus(ring, every, outside)
        for at in range(start + block, min(start + block + TILE, weights.stops[tile])):
            fetch_spans(weights, chart, adjoints.kept, min(at + TILE, len(weights.steps) - 1), 2 * TILE)
            begin, end, _ = find_spans(weights, chart, start, at)
            for span in range(unsigned(begin), unsigned(end)):
                place = (weights.span_first[span] - start + 1) * runs.level_size + at % TILE
                for attach in runs.attaches:
                    adjoints.kept[attach.kept, span] += levels[unsigned(place + attach.row)]
        for row in range(0, TILE * len(runs.entries) if block else 0, TILE):
            place = tails_at(runs, chart, tile + 1, block - TILE) + row
            passed = load_row(levels, TILE * runs.level_size + row)
            store(adjoints.tails, place, plus(ring, load_row(adjoints.tails, place), passed))
    return total(ring, every)
