"""Close: the weight of every interaction that ends at one position.

The closes that can happen are listed first. Then one vector of spans at a time goes through that list.
"""

from typing import Any

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import (
    IN_ORDER,
    WIDTH,
    Ring,
    gather,
    holds_weights,
    load,
    plus,
    splat,
    store,
    times,
    total,
    where_within,
)
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import (
    TINY,
    Chart,
    Scratch,
    Weights,
    add_to,
    bridge_row,
    lanes_of,
    span_count,
    step_weight,
    unsigned,
)


@inlined
def list_closes(ring: Ring, plan: Plan, weights: Weights, chart: Chart, scratch: Scratch, at: int) -> int:
    """Fill the scratch's spans, `runs`, `closes` and `is_closed`. Returns the number of runs."""
    for bridge in range(len(scratch.is_closed)):
        scratch.is_closed[bridge] = False
    begin, count = weights.span_offsets[at], span_count(weights, at)
    if count == 0:
        return 0
    for k in range((count + WIDTH - 1) & -WIDTH):
        span = unsigned(begin + min(k, count - 1))
        scratch.rows[k] = scratch.first[k] = weights.span_first[span]
        own = weights.span_extra[span] if len(weights.span_extra) else ring.one
        scratch.rows[unsigned(scratch.stride + k)] = own
    run_count = close_count = 0
    for run in range(len(plan.close_offsets) - 1):
        head = plan.closes[plan.close_offsets[run]]
        address, low, high = lanes_of(ring, plan, chart, head.slot, at)
        if low == high:
            continue
        before = close_count
        for number in range(plan.close_offsets[run], plan.close_offsets[run + 1]):
            close = plan.closes[number]
            if weights.by_class[unsigned(at), close.label_class] != ring.zero:
                listed, weight = scratch.closes[unsigned(close_count)], step_weight(ring, weights, at, close)
                listed.weight = weight if holds_weights(ring) else weight + close.level_cost
                listed.sum, listed.inner = scratch.sums_start + WIDTH * close.bridge, close.inner
                listed.number, scratch.is_closed[close.bridge] = number, True
                close_count += 1
        if close_count > before:
            entry, shift = scratch.runs[unsigned(run_count)], head.left_length
            entry.address, entry.low, entry.high = address + shift, low - shift, high - shift
            entry.run, entry.stop = run, close_count
            run_count += 1
    return run_count


@inlined
def weigh_factors(ring: Ring, plan: Plan, weights: Weights, scratch: Scratch, at: int, k: int) -> None:
    """The factors of the vector of spans that starts with span `k`. The bridges' sums are cleared."""
    firsts, vectors = gather(scratch.first, k, IN_ORDER), scratch.vectors
    store(vectors, 0, splat(ring.one))
    for term in range(plan.term_count):
        places = gather(weights.first_index, term * weights.first_index.shape[1], firsts)
        values = gather(weights.span_values, weights.last_index[term, unsigned(at)], places)
        store(vectors, WIDTH * (1 + term), values)
    for number in range(len(plan.products)):
        product = plan.products[number]
        value = times(ring, load(vectors, product.one), load(vectors, product.other))
        store(vectors, WIDTH * (1 + plan.term_count + number), value)
    for bridge in range(len(plan.outer)):
        store(vectors, scratch.sums_start + WIDTH * bridge, splat(ring.zero))


@inlined
def reaches(scratch: Scratch, run: Any, k: int) -> bool:
    return scratch.first[unsigned(k)] < run.high and scratch.first[unsigned(k + WIDTH - 1)] >= run.low


@inlined
def inside_of(ring: Ring, chart: Chart, scratch: Scratch, run: Any, k: int) -> Any:
    """A run's lane for each span. Those out of its range are read, thanks to the margins, and dropped."""
    values = gather(chart.pool, run.address, gather(scratch.first, k, IN_ORDER))
    return where_within(load(scratch.rows, k), splat(run.low), splat(run.high), values, splat(ring.zero))


@inlined
def outer_weight(ring: Ring, plan: Plan, scratch: Scratch, bridge: int, k: int) -> Any:
    return times(ring, load(scratch.vectors, plan.outer[bridge]), load(scratch.rows, scratch.stride + k))


@inlined
def store_bridges(ring: Ring, plan: Plan, scratch: Scratch, k: int) -> bool:
    """False if a closed interaction may underflow."""
    tiny = splat(0.0)
    for bridge in range(len(plan.outer)):
        if scratch.is_closed[bridge]:
            summed = load(scratch.vectors, scratch.sums_start + WIDTH * bridge)
            closed = times(ring, summed, outer_weight(ring, plan, scratch, bridge, k))
            store(scratch.rows, bridge_row(scratch, bridge) + k, closed)
            if holds_weights(ring):
                tiny = plus(ring, tiny, where_within(closed, splat(0.0), splat(TINY), closed, splat(0.0)))
    return not holds_weights(ring) or total(ring, tiny) == 0.0


@bare_kernel
def close_interactions(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, scratch: Scratch, at: int
) -> tuple[int, bool]:
    """Fill the bridges' rows from column `at`. Returns the number of runs, and whether none may underflow."""
    run_count, in_range = list_closes(ring, plan, weights, chart, scratch, at), True
    for k in range(0, span_count(weights, at) if run_count else 0, WIDTH):
        weigh_factors(ring, plan, weights, scratch, at, k)
        start = 0
        for listed in range(run_count):
            run = scratch.runs[listed]
            if reaches(scratch, run, k):
                inside = inside_of(ring, chart, scratch, run, k)
                for number in range(start, run.stop):
                    close = scratch.closes[unsigned(number)]
                    weight = times(ring, splat(close.weight), load(scratch.vectors, close.inner))
                    add_to(ring, scratch.vectors, close.sum, times(ring, weight, inside))
            start = run.stop
        in_range &= store_bridges(ring, plan, scratch, k)
    return run_count, in_range
