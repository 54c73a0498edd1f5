"""A stretch of positions whose tiles are filled together: its arrays, and its passes over them."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb._native.subnormals import subnormals_as_zero
from rnagpb.gpb._native.vectors import FRINGE, TILE, SumProduct, aligned
from rnagpb.gpb.automata.steps import StepCosts
from rnagpb.gpb.schema import Costs, Floats, Ints, Spans
from rnagpb.gpb.solvers.sweep.tiles.forward import fill_tiles
from rnagpb.gpb.solvers.sweep.tiles.program import Outermost, Program
from rnagpb.gpb.solvers.sweep.tiles.reverse import HUGE_DOUBLE, HUGE_SINGLE, reverse_tiles
from rnagpb.gpb.solvers.sweep.tiles.tables import CACHED_ROWS, Adjoints, Chart, Weights
from rnagpb.gpb.solvers.sweep.tiles.trace import Trace, trace_tiles
from rnagpb.gpb.solvers.sweep.weighing import OutOfRangeError, weigh

# Python sees Ctrl-C only between calls of a kernel, so one call takes this many tiles x columns squared.
_WORK_PER_CALL = 50_000_000
_MOST_SPURIOUS = 1e-10  # the probability that an interaction may gain from the least seed
_HEAVIEST_SINGLE_STEP = 2e4  # so that the few weights of one step multiply within the range
_LIGHTEST_SINGLE_STEP = 1e-12  # labels are multiplied in last, so they need only survive a tile's scaling


class _Range(NamedTuple):
    """The limits by which an underflow that matters is noticed, in one precision."""

    lightest: float  # a closed interaction counts as at least this heavy, so that it gets an adjoint
    least_seed: float  # and that is at least this, so that it can grow on its way to a lost weight
    huge: float  # an adjoint that shows the loss


_DOUBLE_RANGE, _SINGLE_RANGE = _Range(1e-170, 0.0, HUGE_DOUBLE), _Range(1e-37, 1e-32, HUGE_SINGLE)


class Bounds(NamedTuple):
    """A segment's own interactions start from `start` up to `own_stop`, and all close before `stop`."""

    start: int
    own_stop: int
    stop: int


class Task(NamedTuple):
    """What the segments of one problem share."""

    program: Program
    outermost: Outermost
    steps: StepCosts
    costs: Costs
    spans: Spans
    stops: Ints  # as in `Weights`
    ring: Any  # MinPlus, or SumProduct in either precision

    @property
    def summed(self) -> bool:
        return isinstance(self.ring, SumProduct)


def chart_sizes(program: Program, columns: int) -> tuple[int, ...]:
    """The doubles of a chart's `columns`, `far_gates`, `near_gates`, `scratch`, `levels` and `run_cells`."""
    near = program.near_steps + 2
    return (
        near * program.near_size + max(columns - near, 0) * program.far_size,
        TILE * columns * len(program.far_gates),
        TILE * len(program.near_gates),
        program.inlets_start + TILE * len(program.inlets),
        (TILE + 1) * program.runs.level_size,
        TILE * len(program.runs.entries),
    )


class Segment:
    """Runs the forward pass when it is made. Within it, positions and spans count from its start."""

    def __init__(self, task: Task, bounds: Bounds) -> None:
        self.task, self.bounds, self.ring = task, bounds, task.ring
        self.is_single = isinstance(self.ring.zero, np.float32)
        self.dtype = np.dtype(np.float32 if self.is_single else np.float64)
        self.range = _SINGLE_RANGE if self.is_single else _DOUBLE_RANGE
        self.positions = slice(bounds.start, bounds.stop)
        self.spans = slice(*task.spans.offsets[[bounds.start, bounds.stop]].tolist())
        self.weights = self._weights()
        self._allocate()
        self.log_scale = np.zeros(len(self.weights.stops))
        with subnormals_as_zero():
            for low, high in reversed(self._calls):
                if not fill_tiles(
                    self.ring, task.program, self.weights, self.chart, self.log_scale, low, high
                ):
                    raise OutOfRangeError

    def _weights(self) -> Weights:
        (start, _, stop), (program, _, (by_class, by_charge), costs, spans, stops, _) = (
            self.bounds,
            self.task,
        )
        steps = np.empty((stop - start, len(program.steps)))
        _sum_steps(program.steps, by_class[self.positions], by_charge[self.positions], steps)
        values, extra = costs.span_values, spans.cost[self.spans]
        if self.task.summed:
            steps, values, extra = weigh(steps, in_place=True), weigh(values), weigh(extra)
        if self.is_single and not (
            _suit_singles(steps.ravel(), _LIGHTEST_SINGLE_STEP)
            and all(_suit_singles(array, 1.0 / _HEAVIEST_SINGLE_STEP) for array in (values, extra))
        ):
            raise OutOfRangeError
        first_index = np.ascontiguousarray(costs.first_index[:, self.positions], dtype=np.int64)
        return Weights(
            np.ascontiguousarray(steps, dtype=self.dtype),
            np.ascontiguousarray(values, dtype=self.dtype),
            first_index,
            np.ascontiguousarray(costs.last_index[:, self.positions].T, dtype=np.int64),
            (first_index[:, :-1] == first_index[:, 1:] + 1).all(axis=1),
            spans.offsets[start : stop + 1] - self.spans.start,
            spans.first[self.spans] - np.int32(start),
            np.ascontiguousarray(extra, dtype=self.dtype),
            np.minimum(stops[start // TILE : -(-stop // TILE)], stop) - start,
        )

    def _allocate(self) -> None:
        program, weights = self.task.program, self.weights
        tile_count, column_starts = len(weights.stops), np.zeros(len(weights.stops) + 1, dtype=np.int64)
        widest = _place_columns(weights.stops, column_starts)
        self._calls = list(pairwise([*range(0, tile_count, 1 + _WORK_PER_CALL // widest**2), tile_count]))
        lines = CACHED_ROWS * program.term_count
        columns, far_gates, near_gates, scratch, levels, run_cells, own, cache = aligned(
            *chart_sizes(program, widest), TILE, TILE * lines, dtype=self.dtype
        )
        kept = np.full((len(program.kept), len(weights.span_first)), self.ring.zero, self.dtype)
        self.chart = Chart(
            kept,
            np.empty(column_starts[-1] * FRINGE * len(program.fringed), self.dtype),
            np.empty(column_starts[-1] * len(program.runs.entries), self.dtype),
            column_starts,
            columns,
            far_gates,
            TILE * widest,
            near_gates,
            scratch,
            levels,
            run_cells,
            own,
            cache,
            np.empty(lines, dtype=np.int64),
            weights.span_offsets[1:].copy(),
        )

    def _arguments(self) -> tuple[NDArray[Any], Weights, Floats, int, int]:
        """What the kernels that meet the outermost chain need."""
        own_stop = self.bounds.own_stop - self.bounds.start
        return self.task.outermost.attaches, self.weights, self.chart.kept, own_stop, self.spans.start

    def write_costs(self, by_span: Floats) -> None:
        """Fill in the outermost attaches x spans for its own interactions."""
        _write_costs(*self._arguments(), self.log_scale, self.task.summed, self.range.lightest, by_span)

    def tally(self, by_span: Floats, *, steps: bool = True) -> tuple[Floats, Floats]:
        """The probabilities of steps and of spans within the outermost interactions that are its own.

        `by_span` holds the probabilities of those. The result is positions x steps, and its spans. Without
        `steps`, the first has no columns.
        """
        program, weights, chart = self.task.program, self.weights, self.chart
        mirrored = chart.far_gates, chart.near_gates, chart.scratch, chart.levels, chart.run_cells
        columns, far_gates, near_gates, scratch, levels, run_cells = aligned(
            2 * program.near_size, *map(len, mirrored), dtype=self.dtype
        )
        adjoints = Adjoints(
            np.zeros_like(chart.kept),
            np.zeros(len(weights.steps) * FRINGE * len(program.fringed), self.dtype),
            columns,
            far_gates,
            near_gates,
            scratch,
            np.zeros_like(chart.tails),
            levels,
            run_cells,
            np.zeros((len(weights.steps), len(program.steps) * steps), self.dtype),
            np.zeros(len(weights.span_first), self.dtype),
        )
        if not _seed_adjoints(*self._arguments(), self.range, by_span, adjoints.kept):
            raise OutOfRangeError
        with subnormals_as_zero():
            for low, high in self._calls:
                if not reverse_tiles(self.ring, program, weights, chart, adjoints, low, high):
                    raise OutOfRangeError
        if steps:
            np.multiply(adjoints.by_step, weights.steps, out=adjoints.by_step)
        return adjoints.by_step, adjoints.span

    def trace(self, by_span: Floats) -> Trace:
        """The best derivations of its own outermost interactions, which are those marked in `by_span`."""
        trace = Trace(*np.full((4, len(self.weights.steps)), -1))
        _seed_trace(*self._arguments(), by_span, trace.last, trace.bridge)
        for low, high in self._calls:
            trace_tiles(self.ring, self.task.program, self.weights, self.chart, trace, low, high)
        return trace


@kernel
def _sum_steps(steps: NDArray[Any], by_class: Floats, by_charge: Floats, costs: Floats) -> None:
    for at in range(len(costs)):
        for number in range(len(steps)):
            costs[at, number] = by_class[at, steps[number].label_class] + by_charge[at, steps[number].charge]


@kernel
def _suit_singles(weights: Floats, lightest: float) -> bool:
    extreme = 0
    for weight in weights:
        extreme += (weight > _HEAVIEST_SINGLE_STEP) | ((weight > 0.0) & (weight < lightest))
    return extreme == 0


@kernel
def _place_columns(stops: Ints, starts: Ints) -> int:
    """Fill the chart's `column_starts`. Returns the most columns of a tile."""
    widest = 0
    for tile in range(len(stops)):
        starts[tile + 1] = starts[tile] + TILE * (-(-stops[tile] // TILE) - tile)
        widest = max(widest, stops[tile] - TILE * tile)
    return widest


@kernel
def _write_costs(
    attaches: NDArray[Any],
    weights: Weights,
    kept: Floats,
    own_stop: int,
    base: int,
    log_scale: Floats,
    summed: bool,
    lightest: float,
    by_span: Floats,
) -> None:
    scaled = np.zeros(len(log_scale))  # the sum of `log_scale` up to each tile
    for tile in range(1, len(scaled)):
        scaled[tile] = scaled[tile - 1] + log_scale[tile]
    for number in range(len(attaches)):
        closed = kept[attaches[number].kept]
        for last in range(len(weights.steps)):
            for span in range(weights.span_offsets[last], weights.span_offsets[last + 1]):
                first = weights.span_first[span]
                if 0 <= first < own_stop:
                    cost = np.float64(closed[span])
                    if summed:
                        cost = scaled[last // TILE] - scaled[first // TILE] - np.log(max(cost, lightest))
                    by_span[number, base + span] = cost if first < last else np.inf


@kernel
def _seed_adjoints(
    attaches: NDArray[Any],
    weights: Weights,
    kept: Floats,
    own_stop: int,
    base: int,
    limits: _Range,
    by_span: Floats,
    adjoints: Floats,
) -> bool:
    """False if an interaction that matters may have underflowed."""
    in_range = True
    for number in range(len(attaches)):
        row = attaches[number].kept
        for span in range(len(weights.span_first)):
            if 0 <= weights.span_first[span] < own_stop:
                seed = by_span[number, base + span] / max(kept[row, span], limits.lightest)
                adjoints[row, span] += max(seed, limits.least_seed)
                in_range &= adjoints[row, span] < limits.huge
                in_range &= limits.least_seed * kept[row, span] < _MOST_SPURIOUS
    return in_range


@kernel
def _seed_trace(
    attaches: NDArray[Any],
    weights: Weights,
    kept: Floats,
    own_stop: int,
    base: int,
    by_span: Floats,
    last_of: Ints,
    bridge_of: Ints,
) -> None:
    for number in range(len(attaches)):
        for last in range(len(weights.steps)):
            for span in range(weights.span_offsets[last], weights.span_offsets[last + 1]):
                first = weights.span_first[span]
                if 0 <= first < own_stop and by_span[number, base + span]:
                    last_of[first], bridge_of[first] = last, attaches[number].bridge
