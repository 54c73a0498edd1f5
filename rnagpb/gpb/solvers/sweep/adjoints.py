"""What the reverse pass carries backwards, and what it counts."""

from typing import Any, NamedTuple

import numpy as np

from rnagpb.gpb._native.jit import bundle, inlined
from rnagpb.gpb._native.vectors import Ring, holds_weights
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import Chart, lane_of, single_at, unsigned, vector_of


@bundle
class Adjoints(NamedTuple):
    """Derivatives of Z, over Z. `pool` mirrors the chart's singles and gates; then two columns take turns."""

    pool: Floats
    columns_start: int
    rows: Floats  # like the scratch's
    vectors: Floats  # like the scratch's, but a factor has its posterior; the first is for any use
    used: Floats  # a vector of posteriors for each listed close


@bundle
class Tallies(NamedTuple):
    by_class: Floats
    by_charge: Floats
    span_values: Floats
    span: Floats
    rule: Floats  # without rows unless wanted


@inlined
def adjoint_of(plan: Plan, chart: Chart, adjoints: Adjoints, cell: int, column: int) -> tuple[int, int, int]:
    """The address and the lanes of any cell's adjoint."""
    if cell < plan.single_count:
        lane = lane_of(plan, cell, column)
        return single_at(plan, chart, cell, column) - lane, lane, lane + 1
    address, low, high = vector_of(plan, chart, cell, column)
    if cell < plan.slots_end:
        start = adjoints.columns_start + (column & 1) * chart.layout.column
        address = start + (cell - plan.single_count) * chart.layout.width - low
    return address, low, high


@inlined
def as_probability(ring: Ring, value: float) -> float:
    return value if holds_weights(ring) else np.exp(-value)


@inlined
def tally_step(ring: Ring, tallies: Tallies, at: int, operation: Any, posterior: float) -> None:
    probability = as_probability(ring, posterior)
    tallies.by_class[unsigned(at), operation.label_class] += probability
    if operation.charge:  # charge 0 holds no pattern
        tallies.by_charge[unsigned(at), operation.charge] += probability
