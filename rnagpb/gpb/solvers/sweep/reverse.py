"""The reverse pass: the derivative of Z by every cell, which gives all marginals at once."""

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring, load, plus, splat, store, times, total
from rnagpb.gpb.solvers.sweep.adjoints import Adjoints, Tallies, adjoint_of, as_probability, tally_step
from rnagpb.gpb.solvers.sweep.attaching import unattach_bridges, unattach_gates
from rnagpb.gpb.solvers.sweep.closing import (
    inside_of,
    list_closes,
    outer_weight,
    reaches,
    store_bridges,
    weigh_factors,
)
from rnagpb.gpb.solvers.sweep.moving import unmove_singles, unmove_vectors
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import (
    HUGE,
    Chart,
    Scratch,
    Weights,
    add_at,
    add_to,
    bridge_row,
    fill,
    span_count,
    unsigned,
)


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
    k: int,
    run_count: int,
) -> None:
    """Close one vector of spans again, and carry the bridges' adjoints to the slots."""
    begin, count = weights.span_offsets[at] + k, min(span_count(weights, at) - k, WIDTH)
    start, vectors = 0, adjoints.vectors
    for listed in range(run_count):
        run = scratch.runs[listed]
        if reaches(scratch, run, k):
            inside, adjoint = inside_of(ring, chart, scratch, run, k), splat(ring.zero)
            for number in range(start, run.stop):
                close = scratch.closes[unsigned(number)]
                weight = times(ring, splat(close.weight), load(scratch.vectors, close.inner))
                outside = times(ring, weight, load(vectors, close.sum))
                adjoint, posterior = plus(ring, adjoint, outside), times(ring, outside, inside)
                add_to(ring, scratch.vectors, close.sum, times(ring, weight, inside))
                add_to(ring, adjoints.used, WIDTH * number, posterior)
                if len(tallies.span_values):
                    add_to(ring, vectors, close.inner, posterior)
                if len(tallies.rule):
                    store(vectors, 0, posterior)
                    for span in range(count):
                        rule = plan.closes[close.number].rule
                        tallies.rule[rule, begin + span] += as_probability(ring, vectors[span])
            head = plan.closes[plan.close_offsets[unsigned(run.run)]]
            address = adjoint_of(plan, chart, adjoints, head.slot, at)[0] + head.left_length
            store(vectors, 0, adjoint)
            low, high = run.low, run.high
            for span in range(count):
                first = scratch.first[unsigned(k + span)]
                if low <= first < high:
                    add_at(ring, adjoints.pool, address + first, vectors[span])
        start = run.stop


@inlined
def _tally_spans(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    scratch: Scratch,
    adjoints: Adjoints,
    tallies: Tallies,
    at: int,
    k: int,
) -> None:
    begin, count = weights.span_offsets[at] + k, min(span_count(weights, at) - k, WIDTH)
    vectors, summed = adjoints.vectors, splat(ring.zero)
    for bridge in range(len(plan.outer)):
        if scratch.is_closed[bridge]:
            place = scratch.sums_start + WIDTH * bridge
            posterior = times(ring, load(scratch.vectors, place), load(vectors, place))
            summed = plus(ring, summed, posterior)
            if len(tallies.span_values):
                add_to(ring, vectors, plan.outer[bridge], posterior)
    store(vectors, 0, summed)
    for span in range(count):
        tallies.span[unsigned(begin + span)] = as_probability(ring, vectors[span])
    if len(tallies.span_values) == 0:
        return
    for number in range(len(plan.products) - 1, -1, -1):
        posterior = load(vectors, WIDTH * (1 + plan.term_count + number))
        add_to(ring, vectors, plan.products[number].one, posterior)
        add_to(ring, vectors, plan.products[number].other, posterior)
    for term in range(plan.term_count):
        offset, by_first = weights.last_index[term, at], weights.first_index[term]
        for span in range(count):
            index = unsigned(offset + by_first[unsigned(scratch.first[unsigned(k + span)])])
            tallies.span_values[index] += as_probability(ring, vectors[unsigned(WIDTH * (1 + term) + span)])


@bare_kernel
def reverse_columns(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    adjoints: Adjoints,
    tallies: Tallies,
    first: int,
    last: int,
) -> bool:
    """Carry the adjoints from column `last` back to `first`. False if a weight that matters may be lost."""
    for at in range(last - 1, first - 1, -1):
        unmove_singles(ring, plan, weights, chart, adjoints, tallies, at)
        if not unmove_vectors(ring, plan, weights, chart, adjoints, tallies, at) < HUGE:
            return False
        run_count, spans = list_closes(ring, plan, weights, chart, scratch, at), span_count(weights, at)
        if run_count == 0:
            continue
        close_count = scratch.runs[run_count - 1].stop
        fill(adjoints.used, 0, WIDTH * close_count, ring.zero)
        unattach_bridges(ring, plan, chart, scratch, adjoints, at, spans)
        for k in range(0, spans, WIDTH):
            weigh_factors(ring, plan, weights, scratch, at, k)
            if len(tallies.span_values):
                fill(adjoints.vectors, 0, scratch.sums_start, ring.zero)
            for bridge in range(len(plan.outer)):
                if scratch.is_closed[bridge]:
                    outside = load(adjoints.rows, bridge_row(scratch, bridge) + k)
                    outside = times(ring, outside, outer_weight(ring, plan, scratch, bridge, k))
                    store(adjoints.vectors, scratch.sums_start + WIDTH * bridge, outside)
            _unclose(ring, plan, weights, chart, scratch, adjoints, tallies, at, k, run_count)
            store_bridges(ring, plan, scratch, k)
            _tally_spans(ring, plan, weights, scratch, adjoints, tallies, at, k)
        for number in range(close_count):
            close = plan.closes[scratch.closes[number].number]
            tally_step(ring, tallies, at, close, total(ring, load(adjoints.used, WIDTH * number)))
        unattach_gates(ring, plan, chart, scratch, adjoints, at, spans)
    return True
