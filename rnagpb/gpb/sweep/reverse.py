"""The reverse pass: the derivative of Z by every cell, which gives all marginals at once."""

from typing import Any, NamedTuple

from rnagpb.gpb.jit import bare_kernel, inlined
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.sweep.closing import close_interactions, gather, rule_weights
from rnagpb.gpb.sweep.plan import Plan
from rnagpb.gpb.sweep.tables import (
    DEAD,
    HUGE,
    Chart,
    Scratch,
    Weights,
    add_scaled,
    as_probability,
    close_weight,
    closed_weight,
    dot,
    fill,
    gate_vector,
    lanes,
    spans_at_gate,
    step_weight,
    sum_of,
    unsigned,
)
from rnagpb.gpb.sweep.vectors import WIDTH, Ring, holds_weights, load, plus, splat, store, times, total


class Adjoints(NamedTuple):
    """Derivatives of Z, over Z. `pool` mirrors the chart's gates, then two columns that take turns."""

    pool: Floats
    columns_start: int
    column_size: int
    bridge: Floats
    inside: Floats
    factor: Floats  # this and `term` hold posteriors
    term: Floats


class Tallies(NamedTuple):
    by_class: Floats
    by_charge: Floats
    span_values: Floats
    span: Floats
    rule: Floats  # without rows unless wanted


@inlined
def _shift(chart: Chart, adjoints: Adjoints, column: int, row: int) -> int:
    """From a slot's address in the chart to that of its adjoint."""
    return adjoints.columns_start + (column & 1) * adjoints.column_size - chart.row_start[row]


@inlined
def _tally_step(tallies: Tallies, at: int, operation: Any, probability: float) -> None:
    tallies.by_class[at, operation.label_class] += probability
    if operation.charge:  # charge 0 holds no pattern
        tallies.by_charge[at, operation.charge] += probability


@inlined
def _unattach(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    adjoints: Adjoints,
    at: int,
    row: int,
    tolerance: float,
) -> None:
    for bridge in range(plan.bridge_count):
        a, b = scratch.bridge_range[bridge, 0] & -WIDTH, scratch.bridge_range[bridge, 1]
        fill(adjoints.bridge, bridge * scratch.stride + a, bridge * scratch.stride + b, ring.zero)
    shift = _shift(chart, adjoints, at + 1, row + 1)
    for gate in range(len(plan.attach_offsets) - 1):
        cell = plan.cells[plan.slot_count + gate]
        a, b = spans_at_gate(plan, scratch, gate)
        for k in range(a, b):
            span = k if at & 1 else a + b - 1 - k
            source, low, high = gate_vector(cell, weights, chart, gate, at, span)
            for number in range(
                plan.attach_offsets[gate], plan.attach_offsets[gate + 1] if low < high else 0
            ):
                attach = plan.attaches[unsigned(number)]
                closed = closed_weight(ring, scratch, attach.bridge, span)
                if closed != ring.zero:
                    target = chart.address[row + 1, attach.target] + shift
                    outside = dot(ring, chart.pool, source, adjoints.pool, target, low, high)
                    index = unsigned(attach.bridge * scratch.stride + span)
                    adjoints.bridge[index] = plus(ring, adjoints.bridge[index], outside)
                    if not holds_weights(ring) or closed * outside >= tolerance:
                        add_scaled(ring, adjoints.pool, source, adjoints.pool, target, closed, low, high)


@inlined
def _unclose(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    adjoints: Adjoints,
    tallies: Tallies,
    at: int,
    row: int,
) -> None:
    begin = weights.span_offsets[at]
    for run in range(len(plan.close_offsets) - 1):
        head = plan.closes[plan.close_offsets[run]]
        a, b = gather(ring, plan.cells[head.slot], head, weights, chart, scratch, at, row)
        if a == b:
            continue
        fill(adjoints.inside, a & -WIDTH, b, ring.zero)
        for number in range(plan.close_offsets[run], plan.close_offsets[run + 1]):
            close = plan.closes[number]
            weight = close_weight(ring, weights, at, close)
            if weight == ring.zero:
                continue
            bridge, outer, inner = (
                close.bridge * scratch.stride,
                close.outer * scratch.stride,
                close.inner * scratch.stride,
            )
            factor, used = splat(weight), splat(ring.zero)
            for k in range(a & -WIDTH, b, WIDTH):
                outside = times(ring, factor, load(adjoints.bridge, bridge + k))
                outside = times(ring, outside, rule_weights(ring, scratch, close, k))
                store(adjoints.inside, k, plus(ring, load(adjoints.inside, k), outside))
                posterior = times(ring, outside, load(scratch.inside, k))
                used = plus(ring, used, posterior)
                store(adjoints.factor, outer + k, plus(ring, load(adjoints.factor, outer + k), posterior))
                if len(tallies.span_values):
                    store(adjoints.factor, inner + k, plus(ring, load(adjoints.factor, inner + k), posterior))
                if len(tallies.rule):
                    store(adjoints.term, 0, posterior)
                    for span in range(k, min(k + WIDTH, b)):
                        tallies.rule[close.rule, begin + span] += as_probability(
                            ring, adjoints.term[span - k]
                        )
            _tally_step(tallies, at, close, as_probability(ring, total(ring, used)))
        address = chart.address[row, head.slot] + _shift(chart, adjoints, at, row) + head.left_length
        for k in range(a, b):
            index = unsigned(address + weights.span_first[unsigned(begin + k)])
            adjoints.pool[index] = plus(ring, adjoints.pool[index], adjoints.inside[unsigned(k)])


@inlined
def _tally_rules(
    ring: Ring, plan: Plan, weights: Weights, adjoints: Adjoints, tallies: Tallies, stride: int, at: int
) -> None:
    begin = weights.span_offsets[at]
    count, term_count = weights.span_offsets[at + 1] - begin, len(weights.first_index)
    fill(adjoints.inside, 0, count, ring.zero)
    for factor in range(plan.outer_count):
        add_scaled(ring, adjoints.inside, 0, adjoints.factor, factor * stride, ring.one, 0, count)
    for k in range(count):
        tallies.span[begin + k] = as_probability(ring, adjoints.inside[k])
    if len(tallies.span_values) == 0:
        return
    for term in range(term_count):
        fill(adjoints.term, term * stride, term * stride + count, ring.zero)
    for factor in range(len(plan.factor_terms)):
        for term in plan.factor_terms[factor]:
            if term >= 0:
                add_scaled(
                    ring, adjoints.term, term * stride, adjoints.factor, factor * stride, ring.one, 0, count
                )
    for term in range(term_count):
        offset, by_first = weights.last_index[term, at], weights.first_index[term]
        for k in range(count):
            index = unsigned(offset + by_first[unsigned(weights.span_first[unsigned(begin + k)])])
            tallies.span_values[index] += as_probability(ring, adjoints.term[unsigned(term * stride + k)])


@inlined
def _unstep(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    adjoints: Adjoints,
    tallies: Tallies,
    at: int,
    row: int,
) -> None:
    before, after = _shift(chart, adjoints, at, row), _shift(chart, adjoints, at + 1, row + 1)
    for slot in range(plan.slot_count):
        source = chart.address[row, slot]
        if source == DEAD:
            continue
        low, high = lanes(plan.cells[slot], at, chart.lowest[at + 1])
        if low >= high:
            continue
        for number in range(plan.move_offsets[slot], plan.move_offsets[slot + 1]):
            move = plan.moves[number]
            weight = step_weight(ring, weights, at, move)
            if weight == ring.zero:
                continue
            if move.target < plan.slot_count:
                target = chart.address[row + 1, move.target] + after
            else:
                target = chart.gate_address[at + 1, move.target - plan.slot_count]
                if target == DEAD:
                    continue
            factor, used = splat(weight), splat(ring.zero)
            for lane in range(low, high, WIDTH):
                outside = times(ring, factor, load(adjoints.pool, target + lane))
                adjoint = source + before + lane
                store(adjoints.pool, adjoint, plus(ring, load(adjoints.pool, adjoint), outside))
                used = plus(ring, used, times(ring, outside, load(chart.pool, source + lane)))
            _tally_step(tallies, at, move, as_probability(ring, total(ring, used)))


@bare_kernel
def reverse_block(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    adjoints: Adjoints,
    tallies: Tallies,
    first: int,
    last: int,
    tolerance: float,
) -> bool:
    """Carry the adjoints from column `last` back to `first`. False if a weight that matters may be lost."""
    for position in range(last - 1, first - 1, -1):
        row = position - first
        shift = _shift(chart, adjoints, position, row)
        start, stop = chart.row_start[row] + shift, chart.row_start[row + 1] + shift
        fill(adjoints.pool, start, stop, ring.zero)
        count = weights.span_offsets[position + 1] - weights.span_offsets[position]
        if count:
            close_interactions(ring, plan, weights, chart, scratch, position, row)
            for factor in range(len(plan.factor_terms)):
                fill(adjoints.factor, factor * scratch.stride, factor * scratch.stride + count, ring.zero)
            _unattach(ring, plan, weights, chart, scratch, adjoints, position, row, tolerance)
            _unclose(ring, plan, weights, chart, scratch, adjoints, tallies, position, row)
            _tally_rules(ring, plan, weights, adjoints, tallies, scratch.stride, position)
        _unstep(ring, plan, weights, chart, adjoints, tallies, position, row)
        if holds_weights(ring) and not sum_of(ring, adjoints.pool, start, stop) < HUGE:
            return False
    return True
