"""Where a short RNA binds a long one.

The target is cut into overlapping windows, and each is folded with the query as two strands, so the target's
own structure competes. A window gives the *odds* of each pair between the strands: its weight over that of
the two strands apart. Odds from different windows, targets and queries can be compared and added.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solve import log_partition
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.options import Options
from rnagpb.inference.probabilities import Pairs, pairs_by_position
from rnagpb.inference.role_problem import role_marginals
from rnagpb.model.model import Model
from rnagpb.model.pairs.role_sets import FREE_NICK
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.record import Record
from rnagpb.rna.topology import NICK

_CORE = 200  # a window reports the pairs of this many bases of the target
_LEAST_MARGIN, _MOST_MARGIN = 60, 200  # and folds this many more on either side, by the query's length
_LEAST_PAIR = 1e-6  # given that the query is bound in the window
_LEAST_SHARE = 0.25  # of a site's likeliest pair, which its other pairs need
_LONGEST_LOOP = 8  # on either strand, within one site
_MOST_LONE_PAIRS = 10  # that are passed over, as they are no site, before the search ends


class Site(NamedTuple):
    """A run of pairs between the strands. Positions count from 0, and rise along the query."""

    query: Ints
    target: Ints
    score: float  # the log odds of its likeliest pair
    probability: float  # that this pair forms, where one query meets the whole target


class _Odds(NamedTuple):
    """The pairs between the strands in one window."""

    query: Ints
    target: Ints
    log_odds: Floats
    is_own: NDArray[np.bool_]  # whether it lies in the window's core
    log_bound: float  # the log odds that the query is bound in the core


def binding_sites(query: Record, target: Record, model: Model, options: Options, count: int) -> list[Site]:
    """Up to `count` sites that share no base of the target, likeliest first. Time is linear in its length.

    Each is scored without the sites before it. Otherwise a loose end of the query, which pairs nearby while
    the rest is bound, would pass for a strong site of its own.
    """
    margin = int(np.clip(len(query), _LEAST_MARGIN, _MOST_MARGIN))
    core = len(target) if len(target) <= _CORE + 2 * margin else _CORE
    taken = np.zeros(len(target), dtype=bool)

    def odds_in(start: int) -> _Odds | None:
        low, high = max(start - margin, 0), start + core + margin
        window = target.sequence[low:high]
        if (found := _bound_pairs(query.sequence, window, taken[low:high], model, options)) is None:
            return None
        log_odds, (first, last, probability) = found.log_z, found.as_list()
        log_odds -= _log_z_alone(query.sequence, model, options) + _log_z_alone(window, model, options)
        between = (first < len(query)) & (last >= len(query))
        first, last, probability = first[between], last[between] - len(query) + low, probability[between]
        if not (own := (last >= start) & (last < start + core)).any():
            return None
        log_bound = log_odds + np.log(probability[own].sum() / probability.sum())
        return _Odds(first, last, log_odds + np.log(probability), own, log_bound)

    windows = {start: odds_in(start) for start in range(0, len(target), core)}
    log_total, sites = _log_total(list(filter(None, windows.values())), len(query)), list[Site]()
    for _ in range(count + _MOST_LONE_PAIRS):
        if len(sites) == count or not (left := list(filter(None, windows.values()))):
            break
        odds = max(left, key=lambda odds: odds.log_odds[odds.is_own].max())
        seed = int(np.where(odds.is_own, odds.log_odds, -np.inf).argmax())
        pairs, score = _grown(odds, seed, taken), float(odds.log_odds[seed])
        if len(pairs) > 1:
            sites.append(Site(odds.query[pairs], odds.target[pairs], score, float(np.exp(score - log_total))))
        first, last = odds.target[pairs[-1]], odds.target[pairs[0]]
        taken[first : last + 1] = True
        for start in windows if len(sites) < count else ():
            if start - margin <= last and first < start + core + margin:
                windows[start] = odds_in(start)
    return sorted(sites, key=lambda site: -site.score)


def _log_total(windows: list[_Odds], query_length: int) -> float:
    """The log of 1 plus the odds that the query is bound anywhere."""
    # Windows differ a little, so the total is also at least that of the pairs of any one base of the query.
    by_base = np.full(query_length, -np.inf)
    for odds in windows:
        np.logaddexp.at(by_base, odds.query[odds.is_own], odds.log_odds[odds.is_own])
    bound = np.logaddexp.reduce([odds.log_bound for odds in windows])
    return float(np.logaddexp(0.0, max(bound, by_base.max())))


@lru_cache(maxsize=4096)  # the next query meets the same windows
def _log_z_alone(sequence: str, model: Model, options: Options) -> float:
    ensemble = Ensemble(Record("strand", sequence), model, options, Evidence())
    return log_partition(ensemble.role_problem(), solver="sweep")


def _bound_pairs(
    query: str, window: str, barred: NDArray[np.bool_], model: Model, options: Options
) -> Pairs | None:
    """The pairs of two strands, given that the query binds bases not `barred`. None if it cannot."""
    ensemble = Ensemble(Record("complex", query + NICK + window), model, options, Evidence())
    problem, frame = ensemble.role_problem(), ensemble.frame
    problem.costs.label[frame.nick, frame.roles.number[FREE_NICK]] = np.inf
    if barred.any():
        spans = problem.costs.spans
        assert spans is not None
        low, high = np.sort(frame.position_of[np.array([spans.first, spans.last])], axis=0) - len(query)
        problem = problem.with_costs(spans=spans.select((low >= 0) | (high < 0) | ~barred[high.clip(0)]))
    try:
        found = role_marginals(problem)
    except InfeasibleError:
        return None
    listed = found.span > _LEAST_PAIR
    return pairs_by_position(
        frame, Pairs(found.log_z, found.spans.select(listed), found.span[listed]), ensemble.knots
    )


def _grown(odds: _Odds, seed: int, taken: NDArray[np.bool_]) -> list[int]:
    """The pairs of the site around a pair, along the query. It steps over no base that is `taken`.

    It grows within that pair's window, margins included, since the next window's odds differ a little.
    """
    stretch = np.cumsum(taken)[odds.target]
    may_join = (odds.log_odds >= odds.log_odds[seed] + np.log(_LEAST_SHARE)) & (stretch == stretch[seed])

    def onwards(pair: int, step: int) -> Iterator[int]:
        while True:
            along = step * (odds.query - odds.query[pair])
            back = step * (odds.target[pair] - odds.target)
            fits = (np.minimum(along, back) > 0) & (np.maximum(along, back) <= _LONGEST_LOOP + 1)
            if not len(near := np.flatnonzero(fits & may_join)):
                return
            pair = near[np.argmax((odds.log_odds - along - back)[near])]
            yield pair

    return [*reversed(list(onwards(seed, -1))), seed, *onwards(seed, 1)]
