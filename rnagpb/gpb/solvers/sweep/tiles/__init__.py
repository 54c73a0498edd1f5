"""The sweep in another order, which is several times as fast: a few sources at a time, from the last.

A *tile* is the sources at `TILE` neighbouring positions. It needs only the closed interactions of later
sources, so it runs to its end while its numbers stay in the cache. The outermost cells come last, as a chain.
Where interactions are short beside the sequence, it is cut into overlapping, independent *segments*.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.heap import keep_freed_memory
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb._native.vectors import FRINGE, TILE, MinPlus, SumProduct
from rnagpb.gpb.automata.steps import StepCosts
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Floats, Ints, Schema, Spans
from rnagpb.gpb.solvers.sweep.plan import plan_of
from rnagpb.gpb.solvers.sweep.tiles.outermost import solve_outermost
from rnagpb.gpb.solvers.sweep.tiles.program import Outermost, Program, compile_program
from rnagpb.gpb.solvers.sweep.tiles.segment import Bounds, Segment, Task, chart_sizes
from rnagpb.gpb.solvers.sweep.weighing import ADVICE, OutOfRangeError

__all__ = ["Tiles", "applies", "memory_needed"]

T = TypeVar("T")
_MOST_CELLS = 5000  # tiles fill every cell, so a larger plan does better by skipping the empty ones
_SEGMENT_SPANS, _SHORTEST_SEGMENT = 8, 4096  # a segment is this many of the longest spans, or positions


class Tallies(NamedTuple):
    by_class: Floats
    by_charge: Floats
    span: Floats


def applies(schema: Schema, length: int) -> bool:
    """Whether tiles take this interaction grammar: at any depth, with left words of one label."""
    if schema.binding_depth(length) is not None or not schema.rules or not length:
        return False
    if "tiles apply" not in schema.compiled:
        plan, are_short = plan_of(schema, length), all(len(rule.left) == 1 for rule in schema.rules)
        schema.compiled["tiles apply"] = are_short and len(plan.closes) and len(plan.cells) <= _MOST_CELLS
    return bool(schema.compiled["tiles apply"])


def _program_of(schema: Schema, length: int, may_start: NDArray[np.bool_]) -> tuple[Program, Outermost]:
    if (key := ("tiles", may_start.tobytes())) not in schema.compiled:
        schema.compiled[key] = compile_program(plan_of(schema, length), may_start)
    return schema.compiled[key]


def _segment_count(length: int, reach: int) -> int:
    count = -(-length // max(_SEGMENT_SPANS * reach, _SHORTEST_SEGMENT))
    return count + (count > 1 and count % 2)  # an even number keeps two threads busy


def memory_needed(
    schema: Schema, length: int, reach: int, span_count: float, *, summed: bool, single: bool
) -> float:
    """About the bytes that tiles store, for so many spans of which none is longer than `reach`.

    The costs decide which attaches reach the outermost cells, so `Tiles` may find that it needs more.
    """
    program = _program_of(schema, length, np.zeros(len(schema.labels), dtype=bool))[0]
    attaches = len(program.roots)  # about as many reach the outermost cells, each from its own bridge
    kept = len(program.kept) + attaches
    return _bytes_stored(program, kept, attaches, length, reach, span_count, summed=summed, single=single)


def _bytes_stored(
    program: Program,
    kept: int,
    attaches: int,
    length: int,
    reach: int,
    span_count: float,
    *,
    summed: bool,
    single: bool,
    threads: int = 1,
) -> float:
    """`kept` counts the bridges that are kept by span, and `attaches` the attaches to the outermost cells."""
    count, copies = _segment_count(length, reach), 1 + summed  # the reverse pass has adjoints
    positions = length if count == 1 else length / count + reach
    columns = positions / TILE * (reach - reach**2 / (2 * positions) + TILE)
    segment = (
        span_count * positions / length * copies * (kept + 1)
        + columns * (FRINGE * len(program.fringed) + copies * len(program.runs.entries))
        + positions * copies * len(program.steps)
        + sum(chart_sizes(program, reach + TILE))
    )
    return (4.0 if single else 8.0) * min(threads, count) * segment + 8.0 * span_count * (attaches + summed)


class Tiles:
    """Runs the forward pass when it is made. `cost` is then the least energy or, of weights, -log Z."""

    def __init__(
        self, problem: Problem, steps: StepCosts, spans: Spans, ring: MinPlus | SumProduct, threads: int = 1
    ) -> None:
        schema, n, self.threads = problem.schema, problem.length, threads
        summed, single = isinstance(ring, SumProduct), isinstance(ring.zero, np.float32)
        program, outermost = _program_of(schema, n, steps.by_class[0] < np.inf)
        stops = np.empty(-(-n // TILE), dtype=np.int64)
        reach = _find_stops(spans.offsets, spans.first, stops)
        kept, attaches = len(program.kept), len(outermost.attaches)
        needed = _bytes_stored(
            program, kept, attaches, n, reach, len(spans.first), summed=summed, single=single, threads=threads
        )
        require_memory(needed, f"the sweep over {n:,} positions", ADVICE)
        keep_freed_memory()

        self.task = Task(program, outermost, steps, problem.costs, spans, stops, ring)
        count = _segment_count(n, reach)
        cuts = [len(stops) * number // count for number in range(count + 1)]
        self.bounds = [Bounds(TILE * a, min(TILE * b, n), int(stops[b - 1])) for a, b in pairwise(cuts)]
        # Of several segments, each is filled again when it is next needed, which bounds the memory.
        self.only = Segment(self.task, self.bounds[0]) if count == 1 else None
        self.by_move = np.empty((n, len(outermost.moves)))
        self.by_span = np.empty((len(outermost.attaches), len(spans.first)))
        list(self._each(lambda segment: segment.write_costs(self.by_span)))
        chain = outermost, *steps, spans.offsets, spans.first, summed, self.by_move, self.by_span
        self.cost = solve_outermost(*chain) + problem.costs.constant

    def _each(self, work: Callable[[Segment], T]) -> Iterator[T]:
        """The result for each segment, in order."""
        if self.only:
            yield work(self.only)
        elif self.threads == 1:
            yield from (work(Segment(self.task, bounds)) for bounds in self.bounds)
        else:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(self.threads) as pool:
                yield from pool.map(lambda bounds: work(Segment(self.task, bounds)), self.bounds)

    def tally(self) -> Tallies:
        """Expected counts. Raises OutOfRangeError if they, and `cost`, cannot be trusted."""
        task = self.task
        by_class, by_charge = (np.zeros(costs.shape) for costs in task.steps)
        tallies = Tallies(by_class, by_charge, np.zeros(len(task.spans.first)))
        _add_steps(task.outermost.moves, self.by_move, tallies.by_class, tallies.by_charge)
        for positions, spans, by_step, by_span in self._each(
            lambda segment: (segment.positions, segment.spans, *segment.tally(self.by_span))
        ):
            _add_steps(task.program.steps, by_step, tallies.by_class[positions], tallies.by_charge[positions])
            tallies.span[spans] += by_span
        if not tallies.by_class.sum() < np.inf:
            raise OutOfRangeError
        return tallies

    def tally_spans(self) -> Floats:
        """The last field of `tally` alone, which is faster."""
        span = np.zeros(len(self.task.spans.first))
        for spans, own in self._each(lambda part: (part.spans, part.tally(self.by_span, steps=False)[1])):
            span[spans] += own
        if not span.sum() < np.inf:
            raise OutOfRangeError
        return span

    def trace(self) -> tuple[Ints, Ints, Ints]:
        """By position: its label's class; and the rule that starts there, or -1, with its last position."""
        classes, rule, last = np.full((3, len(self.by_move)), -1)
        at, move = self.by_move.nonzero()
        classes[at] = self.task.outermost.moves["label_class"][move]
        for positions, own in self._each(lambda segment: (segment.positions, segment.trace(self.by_span))):
            np.maximum(classes[positions], own.classes, out=classes[positions])
            np.copyto(last[positions], own.last + positions.start, where=own.rule >= 0)
            np.maximum(rule[positions], own.rule, out=rule[positions])
        return classes, rule, last


@kernel
def _find_stops(offsets: Ints, first: NDArray[np.int32], stops: Ints) -> int:
    """Fill `Weights.stops`, and return the length of the longest span."""
    length, reach = len(offsets) - 1, 1
    for tile in range(len(stops)):
        stops[tile] = min(TILE * (tile + 1), length)
    for last in range(length):
        if offsets[last] < offsets[last + 1]:
            earliest = first[offsets[last]]
            stops[earliest // TILE] = max(stops[earliest // TILE], last + 1)
            reach = max(reach, last + 1 - earliest)
    for tile in range(1, len(stops)):
        stops[tile] = max(stops[tile], stops[tile - 1])
    return reach


@kernel
def _add_steps(steps: NDArray[Any], by_step: Floats, by_class: Floats, by_charge: Floats) -> None:
    for at in range(len(by_step)):
        for number in range(len(steps)):
            by_class[at, steps[number].label_class] += by_step[at, number]
            if steps[number].charge:  # charge 0 holds no pattern
                by_charge[at, steps[number].charge] += by_step[at, number]
