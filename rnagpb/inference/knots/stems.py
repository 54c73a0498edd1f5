"""The helices that a pseudoknot may be made of. Everything here is by place of the ensemble's frame."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.probabilities import PairList
from rnagpb.inference.role_problem import role_marginals
from rnagpb.model.pairs.role_sets import terms_inside
from rnagpb.model.pairs.roles import ROLE_NUMBER
from rnagpb.rna.evidence import FREE

_SURE = 0.5  # the bases of likelier pairs are barred from the second layer
_LEAST_PAIR = 5e-4
_LEAST_SHARE = 0.15  # of the likeliest pair of its run, which a pair needs to stay in the stem


class Stems(NamedTuple):
    """Runs of stacked pairs. The pairs of each lie together in the arrays by pair, outermost first."""

    start: Ints  # by stem: its first pair
    length: Ints
    first: Ints  # by pair, as are the rest
    last: Ints
    nested: Floats  # the probability in the nested ensemble
    second: Floats  # and in the second layer, where the bases of sure pairs are barred
    pair_cost: Floats  # of pairing the two bases, over leaving them in a loop
    stack_cost: Floats  # of stacking on the next pair


class Layers(NamedTuple):
    stems: Stems
    paired: Floats  # by place: the probability of being paired in the nested ensemble
    crossed: Floats  # by boundary before each place: the expected number of nested pairs over it
    free: NDArray[np.bool_]  # by place: whether the evidence lets it join a pseudoknot


def layers_of(ensemble: Ensemble) -> Layers:
    """The stems of a nested ensemble, and of one more sweep over the bases that it leaves."""
    frame, limits = ensemble.frame, ensemble.evidence.limits
    n, (first, last, probability) = len(frame), ensemble.nested_pairs.as_list()
    free = np.ones(n, dtype=bool) if limits is None else frame.by_place(limits.marks == FREE, False)
    left = free.copy()
    left[first[probability > _SURE]] = left[last[probability > _SURE]] = False
    problem = ensemble.unlimited_problem()
    spans = problem.costs.spans
    assert spans is not None
    barred = problem.with_costs(spans=spans.select(left[spans.first] & left[spans.last]))
    found = role_marginals(barred, ensemble.threads, exact=ensemble.options.exact)
    second = found.spans.first.astype(np.int64), found.spans.last.astype(np.int64), found.span
    opening, closing = np.bincount(first, probability, n), np.bincount(last, probability, n)
    paired = np.add(opening, closing, dtype=np.float64)
    crossed = np.append(0.0, np.cumsum(opening - closing))
    return Layers(_stems(problem, (first, last, probability), second), paired, crossed, free)


def _stems(problem: Problem, *layers: PairList) -> Stems:
    n = problem.length
    # In this order, the pairs of one run are neighbours, and their keys rise by one.
    keyed = [
        (((first + last) * n + first)[p >= _LEAST_PAIR], p[p >= _LEAST_PAIR]) for first, last, p in layers
    ]
    keys = np.union1d(keyed[0][0], keyed[1][0])
    probability = np.zeros((2, len(keys)))
    for row, (own_keys, own) in zip(probability, keyed, strict=True):
        row[np.searchsorted(keys, own_keys)] = own
    likelier, starts = probability.max(axis=0), _run_starts(keys)
    peak = (
        np.repeat(np.maximum.reduceat(likelier, starts), np.diff(starts, append=len(keys)))
        if len(keys)
        else likelier
    )
    keys, probability = keys[likelier >= _LEAST_SHARE * peak], probability[:, likelier >= _LEAST_SHARE * peak]
    starts = _run_starts(keys)
    length = np.diff(starts, append=len(keys))
    first = keys % n
    last = keys // n - first
    (nested, second), is_stem = probability, length > 1
    return Stems(starts[is_stem], length[is_stem], first, last, nested, second, *_costs(problem, first, last))


def _run_starts(keys: Ints) -> Ints:
    return np.flatnonzero(np.diff(keys, prepend=-2) != 1)


def _costs(problem: Problem, first: Ints, last: Ints) -> tuple[Floats, Floats]:
    """They hold the evidence too, so a base of a pseudoknot pays for its reactivity as a paired one."""
    costs, spans = problem.costs, problem.costs.spans
    assert spans is not None
    opening, closing, loop = (
        costs.label[:, ROLE_NUMBER[name]].copy() for name in ("(stack", ")stack/stack", "H+")
    )
    for column in (
        opening,
        closing,
        loop,
    ):  # a role may be barred from an end, and a neighbour then stands in
        column[[0, -1]] = np.where(
            np.isinf(column[[0, -1]]), column[[1 % len(column), -2 % len(column)]], column[[0, -1]]
        )
    pair_cost = opening[first] + closing[last] - loop[first] - loop[last]
    if len(spans.cost):
        listed = spans.last.astype(np.int64) * problem.length + spans.first
        pair_cost += spans.cost[np.searchsorted(listed, last * problem.length + first)]
    terms = sorted(terms_inside("stack"))
    stack_cost = costs.span_values[costs.first_index[terms][:, first] + costs.last_index[terms][:, last]].sum(
        axis=0
    )
    return np.clip(np.nan_to_num(pair_cost), -20.0, 20.0), np.clip(stack_cost, -20.0, 20.0)
