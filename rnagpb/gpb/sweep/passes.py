"""One sweep over one problem: its memory, and its passes over blocks of columns.

Only the gates are kept throughout. The other slots are kept for one block, with a copy of each block's
first column, and the passes that go backwards fill each block again from that copy. Where they fit, the
results of the cubic step are kept too, and that step is not repeated.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.jit import kernel
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Floats, Ints, Spans
from rnagpb.gpb.steps import StepCosts
from rnagpb.gpb.sweep.forward import OUT_OF_RANGE, fill_block
from rnagpb.gpb.sweep.plan import Plan, plan_of
from rnagpb.gpb.sweep.reverse import Adjoints, Tallies, reverse_block
from rnagpb.gpb.sweep.tables import DEAD, Attached, Chart, Scratch, Weights
from rnagpb.gpb.sweep.trace import Traces, pick, trace_block
from rnagpb.gpb.sweep.vectors import WIDTH, MinPlus, Ring, SumProduct

# In doubles. A small chart is kept whole. Fresh memory is slow, so a larger one reuses one small block.
WHOLE_CHART, SMALL_BLOCK, MOST_ATTACHED = 10_000_000, 500_000, 50_000_000
ADVICE = "limit the span of interactions, or use a shorter sequence"
_LARGEST_COST = 100.0  # so that the few weights of one step multiply within the range of a double


class OutOfRangeError(ArithmeticError):
    """Weights may have overflowed or underflowed; the sweep must be run again in logarithms."""


class Size(NamedTuple):
    """Upper bounds, in doubles."""

    gates: int
    column: int
    block: int
    copies: int
    attached: int

    def bytes(self, *, reverse: bool) -> float:
        return 8.0 * (self.gates * (1 + reverse) + 1.2 * self.block + self.copies + self.attached)


def size_of(plan: Plan, length: int, lane_count: float, widest: int) -> Size:
    """What a sweep stores, given the sources alive in all columns together and in the widest."""
    sizes = plan.sizes.tolist()
    every, gates, attached = (int(wide * lane_count) + fixed * (length + 1) for wide, fixed in sizes)
    column = (sizes[0][0] * widest + sizes[0][1] + WIDTH) & -WIDTH
    whole = every <= WHOLE_CHART
    block = (every if whole else min(every, max(SMALL_BLOCK, int((every * column) ** 0.5)))) + 3 * column
    attached = 0 if whole or attached > MOST_ATTACHED else attached
    return Size((gates + WIDTH) & -WIDTH, column, block, (every // block + 1) * column, attached)


def _aligned(size: int, zeroed: bool = False) -> Floats:
    """Doubles that start on a vector's boundary, so that no load straddles two cache lines."""
    array = np.zeros(size + WIDTH) if zeroed else np.empty(size + WIDTH)
    return array[-array.ctypes.data // 8 % WIDTH :]


@kernel
def _exponentiate(costs: Floats, weights: Floats) -> bool:
    for i in range(len(costs)):
        if _LARGEST_COST < abs(costs[i]) < np.inf:
            return False
        weights[i] = np.exp(-costs[i]) if costs[i] < np.inf else 0.0
    return True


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


def _spans_of(problem: Problem) -> Spans:
    n = problem.length
    if problem.costs.spans is not None:
        return problem.costs.spans
    if not problem.schema.rules:
        return Spans(np.zeros(n + 1, dtype=np.int64), np.empty(0, dtype=np.int32))
    require_memory(20.0 * n * n, f"the sweep over {n:,} positions", ADVICE)
    offsets = np.cumsum(np.arange(n + 1))
    return Spans(
        offsets, (np.arange(offsets[-1]) - np.repeat(offsets[:-1], np.arange(1, n + 1))).astype(np.int32)
    )


class Sweep:
    """Runs the forward pass when it is made. `cost` is then the least energy, or -log Z."""

    def __init__(self, problem: Problem, steps: StepCosts, ring: Ring, tolerance: float = 0.0) -> None:
        self.ring, self.tolerance, self.length = ring, tolerance, problem.length
        self.plan, self.spans = plan_of(problem.schema, problem.length), _spans_of(problem)
        costs, self.rule_count = problem.costs, len(problem.schema.rules)
        self.weights = Weights(
            self._weigh(steps.by_class),
            self._weigh(steps.by_charge),
            self._weigh(costs.span_values),
            costs.first_index,
            costs.last_index,
            self.spans.offsets,
            self.spans.first,
            self._weigh(self.spans.cost),
            np.full(self.length, ring.one),
        )
        self._allocate()
        self.cost = self._forward() + costs.constant

    def _weigh(self, costs: Floats) -> Floats:
        if not isinstance(self.ring, SumProduct):
            return costs
        weights = np.empty(costs.shape)
        if not _exponentiate(costs.ravel(), weights.ravel()):
            raise OutOfRangeError
        return weights

    def _allocate(self) -> None:
        plan, spans, n = self.plan, self.spans, self.length
        lowest, starts_span = np.empty(n + 1, dtype=np.int64), np.zeros(n, dtype=np.bool_)
        lane_count, widest, most_spans = _survey(spans.offsets, spans.first, lowest, starts_span)
        self.size = size = size_of(plan, n, lane_count, widest)
        needed = size.bytes(reverse=not isinstance(self.ring, MinPlus))
        require_memory(needed, f"the sweep over {n:,} positions", ADVICE)

        rows = min(n + 1, size.block // (WIDTH * plan.slot_count) + 2)
        gate_shape = (n + 1, len(plan.cells) - plan.slot_count)
        self.chart = Chart(
            _aligned(size.gates + size.block),
            np.empty((rows, plan.slot_count), dtype=np.int64),
            np.empty(rows + 1, dtype=np.int64),
            np.full(gate_shape, DEAD),
            np.empty(gate_shape, dtype=np.int64),
            lowest,
            starts_span,
        )
        kept = n if size.attached else 0
        self.attached = Attached(
            _aligned(size.attached),
            np.zeros(kept and kept + 1, dtype=np.int64),
            np.empty((kept, len(plan.attaches)), dtype=np.int64),
        )
        stride = (most_spans + WIDTH) & -WIDTH
        term_count = len(self.weights.first_index)
        term, factor, inside, bridge = self._rows(
            stride, term_count, len(plan.factor_terms), 1, plan.bridge_count
        )
        self.scratch = Scratch(
            stride, term, factor, inside, bridge, np.zeros((plan.bridge_count, 2), np.int64)
        )

    @staticmethod
    def _rows(stride: int, *counts: int) -> list[Floats]:
        buffer, start, parts = _aligned(stride * sum(counts)), 0, []
        for count in counts:
            parts.append(buffer[start : start + count * stride])
            start += count * stride
        return parts

    def _fill(self, first: int, address: Ints, values: Floats, replay: bool) -> int:
        chart, start = self.chart, self.size.gates
        chart.address[0] = np.where(address == DEAD, DEAD, address + start)
        chart.row_start[:2] = start, start + len(values)
        chart.pool[start : start + len(values)] = values
        limit = start + self.size.block - self.size.column
        return fill_block(
            self.ring,
            self.plan,
            self.weights,
            chart,
            self.attached,
            self.scratch,
            self.status,
            first,
            limit,
            self.tolerance,
            replay,
        )

    def _forward(self) -> float:
        ring, chart = self.ring, self.chart
        self.status = np.zeros(2, dtype=np.int64)
        address, values = np.full(self.plan.slot_count, DEAD), np.full(WIDTH, ring.zero)
        address[0], values[0] = 0, ring.one
        self.blocks: list[tuple[int, int, Ints, Floats]] = []
        first = 0
        while True:
            last = self._fill(first, address, values, replay=False)
            self.blocks.append((first, last, address, values))
            start, stop = chart.row_start[last - first : last - first + 2]
            address = np.where(chart.address[last - first] == DEAD, DEAD, chart.address[last - first] - start)
            values, first = chart.pool[start:stop].copy(), last
            if last == self.length:
                break
        self.loaded = len(self.blocks) - 1
        self.final_slots = self.plan.final_slots[address[self.plan.final_slots] != DEAD]
        self.final_address = address[self.final_slots]
        self.final_values = values[self.final_address]
        if isinstance(ring, MinPlus):
            return float(self.final_values.min(initial=np.inf))
        if not isinstance(ring, SumProduct):
            self.final_total = -float(np.logaddexp.reduce(-self.final_values, initial=-np.inf))
            return self.final_total
        self.final_total = float(self.final_values.sum())
        if not len(self.final_slots):  # nothing reaches the end, whatever the weights
            return np.inf
        if self.status[OUT_OF_RANGE] or not 0.0 < self.final_total < np.inf:
            raise OutOfRangeError
        return float(np.log(self.weights.scale).sum() - np.log(self.final_total))

    def _blocks_backwards(self) -> Iterator[tuple[int, int]]:
        for number, (first, last, address, values) in reversed(list(enumerate(self.blocks))):
            if number != self.loaded:
                self._fill(first, address, values, replay=True)
                self.loaded = number
            yield first, last

    def tally(self, *, span_values: bool, by_rule: bool) -> Tallies:
        """Expected counts, from one reverse pass."""
        ring, plan, weights, size = self.ring, self.plan, self.weights, self.size
        pool = _aligned(size.gates + 2 * size.column, zeroed=True)
        if ring.zero:
            pool[:] = ring.zero
        seed = 1.0 / self.final_total if isinstance(ring, SumProduct) else -self.final_total
        pool[size.gates + self.length % 2 * size.column + self.final_address] = seed
        counts = (plan.bridge_count, 1, len(plan.factor_terms), len(weights.first_index) + 1)
        adjoints = Adjoints(pool, size.gates, size.column, *self._rows(self.scratch.stride, *counts))
        span_count, rule_count = len(self.spans.first), self.rule_count if by_rule else 0
        require_memory(8.0 * rule_count * span_count, "a marginal for each rule and span", ADVICE)
        tallies = Tallies(
            np.zeros(weights.by_class.shape),
            np.zeros(weights.by_charge.shape),
            np.zeros(len(weights.span_values) if span_values else 0),
            np.zeros(span_count),
            np.zeros((rule_count, span_count)),
        )
        for first, last in self._blocks_backwards():
            if not reverse_block(
                ring, plan, weights, self.chart, self.scratch, adjoints, tallies, first, last, self.tolerance
            ):
                raise OutOfRangeError
        return tallies

    def trace(self, count: int = 1, rng: np.random.Generator | None = None) -> Traces:
        """The best derivation or, with `rng`, `count` draws."""
        plan, n = self.plan, self.length
        moves_in = np.argsort(plan.moves["target"], kind="stable")
        most_options = len(plan.moves) + len(plan.closes) + len(plan.attaches) * self.scratch.stride
        traces = Traces(
            np.zeros((count, n // 2 + 2, 2), dtype=np.int64),
            np.zeros(count, dtype=np.int64),
            np.empty((count, n), dtype=np.int64),
            np.full((count, n), -1),
            np.empty((count, n), dtype=np.int64),
            np.empty((0, n, 2)) if rng is None else rng.random((count, n, 2)),
            moves_in,
            np.searchsorted(plan.moves["target"][moves_in], np.arange(len(plan.cells) + 1)),
            np.empty(most_options),
            np.empty(most_options, dtype=np.int64),
        )
        are_weights = isinstance(self.ring, SumProduct)
        for number in range(count):
            draw = -1.0 if rng is None else rng.random()
            choice = pick(self.final_values.copy(), len(self.final_slots), are_weights, draw)
            traces.stack[number, 0, 0] = self.final_slots[choice]
        for first, last in self._blocks_backwards():
            trace_block(self.ring, plan, self.weights, self.chart, self.scratch, traces, first, last)
        return traces
