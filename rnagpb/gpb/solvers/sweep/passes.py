"""One sweep over one problem: its arrays, and its passes over them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb._native.subnormals import subnormals_as_zero
from rnagpb.gpb._native.vectors import WIDTH, MinPlus, Ring, SumProduct, aligned
from rnagpb.gpb.automata.steps import StepCosts
from rnagpb.gpb.memory import ALL_SPANS_BYTES, require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.gpb.solvers.sweep.adjoints import Adjoints, Tallies
from rnagpb.gpb.solvers.sweep.forward import fill_columns
from rnagpb.gpb.solvers.sweep.layout import GATES, LASTING, bytes_needed, layout_of, whole_vectors
from rnagpb.gpb.solvers.sweep.parts import GROUP
from rnagpb.gpb.solvers.sweep.plan import plan_of
from rnagpb.gpb.solvers.sweep.reverse import reverse_columns
from rnagpb.gpb.solvers.sweep.tables import EXTENT, OPEN_CLOSE, OPEN_RUN, PART, TINY, Chart, Scratch, Weights
from rnagpb.gpb.solvers.sweep.trace import Traces, trace_columns
from rnagpb.gpb.solvers.sweep.weighing import ADVICE, OutOfRangeError, weigh

# Python sees Ctrl-C only between calls of a kernel, so one call fills this many columns x lanes squared.
_WORK_PER_CALL, _MOST_COLUMNS_PER_CALL = 20_000_000, 2000


@kernel
def _survey(
    offsets: Ints, first: NDArray[np.int32], lowest: Ints, starts_span: NDArray[np.bool_]
) -> tuple[int, int, int]:
    """Fill `lowest` and `starts_span`. Returns all lanes, and the most lanes and spans in a column."""
    lane_count = widest = most_spans = 0
    lowest[-1] = len(starts_span)
    for column in range(len(starts_span) - 1, -1, -1):
        lowest[column] = min(lowest[column + 1], column)
        for span in range(offsets[column], offsets[column + 1]):
            lowest[column] = min(lowest[column], first[span] + 1)
            starts_span[first[span]] = True
        lane_count, widest = lane_count + column - lowest[column], max(widest, column - lowest[column])
        most_spans = max(most_spans, offsets[column + 1] - offsets[column])
    return lane_count, widest, most_spans


def spans_of(problem: Problem) -> Spans:
    """Those that it lists, or else all."""
    n = problem.length
    if problem.costs.spans is not None:
        return problem.costs.spans
    if not problem.schema.rules:
        return Spans(np.zeros(n + 1, dtype=np.int64), np.empty(0, dtype=np.int32))
    require_memory(ALL_SPANS_BYTES * n * n, f"the sweep over {n:,} positions", ADVICE)
    offsets = np.cumsum(np.arange(n + 1))
    return Spans(
        offsets, (np.arange(offsets[-1]) - np.repeat(offsets[:-1], np.arange(1, n + 1))).astype(np.int32)
    )


class Sweep:
    """Runs the forward pass when it is made. `cost` is then the least energy, or -log Z."""

    def __init__(self, problem: Problem, steps: StepCosts, ring: Ring) -> None:
        self.ring, self.length = ring, problem.length
        self.plan, self.spans = plan_of(problem.schema, problem.length), spans_of(problem)
        costs, self.rule_count = problem.costs, len(problem.schema.rules)
        self.weights = Weights(
            self._weigh(steps.by_class),
            self._weigh(steps.by_charge),
            self._weigh(costs.span_values),
            np.ascontiguousarray(costs.first_index, dtype=np.int64),
            costs.last_index,
            self.spans.offsets,
            self.spans.first,
            self._weigh(self.spans.cost),
            np.ones(self.length) if ring.one else np.zeros(self.length),
        )
        self._allocate()
        with subnormals_as_zero():
            self.cost = self._forward() + costs.constant

    def _weigh(self, costs: Floats) -> Floats:
        if isinstance(self.ring, SumProduct):
            return weigh(costs)
        return np.ascontiguousarray(costs, dtype=np.float64)

    def _allocate(self) -> None:
        plan, spans, n = self.plan, self.spans, self.length
        lowest, starts_span = np.empty(n + 1, dtype=np.int64), np.zeros(n, dtype=np.bool_)
        lane_count, widest, most_spans = _survey(spans.offsets, spans.first, lowest, starts_span)
        layout = layout_of(plan, n, lane_count, widest)
        needed = bytes_needed(plan, n, layout, reverse=not isinstance(self.ring, MinPlus))
        require_memory(needed, f"the sweep over {n:,} positions", ADVICE)

        self._columns_per_call = min(1 + _WORK_PER_CALL // (widest + 1) ** 2, _MOST_COLUMNS_PER_CALL)
        stride, bridge_count = whole_vectors(most_spans), len(plan.outer)
        sums_start = WIDTH * (1 + plan.term_count + len(plan.products))
        vectors, rows, pool = aligned(
            sums_start + WIDTH * bridge_count, (2 + bridge_count) * stride, layout.size
        )
        pool[: layout.singles + whole_vectors(plan.single_count)] = self.ring.zero
        pool[layout.singles] = self.ring.one
        self.chart = Chart(
            layout,
            pool,
            np.empty((n + 1, len(plan.cells) - plan.single_count), dtype=EXTENT),
            np.empty(n + 1, dtype=np.int64),
            np.array([layout.gates, layout.lasting, layout.attached, layout.block, 0]),
            lowest,
            starts_span,
            np.zeros(len(plan.cells), dtype=np.bool_),
        )
        self.chart.extents[0], self.chart.area[0] = 0, LASTING
        most_parts = plan.most_moves_in + plan.most_attaches * most_spans + GROUP
        self.scratch = Scratch(
            stride,
            np.empty(stride, dtype=np.int64),
            rows,
            vectors,
            sums_start,
            np.empty(bridge_count, dtype=np.bool_),
            np.empty(len(plan.close_offsets), dtype=OPEN_RUN),
            np.empty(len(plan.closes), dtype=OPEN_CLOSE),
            np.empty(most_parts, dtype=PART),
        )

    def _calls(self, first: int, last: int) -> list[tuple[int, int]]:
        """A range of positions, cut into pieces that a kernel finishes in a moment."""
        return list(pairwise([first, *range(first, last, self._columns_per_call)[1:], last]))

    def _fill(self, first: int, last: int, *, replay: bool) -> bool:
        return fill_columns(self.ring, self.plan, self.weights, self.chart, self.scratch, first, last, replay)

    def _forward(self) -> float:
        in_range = True
        for first, last in self._calls(0, self.length):
            in_range &= self._fill(first, last, replay=False)
        self.last_singles = self.chart.layout.singles + self.length * whole_vectors(self.plan.single_count)
        values = self.chart.pool[self.last_singles :][self.plan.final_slots]
        if isinstance(self.ring, MinPlus):
            return float(values.min())
        if not isinstance(self.ring, SumProduct):
            self.final_total = -float(np.logaddexp.reduce(-values))
            return self.final_total
        self.final_total = float(values.sum())
        if not in_range or not TINY < self.final_total < np.inf:
            raise OutOfRangeError
        return float(np.log(self.weights.scale).sum() - np.log(self.final_total))

    def blocks_backwards(self) -> Iterator[tuple[int, int]]:
        """Ranges of positions, each while the columns before those positions are filled."""
        if not self.chart.layout.block_size:
            yield from reversed(self._calls(0, self.length))
            return
        lasting = np.flatnonzero(self.chart.area[:-1] == LASTING)
        whole = int(np.count_nonzero(lasting == np.arange(len(lasting))))
        for first, last in reversed(list(pairwise([*lasting[whole - 1 :].tolist(), self.length]))):
            self._fill(first, last - 1, replay=True)
            yield first, last
        yield from reversed(self._calls(0, whole - 1))

    def tally(self, *, span_values: bool, by_rule: bool) -> Tallies:
        """Expected counts, from one reverse pass."""
        ring, plan, weights, scratch = self.ring, self.plan, self.weights, self.scratch
        columns_start = int(self.chart.ends[GATES])
        sizes = (len(scratch.rows), len(scratch.vectors), WIDTH * len(plan.closes))
        rows, vectors, used, pool = aligned(*sizes, columns_start + 2 * self.chart.layout.column, zeroed=True)
        if ring.zero:
            pool[:] = ring.zero
        seed = 1.0 / self.final_total if isinstance(ring, SumProduct) else -self.final_total
        pool[self.last_singles :][plan.final_slots] = seed
        adjoints = Adjoints(pool, columns_start, rows, vectors, used)
        span_count, rule_count = len(self.spans.first), self.rule_count if by_rule else 0
        require_memory(8.0 * rule_count * span_count, "a marginal for each rule and span", ADVICE)
        tallies = Tallies(
            np.zeros(weights.by_class.shape),
            np.zeros(weights.by_charge.shape),
            np.zeros(len(weights.span_values) if span_values else 0),
            np.zeros(span_count),
            np.zeros((rule_count, span_count)),
        )
        arrays = plan, weights, self.chart, scratch, adjoints, tallies
        with subnormals_as_zero():
            for first, last in self.blocks_backwards():
                if not reverse_columns(ring, *arrays, first, last):
                    raise OutOfRangeError
        if isinstance(ring, SumProduct) and not tallies.by_class.sum() < np.inf:
            raise OutOfRangeError
        return tallies

    def trace(self, count: int = 1, rng: np.random.Generator | None = None) -> Traces:
        """The best derivation or, with `rng`, `count` draws."""
        plan, n = self.plan, self.length
        most_options = len(self.scratch.parts) + len(plan.closes) + len(plan.final_slots)
        traces = Traces(
            np.zeros((count, n // 2 + 2, 2), dtype=np.int64),
            np.zeros(count, dtype=np.int64),
            np.empty((count, n), dtype=np.int64),
            np.full((count, n), -1),
            np.empty((count, n), dtype=np.int64),
            np.empty((0, n + 1, 2)) if rng is None else rng.random((count, n + 1, 2)),
            np.empty(most_options),
            np.empty(most_options, dtype=np.int64),
        )
        for first, last in self.blocks_backwards():
            trace_columns(self.ring, plan, self.weights, self.chart, self.scratch, traces, first, last)
        return traces
