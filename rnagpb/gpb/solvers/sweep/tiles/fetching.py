"""Ask for what a later column will need, so that it is in the cache by then. This changes no result.

A long tile's columns and spans outgrow the cache, and the processor cannot guess where the next ones lie.
"""

from typing import Any

from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined
from rnagpb.gpb._native.vectors import FRINGE, TILE, prefetch
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers.sweep.tiles.program import Program
from rnagpb.gpb.solvers.sweep.tiles.tables import Adjoints, Chart, Weights, column_at, unsigned

AHEAD, FEWEST_COLUMNS = 2, 400  # how many columns ahead, in a tile that has at least so many
_LINE_BYTES = 64
_ATTACHED_SPANS = 48  # the processor sees for itself that a longer run goes on


@inlined
def _fetch(array: NDArray[Any], start: int, count: int) -> None:
    for index in range(start, start + count, _LINE_BYTES // array.itemsize):
        prefetch(array, index)


@inlined
def _fetch_position(array: NDArray[Any], at: int) -> None:
    _fetch(array, at * array.shape[1], array.shape[1])


@inlined
def fetch_spans(weights: Weights, chart: Chart, kept: Floats, at: int, count: int) -> None:
    """`count` of the spans that end at `at`, from about the tile's first, in each row of `kept`."""
    begin = chart.cursor[unsigned(at)] - TILE // 2
    _fetch(weights.span_first, begin, count)
    for number in range(len(kept)):
        _fetch(kept, number * kept.shape[1] + begin, count)


@inlined
def fetch_forwards(program: Program, weights: Weights, chart: Chart, tile: int, k: int, keep: bool) -> None:
    """What column k of the forward pass reads and writes."""
    fetch_spans(weights, chart, chart.kept, TILE * tile + k, _ATTACHED_SPANS)
    _fetch_position(weights.steps, TILE * tile + k)
    size = FRINGE * len(program.fringed)
    _fetch(chart.fringes, size * (chart.column_starts[tile + 1] + k - TILE), size)
    _fetch(chart.fringes, size * (chart.column_starts[tile] + k), size)
    if keep:
        _fetch(chart.columns, column_at(program, k, keep), program.far_size)


@inlined
def fetch_backwards(
    program: Program, weights: Weights, chart: Chart, adjoints: Adjoints, tile: int, k: int
) -> None:
    """What column k of the reverse pass reads and writes."""
    at = TILE * tile + k
    fetch_spans(weights, chart, chart.kept, at, _ATTACHED_SPANS)
    fetch_spans(weights, chart, adjoints.kept, at, _ATTACHED_SPANS)
    prefetch(adjoints.span, chart.cursor[unsigned(at)])
    _fetch_position(weights.steps, at)
    _fetch_position(weights.last_index, at)
    _fetch_position(adjoints.by_step, at)
    _fetch(adjoints.fringes, FRINGE * len(program.fringed) * at, FRINGE * len(program.fringed))
    for gate in range(len(program.far_gates)):
        prefetch(adjoints.far_gates, chart.gate_size * gate + TILE * k)
    _fetch(chart.columns, column_at(program, k - 1, True), program.far_size)
