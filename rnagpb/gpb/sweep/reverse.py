"""The reverse pass: the derivative of Z by every cell, which gives all marginals at once."""

from typing import NamedTuple

from rnagpb.gpb.jit import bare_kernel, inlined
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.sweep.closing import close_interactions, gather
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
    dot,
    fill,
    lanes,
    step_weight,
    sum_of,
)
from rnagpb.gpb.sweep.vectors import WIDTH, Ring, holds_weights, load, plus, splat, store, times, total


class Adjoints(NamedTuple):
    """Derivatives of Z, over Z. `pool` mirrors the chart's gates, then two columns that take turns."""

    pool: Floats
    columns_start: int
    column_size: int
    bridge: Floats
    inside: Floats
    rule: Floats  # this and `term` hold posteriors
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
    begin, lowest = weights.span_offsets[at], chart.lowest[at + 1] & -WIDTH
    for bridge in range(plan.bridge_count):
        a, b = scratch.bridge_range[bridge, 0] & -WIDTH, scratch.bridge_range[bridge, 1]
        fill(adjoints.bridge, bridge * scratch.stride + a, bridge * scratch.stride + b, ring.zero)
    for attach in plan.attaches:
        if chart.address[row + 1, attach.target] == DEAD:
            continue
        target = chart.address[row + 1, attach.target] + _shift(chart, adjoints, at + 1, row + 1)
        cell, gate = plan.cells[attach.gate], attach.gate - plan.slot_count
        floor = 0 if cell.from_start else lowest
        for k in range(scratch.bridge_range[attach.bridge, 0], scratch.bridge_range[attach.bridge, 1]):
            index = attach.bridge * scratch.stride + k
            closed = scratch.bridge[index]
            if closed == ring.zero:
                continue
            column = weights.span_first[begin + k] + cell.left_length
            source = chart.gate_address[column, gate]
            if source == DEAD:
                continue
            low, high = max(chart.gate_first[column, gate], floor), lanes(cell, column, 0)[1]
            outside = dot(ring, chart.pool, source, adjoints.pool, target, low, high)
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
            bridge, rule = close.bridge * scratch.stride, close.rule * scratch.stride
            factor, used = splat(weight), splat(ring.zero)
            for k in range(a & -WIDTH, b, WIDTH):
                outside = times(ring, factor, load(adjoints.bridge, bridge + k))
                outside = times(ring, outside, load(scratch.rule, rule + k))
                store(adjoints.inside, k, plus(ring, load(adjoints.inside, k), outside))
                posterior = times(ring, outside, load(scratch.inside, k))
                store(adjoints.rule, rule + k, plus(ring, load(adjoints.rule, rule + k), posterior))
                used = plus(ring, used, posterior)
            probability = as_probability(ring, total(ring, used))
            tallies.by_class[at, close.label_class] += probability
            tallies.by_charge[at, close.charge] += probability
        address = chart.address[row, head.slot] + _shift(chart, adjoints, at, row) + head.left_length
        for k in range(a, b):
            index = address + weights.span_first[begin + k]
            adjoints.pool[index] = plus(ring, adjoints.pool[index], adjoints.inside[k])


@inlined
def _tally_rules(
    ring: Ring, plan: Plan, weights: Weights, adjoints: Adjoints, tallies: Tallies, stride: int, at: int
) -> None:
    begin = weights.span_offsets[at]
    count, term_count = weights.span_offsets[at + 1] - begin, len(weights.first_index)
    wanted = term_count if len(tallies.span_values) else 0
    for term in range(term_count + 1):
        fill(adjoints.term, term * stride, term * stride + count, ring.zero)
    for rule in range(len(plan.rule_terms)):
        add_scaled(ring, adjoints.term, term_count * stride, adjoints.rule, rule * stride, ring.one, 0, count)
        for place in range(plan.rule_terms.shape[1] if wanted else 0):
            term = plan.rule_terms[rule, place]
            if term >= 0:
                add_scaled(
                    ring, adjoints.term, term * stride, adjoints.rule, rule * stride, ring.one, 0, count
                )
        for k in range(count if len(tallies.rule) else 0):
            tallies.rule[rule, begin + k] = as_probability(ring, adjoints.rule[rule * stride + k])
    for k in range(count):
        tallies.span[begin + k] = as_probability(ring, adjoints.term[term_count * stride + k])
    for term in range(wanted):
        for k in range(count):
            index = weights.last_index[term, at] + weights.first_index[term, weights.span_first[begin + k]]
            tallies.span_values[index] += as_probability(ring, adjoints.term[term * stride + k])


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
            add_scaled(ring, adjoints.pool, source + before, adjoints.pool, target, weight, low, high)
            used = times(ring, weight, dot(ring, chart.pool, source, adjoints.pool, target, low, high))
            tallies.by_class[at, move.label_class] += as_probability(ring, used)
            tallies.by_charge[at, move.charge] += as_probability(ring, used)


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
            for rule in range(len(plan.rule_terms)):
                fill(adjoints.rule, rule * scratch.stride, rule * scratch.stride + count, ring.zero)
            _unattach(ring, plan, weights, chart, scratch, adjoints, position, row, tolerance)
            _unclose(ring, plan, weights, chart, scratch, adjoints, tallies, position, row)
            _tally_rules(ring, plan, weights, adjoints, tallies, scratch.stride, position)
        _unstep(ring, plan, weights, chart, adjoints, tallies, position, row)
        if holds_weights(ring) and not sum_of(ring, adjoints.pool, start, stop) < HUGE:
            return False
    return True
