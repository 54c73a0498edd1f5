"""The cost of a rule on a span, for kernels one at a time and for NumPy in bulk."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bare_kernel, kernel
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Floats, Ints, Schema


class SpanCosts(NamedTuple):
    """The span part of `Costs` with each rule's terms. `span_offsets` is empty if every span is allowed."""

    term_offsets: Ints
    terms: Ints
    values: Floats
    first_index: Ints
    last_index: Ints
    span_offsets: Ints
    span_first: NDArray[np.int32]
    span_extra: Floats


def span_costs(problem: Problem) -> SpanCosts:
    costs, spans = problem.costs, problem.costs.spans
    listed = (np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))
    if spans is not None:
        listed = (spans.offsets, spans.first, spans.cost)
    offsets, terms = _terms(problem.schema)
    return SpanCosts(offsets, terms, costs.span_values, costs.first_index, costs.last_index, *listed)


def level_costs(schema: Schema, level: int) -> Floats:
    """What each interaction rule costs extra at `level`, which counts from 1."""
    return np.array([rule.level_costs[level - 1] if rule.level_costs else 0.0 for rule in schema.rules])


def _terms(schema: Schema) -> tuple[Ints, Ints]:
    if "terms" not in schema.compiled:
        terms = schema.rule_terms
        offsets = np.cumsum([0, *map(len, terms)], dtype=np.int64)
        schema.compiled["terms"] = offsets, np.array([t for rule in terms for t in rule], dtype=np.int64)
    return schema.compiled["terms"]


@bare_kernel
def _entry(costs: SpanCosts, term: int, first: int, last: int) -> int:
    """An empty span has last = first - 1; at either end of the sequence it takes the nearest position."""
    first, last = min(first, costs.first_index.shape[1] - 1), max(last, 0)
    return costs.first_index[term, first] + costs.last_index[term, last]


@bare_kernel
def span_cost(costs: SpanCosts, rule: int, first: int, last: int) -> float:
    total = 0.0
    if len(costs.span_offsets) and first <= last:
        low, end = costs.span_offsets[last], costs.span_offsets[last + 1]
        high = end
        while low < high:
            middle = (low + high) // 2
            if costs.span_first[middle] < first:
                low = middle + 1
            else:
                high = middle
        if low == end or costs.span_first[low] != first:
            return np.inf
        if len(costs.span_extra):
            total = costs.span_extra[low]
    for slot in range(costs.term_offsets[rule], costs.term_offsets[rule + 1]):
        total += costs.values[_entry(costs, costs.terms[slot], first, last)]
    return total


@kernel
def cost_of_uses(costs: SpanCosts, uses: Ints) -> float:
    """The total cost of `uses`, whose rows are (rule, first, last)."""
    total = 0.0
    for use in range(len(uses)):
        total += span_cost(costs, uses[use, 0], uses[use, 1], uses[use, 2])
    return total


@kernel
def count_values(costs: SpanCosts, uses: Ints, times: Floats) -> Floats:
    """How often each of the span values is paid, if each row of `uses` occurs so many `times`."""
    counts = np.zeros(len(costs.values))
    for use in range(len(uses)):
        rule = uses[use, 0]
        for slot in range(costs.term_offsets[rule], costs.term_offsets[rule + 1]):
            counts[_entry(costs, costs.terms[slot], uses[use, 1], uses[use, 2])] += times[use]
    return counts
