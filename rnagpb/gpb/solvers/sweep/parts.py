"""Sums and dot products of vectors whose ranges differ.

They go four at a time, which makes fewer short loops and keeps more loads from memory under way.
"""

from typing import Any

from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring, load, plus, splat, store, times, total
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import Chart, Scratch, fill, load_within, unsigned

GROUP = 4


@inlined
def set_part(parts: NDArray[Any], number: int, address: int, low: int, high: int, weight: float) -> None:
    part = parts[unsigned(number)]
    part.address, part.low, part.high, part.weight = address, low, high, weight


@inlined
def _member(ring: Ring, parts: NDArray[Any], number: int, count: int) -> tuple[tuple[int, int, int], Any]:
    """A part and its weight. Past the end, the last part stands in with no weight."""
    part = parts[unsigned(min(number, count - 1))]
    return (part.address, part.low, part.high), splat(part.weight if number < count else ring.zero)


@inlined
def _sum_parts(
    ring: Ring, pool: Floats, parts: NDArray[Any], count: int, target: int, low: int, high: int
) -> None:
    if count == 1 and parts[0].high - parts[0].low == high - low:
        source, factor = parts[0].address, splat(parts[0].weight)
        while low < high:
            store(pool, target + low, times(ring, factor, load(pool, source + low)))
            low += WIDTH
        return
    if count == 0:
        fill(pool, target + low, target + high, ring.zero)
        return
    if count <= 2:
        (a, by_a), (b, by_b) = _member(ring, parts, 0, count), _member(ring, parts, 1, count)
        while low < high:
            value = times(ring, by_a, load_within(pool, a, low))
            store(pool, target + low, plus(ring, value, times(ring, by_b, load_within(pool, b, low))))
            low += WIDTH
        return
    for start in range(0, count, GROUP):
        (a, by_a), (b, by_b) = _member(ring, parts, start, count), _member(ring, parts, start + 1, count)
        (c, by_c), (d, by_d) = _member(ring, parts, start + 2, count), _member(ring, parts, start + 3, count)
        if start:
            low, high = min(a[1], b[1], c[1], d[1]), max(a[2], b[2], c[2], d[2])
        for lane in range(low, high, WIDTH):
            value = load(pool, target + lane if start else 0)
            value = plus(ring, value, times(ring, by_a, load_within(pool, a, lane)))
            value = plus(ring, value, times(ring, by_b, load_within(pool, b, lane)))
            value = plus(ring, value, times(ring, by_c, load_within(pool, c, lane)))
            store(pool, target + lane, plus(ring, value, times(ring, by_d, load_within(pool, d, lane))))


@inlined
def write_vector(
    ring: Ring,
    plan: Plan,
    chart: Chart,
    scratch: Scratch,
    count: int,
    cell: int,
    column: int,
    area: int,
    low: int,
    high: int,
) -> int:
    """Give a cell lanes `low` to `high` at an area's end, and sum the parts there. Returns its address."""
    extent = chart.extents[unsigned(column), unsigned(cell - plan.single_count)]
    if low >= high:
        extent.address = extent.low = extent.high = 0
        return 0
    low, high = low & -WIDTH, (high + WIDTH - 1) & -WIDTH
    address = chart.ends[unsigned(area)] - low
    extent.address, extent.low, extent.high = address, low, high
    chart.ends[unsigned(area)] = address + high
    _sum_parts(ring, chart.pool, scratch.parts, count, address, low, high)
    return address


@inlined
def dot_parts(ring: Ring, pool: Floats, parts: NDArray[Any], count: int, other: Floats, address: int) -> None:
    """Set each part's weight to its dot product with the vector at `address` in `other`.

    The weights of up to three parts after the first `count` are overwritten too, so `parts` needs that room.
    """
    for start in range(0, count, GROUP):
        a, b = _member(ring, parts, start, count)[0], _member(ring, parts, start + 1, count)[0]
        c, d = _member(ring, parts, start + 2, count)[0], _member(ring, parts, start + 3, count)[0]
        of_a = of_b = of_c = of_d = splat(ring.zero)
        for lane in range(min(a[1], b[1], c[1], d[1]), max(a[2], b[2], c[2], d[2]), WIDTH):
            shared = load(other, address + lane)
            of_a = plus(ring, of_a, times(ring, shared, load_within(pool, a, lane)))
            of_b = plus(ring, of_b, times(ring, shared, load_within(pool, b, lane)))
            of_c = plus(ring, of_c, times(ring, shared, load_within(pool, c, lane)))
            of_d = plus(ring, of_d, times(ring, shared, load_within(pool, d, lane)))
        parts[start].weight, parts[start + 1].weight = total(ring, of_a), total(ring, of_b)
        parts[start + 2].weight, parts[start + 3].weight = total(ring, of_c), total(ring, of_d)
