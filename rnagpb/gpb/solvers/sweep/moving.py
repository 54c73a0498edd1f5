"""Move: read one label that closes nothing, and the reverse of that."""

import numpy as np

from rnagpb.gpb._native.jit import inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring, holds_weights, load, plus, splat, store, times, total
from rnagpb.gpb.solvers.sweep.adjoints import Adjoints, Tallies, adjoint_of, tally_step
from rnagpb.gpb.solvers.sweep.parts import set_part, write_vector
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import (
    TINY,
    Chart,
    Scratch,
    Weights,
    add_at,
    fill,
    floor_of,
    lane_of,
    load_within,
    single_at,
    step_weight,
    unsigned,
    vector_of,
)


@inlined
def move_singles(ring: Ring, plan: Plan, weights: Weights, chart: Chart, at: int) -> bool:
    """Start the singles after position `at`. False if one may underflow."""
    before, after, least = single_at(plan, chart, 0, at), single_at(plan, chart, 0, at + 1), 1.0
    fill(chart.pool, after, after + plan.single_count, ring.zero)
    for start in range(0, plan.single_count, WIDTH):
        if total(ring, load(chart.pool, before + start)) == ring.zero:
            continue
        for cell in range(start, min(start + WIDTH, plan.single_count)):
            value = chart.pool[unsigned(before + cell)]
            if value == ring.zero:
                continue
            least = min(least, value)
            for number in range(plan.move_offsets[cell], plan.move_offsets[cell + 1]):
                move = plan.moves[number]
                if move.target >= plan.single_count:
                    break
                weight = step_weight(ring, weights, at, move)
                add_at(ring, chart.pool, after + move.target, times(ring, value, weight))
    return not holds_weights(ring) or least * min(weights.scale[at], 1.0) >= TINY


@inlined
def move_to_vector(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, scratch: Scratch, cell: int, at: int, area: int
) -> None:
    """Write one vector of the column after position `at`."""
    floor, lowest, highest, count = floor_of(chart, at + 1), at + 1, 0, 0
    begin = singles_end = int(np.int64(plan.move_in_offsets[unsigned(cell)]))
    for number in range(begin, np.int64(plan.move_in_offsets[unsigned(cell + 1)])):
        move = plan.moves_in[unsigned(number)]
        if weights.by_class[unsigned(at), move.label_class] == ring.zero:
            continue
        if move.source >= plan.single_count:
            address, low, high = vector_of(plan, chart, move.source, at)
            low = max(low, floor)
            if low < high:
                set_part(scratch.parts, count, address, low, high, step_weight(ring, weights, at, move))
                lowest, highest, count = min(lowest, low), max(highest, high), count + 1
        elif chart.pool[unsigned(single_at(plan, chart, move.source, at))] != ring.zero:
            lane, singles_end = lane_of(plan, move.source, at), number + 1
            if lane >= floor:
                lowest, highest = min(lowest, lane), max(highest, lane + 1)
    address = write_vector(ring, plan, chart, scratch, count, cell, at + 1, area, lowest, highest)
    for number in range(begin, singles_end):
        move = plan.moves_in[unsigned(number)]
        lane, value = (
            lane_of(plan, move.source, at),
            chart.pool[unsigned(single_at(plan, chart, move.source, at))],
        )
        if lowest <= lane < highest:
            add_at(ring, chart.pool, address + lane, times(ring, value, step_weight(ring, weights, at, move)))


@inlined
def unmove_singles(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, adjoints: Adjoints, tallies: Tallies, at: int
) -> None:
    before, after = single_at(plan, chart, 0, at), single_at(plan, chart, 0, at + 1)
    for cell in range(plan.single_count):
        value, adjoint = chart.pool[unsigned(before + cell)], ring.zero
        if value == ring.zero:
            continue
        for number in range(plan.move_offsets[cell], plan.move_offsets[cell + 1]):
            move = plan.moves[number]
            target = after + move.target
            if move.target >= plan.single_count:
                address, low, high = adjoint_of(plan, chart, adjoints, move.target, at + 1)
                lane = lane_of(plan, cell, at)
                target = address + lane if low <= lane < high else 0
            outside = times(ring, adjoints.pool[unsigned(target)], step_weight(ring, weights, at, move))
            adjoint = plus(ring, adjoint, outside)
            tally_step(ring, tallies, at, move, times(ring, outside, value))
        add_at(ring, adjoints.pool, before + cell, adjoint)


@inlined
def unmove_vectors(
    ring: Ring, plan: Plan, weights: Weights, chart: Chart, adjoints: Adjoints, tallies: Tallies, at: int
) -> float:
    """Start the slots' adjoints in column `at`. Returns their sum, if they are weights."""
    summed = splat(ring.zero)
    for cell in range(plan.single_count, plan.slots_end):
        source, low, high = vector_of(plan, chart, cell, at)
        if low == high:
            continue
        own, started = adjoint_of(plan, chart, adjoints, cell, at)[0], False
        for number in range(plan.move_offsets[unsigned(cell)], plan.move_offsets[unsigned(cell + 1)]):
            move = plan.moves[number]
            weight = step_weight(ring, weights, at, move)
            if weight == ring.zero:
                continue
            target = adjoint_of(plan, chart, adjoints, move.target, at + 1)
            factor, used, lane = splat(weight), splat(ring.zero), low
            while lane < high:
                outside = times(ring, factor, load_within(adjoints.pool, target, lane))
                before = load(adjoints.pool, own + lane if started else 0)
                store(adjoints.pool, own + lane, plus(ring, before, outside))
                used = plus(ring, used, times(ring, outside, load(chart.pool, source + lane)))
                if holds_weights(ring):
                    summed = plus(ring, summed, outside)
                lane += WIDTH
            tally_step(ring, tallies, at, move, total(ring, used))
            started = True
        if not started:
            fill(adjoints.pool, own + low, own + high, ring.zero)
    return total(ring, summed) if holds_weights(ring) else 0.0
