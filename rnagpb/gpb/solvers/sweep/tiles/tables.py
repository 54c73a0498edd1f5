"""The arrays that the kernels of the tiles share, and the steps that every pass takes.

Lane l of tile t stands for the interactions that start at position `TILE * t + l`. The tile's column k is the
state after position `TILE * t + k`, and holds the interactions that close there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle, inlined
from rnagpb.gpb._native.vectors import TILE, Ring, backwards, load_row, plus, splat_row, store, times
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.tiles.program import Program

unsigned = np.uint64  # numba tests a signed index for being negative, which shows in the tightest loops
CACHED_ROWS = 31  # of each term; a prime, so that evenly spaced indices do not collide
NO_TAG = np.iinfo(np.int64).min


@bundle
class Weights(NamedTuple):
    """The costs of one segment, as numbers of the semiring."""

    steps: Floats  # positions x the program's steps
    span_values: Floats
    first_index: Ints  # terms x positions
    last_index: Ints  # positions x terms
    descends: NDArray[np.bool_]  # by term: whether `first_index` falls by one at each position
    span_offsets: Ints
    span_first: NDArray[np.int32]
    span_extra: Floats
    stops: Ints  # by tile: the position before which all of its interactions, and all earlier ones, close


@bundle
class Chart(NamedTuple):
    """The first four hold the closed interactions of all tiles. The rest serves one tile at a time."""

    kept: Floats  # the program's kept bridges x spans
    fringes: Floats  # for each tile, column and fringed bridge, its first lanes
    tails: Floats  # for each tile and block of columns, a row for each entry of the runs
    column_starts: Ints  # by tile: the columns of the earlier ones, in whole blocks
    columns: Floats
    far_gates: Floats  # `gate_size` for each: its row in every column
    gate_size: int
    near_gates: Floats  # a row for each, as every lane passes it in one column only
    scratch: Floats  # as the program says
    levels: Floats  # of one block of tails
    run_cells: Floats  # for each entry of the runs, its cell in the last column of the lead
    own: Floats  # each lane's own weight as a span, which is zero unless it is listed
    cache: Floats  # rows of the terms, for the values of `last_index` that are in `tags`
    tags: Ints
    cursor: Ints  # by position: where the search for its spans last ended


@bundle
class Adjoints(NamedTuple):
    """Derivatives of Z, over Z. Most mirror the chart's, but two columns take turns."""

    kept: Floats
    fringes: Floats  # by position, from the tile before
    columns: Floats
    far_gates: Floats
    near_gates: Floats
    scratch: Floats
    tails: Floats
    levels: Floats
    run_cells: Floats
    by_step: Floats  # by the weights of that name; without columns if they are not wanted
    span: Floats  # the probability of each


@inlined
def column_at(program: Program, k: int, keep: bool) -> int:
    """Where column k starts. Unless they are kept, two columns take turns and stay in the cache."""
    near = min(k, program.near_steps + 1) if keep else k & 1
    return near * program.near_size + (k - near) * program.far_size * keep


@inlined
def fill_rows(array: Floats, start: int, count: int, value: float) -> None:
    for row in range(count):
        store(array, start + TILE * row, splat_row(value))


@inlined
def add_product(ring: Ring, array: Floats, place: int, one: object, other: object) -> None:
    store(array, place, plus(ring, load_row(array, place), times(ring, one, other)))


@inlined
def find_spans(weights: Weights, chart: Chart, start: int, at: int) -> tuple[int, int, int]:
    """Of the spans that end at `at`: the first in the tile from `start`, the first after it, and the end."""
    first, place = weights.span_first, unsigned(at)
    low, high, begin = (
        weights.span_offsets[place],
        weights.span_offsets[unsigned(at + 1)],
        chart.cursor[place],
    )
    while begin > low and first[unsigned(begin - 1)] >= start:
        begin -= 1
    while begin < high and first[unsigned(begin)] < start:
        begin += 1
    chart.cursor[place] = later = begin
    while later < high and first[unsigned(later)] < start + TILE:
        later += 1
    return begin, later, high


@inlined
def attach_stop(program: Program, weights: Weights, start: int, later: int, end: int) -> int:
    """Of the spans from `later` up to `end`: the first that a run reaches through its tails."""
    if not len(program.runs.entries):
        return end
    while later < end and weights.span_first[unsigned(later)] < start + program.runs.lead:
        later += 1
    return later


@inlined
def weigh_spans(ring: Ring, weights: Weights, chart: Chart, start: int, begin: int, later: int) -> None:
    """Fill the chart's `own`."""
    store(chart.own, 0, splat_row(ring.zero))
    for span in range(begin, later):
        own = weights.span_extra[unsigned(span)] if len(weights.span_extra) else ring.one
        chart.own[unsigned(weights.span_first[unsigned(span)] - start)] = own


@inlined
def weigh_inlets(
    ring: Ring, program: Program, weights: Weights, chart: Chart, start: int, at: int, before: int
) -> None:
    """Fill the scratch for the interactions that close at `at`. Their insides are in the column `before`."""
    scratch, last_position = chart.scratch, len(weights.steps) - 1
    last_value = unsigned(len(weights.span_values) - 1)
    for term in range(program.term_count):
        tag = weights.last_index[unsigned(at), term]
        if weights.descends[term]:
            highest = tag + weights.first_index[term, unsigned(start)]
            if TILE <= highest + 1 <= len(weights.span_values):
                row = load_row(weights.span_values, highest + 1 - TILE)
                store(scratch, TILE * (1 + term), backwards(row))
                continue
        line = CACHED_ROWS * term + np.int64(unsigned(tag) % unsigned(CACHED_ROWS))
        if chart.tags[unsigned(line)] != tag:
            chart.tags[unsigned(line)] = tag
            for lane in range(TILE):  # a lane that is no span may read any value
                index = unsigned(tag + weights.first_index[term, unsigned(min(start + lane, last_position))])
                chart.cache[unsigned(TILE * line + lane)] = weights.span_values[min(index, last_value)]
        store(scratch, TILE * (1 + term), load_row(chart.cache, TILE * line))
    for number in range(len(program.products)):
        product = program.products[number]
        value = times(ring, load_row(scratch, product.one), load_row(scratch, product.other))
        store(scratch, TILE * (1 + program.term_count + number), value)
    for number in range(inlet_count(program, at - start <= program.near_steps)):
        inlet = program.inlets[number]
        value = times(ring, load_row(chart.columns, before + inlet.cell), load_row(scratch, inlet.factor))
        store(scratch, program.inlets_start + TILE * number, value)


@inlined
def inlet_count(program: Program, near: bool) -> int:
    return len(program.inlets) if near else program.closes_back.far_rows
