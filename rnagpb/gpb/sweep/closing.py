"""Close: the weight of every interaction that ends at one position, in vectors over its spans."""

from typing import Any

from rnagpb.gpb.jit import bare_kernel, inlined
from rnagpb.gpb.sweep.plan import Plan
from rnagpb.gpb.sweep.tables import DEAD, Chart, Scratch, Weights, close_weight, fill, lanes
from rnagpb.gpb.sweep.vectors import WIDTH, Ring, load, plus, splat, store, times


@inlined
def weigh_rules(ring: Ring, plan: Plan, weights: Weights, scratch: Scratch, position: int) -> None:
    begin = weights.span_offsets[position]
    count = weights.span_offsets[position + 1] - begin
    padded = (count + WIDTH - 1) & -WIDTH
    term_count = len(weights.first_index)
    for term in range(term_count + 1):  # the last row is the spans' own cost
        row = term * scratch.stride
        fill(scratch.term, row + padded - WIDTH, row + padded, ring.one)
        if term < term_count:
            offset = weights.last_index[term, position]
            for k in range(count):
                index = offset + weights.first_index[term, weights.span_first[begin + k]]
                scratch.term[row + k] = weights.span_values[index]
        elif len(weights.span_extra):
            for k in range(count):
                scratch.term[row + k] = weights.span_extra[begin + k]
        else:
            fill(scratch.term, row, row + padded, ring.one)
    for rule in range(len(plan.rule_terms)):
        row = rule * scratch.stride
        factors, at = scratch.term, term_count * scratch.stride
        for place in range(max(plan.rule_terms.shape[1], 1)):
            term = plan.rule_terms[rule, place] if place < plan.rule_terms.shape[1] else -1
            if term < 0 and place > 0:
                break
            for k in range(0, padded, WIDTH):
                factor = load(scratch.term, term * scratch.stride + k) if term >= 0 else splat(ring.one)
                store(scratch.rule, row + k, times(ring, load(factors, at + k), factor))
            factors, at = scratch.rule, row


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
    """Copy a slot's lanes to `scratch.inside`, one for each span. Returns the range of spans that have one."""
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
        lane = weights.span_first[begin + a - 1] + close.left_length
        if lane < low:
            break
        a -= 1
        value = chart.pool[address + lane]
        scratch.inside[a] = value
        reached |= value != ring.zero
    for k in range(a & -WIDTH, a):
        scratch.inside[k] = ring.zero
    return (a, b) if reached else (0, 0)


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
    weigh_rules(ring, plan, weights, scratch, position)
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
            into, rule = close.bridge * scratch.stride, close.rule * scratch.stride
            if scratch.bridge_range[close.bridge, 1] == 0:
                fill(scratch.bridge, into, into + count, ring.zero)
                scratch.bridge_range[close.bridge, 0] = a
            scratch.bridge_range[close.bridge, 0] = min(scratch.bridge_range[close.bridge, 0], a)
            scratch.bridge_range[close.bridge, 1] = max(scratch.bridge_range[close.bridge, 1], b)
            factor = splat(weight)
            for k in range(a & -WIDTH, b, WIDTH):
                closed = times(
                    ring, times(ring, factor, load(scratch.rule, rule + k)), load(scratch.inside, k)
                )
                store(scratch.bridge, into + k, plus(ring, load(scratch.bridge, into + k), closed))
