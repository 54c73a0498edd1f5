"""Close: the weight of every interaction that ends at one position, in vectors over its spans."""

from typing import Any

from rnagpb.gpb.jit import bare_kernel, inlined
from rnagpb.gpb.sweep.plan import Plan
from rnagpb.gpb.sweep.tables import DEAD, Chart, Scratch, Weights, close_weight, fill, lanes, unsigned
from rnagpb.gpb.sweep.vectors import WIDTH, Ring, load, plus, splat, store, times


@inlined
def _weigh_factors(ring: Ring, plan: Plan, weights: Weights, scratch: Scratch, position: int) -> None:
    begin = weights.span_offsets[position]
    count = weights.span_offsets[position + 1] - begin
    last_vector = (count - 1) & -WIDTH
    for term in range(len(weights.first_index)):
        row, offset, by_first = (
            term * scratch.stride,
            weights.last_index[term, position],
            weights.first_index[term],
        )
        fill(scratch.term, row + last_vector, row + count, ring.one)
        for k in range(count):
            index = offset + by_first[unsigned(weights.span_first[unsigned(begin + k)])]
            scratch.term[unsigned(row + k)] = weights.span_values[unsigned(index)]
    for factor in range(len(plan.factor_terms)):
        row = factor * scratch.stride
        fill(scratch.factor, row, row + count, ring.one)
        if factor < plan.outer_count and len(weights.span_extra):
            for k in range(count):
                scratch.factor[unsigned(row + k)] = weights.span_extra[unsigned(begin + k)]
        for term in plan.factor_terms[factor]:
            if term < 0:
                break
            for k in range(0, count, WIDTH):
                product = times(
                    ring, load(scratch.factor, row + k), load(scratch.term, term * scratch.stride + k)
                )
                store(scratch.factor, row + k, product)


@inlined
def gather(
    ring: Ring,
    cell: Any,
    close: Any,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    position: int,
    row: int,
) -> tuple[int, int]:
    """Copy a slot's lanes to `scratch.inside`, one for each span. Returns the spans that have one."""
    address = chart.address[row, close.slot]
    if address == DEAD:
        return 0, 0
    begin = weights.span_offsets[position]
    low, high = lanes(cell, position, chart.lowest[position])
    b = weights.span_offsets[position + 1] - begin
    while b > 0 and weights.span_first[begin + b - 1] + close.left_length >= high:
        b -= 1
    if b == 0:
        return 0, 0
    fill(scratch.inside, (b - 1) & -WIDTH, b, ring.zero)
    a, reached = b, False
    while a > 0:
        lane = weights.span_first[unsigned(begin + a - 1)] + close.left_length
        if lane < low:
            break
        a -= 1
        value = chart.pool[unsigned(address + lane)]
        scratch.inside[unsigned(a)] = value
        reached |= value != ring.zero
    for k in range(a & -WIDTH, a):
        scratch.inside[k] = ring.zero
    return (a, b) if reached else (0, 0)


@inlined
def rule_weights(ring: Ring, scratch: Scratch, close: Any, span: int) -> Any:
    """The weight of a close's rule on four spans."""
    outer = load(scratch.factor, close.outer * scratch.stride + span)
    return times(ring, outer, load(scratch.factor, close.inner * scratch.stride + span))


@bare_kernel
def close_interactions(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, scratch: Scratch, position: int, row: int
) -> None:
    """Fill `scratch.bridge` from the column before `position`, which is `row` of the block."""
    for bridge in range(plan.bridge_count):
        scratch.bridge_range[bridge, 0] = scratch.bridge_range[bridge, 1] = 0
    count = weights.span_offsets[position + 1] - weights.span_offsets[position]
    if count == 0:
        return
    _weigh_factors(ring, plan, weights, scratch, position)
    for run in range(len(plan.close_offsets) - 1):
        head = plan.closes[plan.close_offsets[run]]
        a, b = gather(ring, plan.cells[head.slot], head, weights, chart, scratch, position, row)
        if a == b:
            continue
        for number in range(plan.close_offsets[run], plan.close_offsets[run + 1]):
            close = plan.closes[number]
            weight = close_weight(ring, weights, position, close)
            if weight == ring.zero:
                continue
            into = close.bridge * scratch.stride
            if scratch.bridge_range[close.bridge, 1] == 0:
                fill(scratch.bridge, into, into + count, ring.zero)
                scratch.bridge_range[close.bridge, 0] = a
            scratch.bridge_range[close.bridge, 0] = min(scratch.bridge_range[close.bridge, 0], a)
            scratch.bridge_range[close.bridge, 1] = max(scratch.bridge_range[close.bridge, 1], b)
            factor = splat(weight)
            for k in range(a & -WIDTH, b, WIDTH):
                closed = times(
                    ring, times(ring, factor, rule_weights(ring, scratch, close, k)), load(scratch.inside, k)
                )
                store(scratch.bridge, into + k, plus(ring, load(scratch.bridge, into + k), closed))
