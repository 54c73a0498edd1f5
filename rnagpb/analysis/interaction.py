"""Where a short RNA binds a long one.

The target is cut into overlapping windows, and each is folded with the query as two strands, so the target's
own structure competes. A window gives the *odds* of each pair between the strands: its weight over that of
the two strands apart. Odds from different windows, targets and queries can be compared and added.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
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


def binding_sites(query: Record, target: Record, model: Model, options: Options, count: int) -> list[Site]:
    """Up to `count` sites that share no base of the target, likeliest first. Time is linear in its length."""
    margin = int(np.clip(len(query), _LEAST_MARGIN, _MOST_MARGIN))
    core = len(target) if len(target) <= _CORE + 2 * margin else _CORE
    query_log_z = _log_z_alone(query.sequence, model, options)
    windows, log_odds_bound = [], []
    for start in range(0, len(target), core):
        low, high = max(start - margin, 0), start + core + margin
        window = target.sequence[low:high]
        if (found := _bound_pairs(query.sequence, window, model, options)) is None:
            continue
        log_odds, (first, last, probability) = found.log_z, found.as_list()
        log_odds -= query_log_z + _log_z_alone(window, model, options)
        between, last = (first < len(query)) & (last >= len(query)), last - len(query) + low
        own = between & (last >= start) & (last < start + core)
        if own.any():
            fields = first, last, log_odds + np.log(probability), own
            windows.append(_Odds._make(field[between] for field in fields))
            log_odds_bound.append(log_odds + np.log(probability[own].sum() / probability[between].sum()))
    if not windows:
        return []
    odds = _Odds(*map(np.concatenate, zip(*windows, strict=True)))
    # Windows differ a little, so the total is also at least that of the pairs of any one base of the query.
    by_base = np.full(len(query), -np.inf)
    np.logaddexp.at(by_base, odds.query[odds.is_own], odds.log_odds[odds.is_own])
    log_total = np.logaddexp(0.0, max(np.logaddexp.reduce(log_odds_bound), by_base.max()))
    return list(islice(_sites(windows, len(target), float(log_total)), count))


@lru_cache(maxsize=4096)  # the next query meets the same windows
def _log_z_alone(sequence: str, model: Model, options: Options) -> float:
    ensemble = Ensemble(Record("strand", sequence), model, options, Evidence())
    return log_partition(ensemble.role_problem(), solver="sweep")


def _bound_pairs(query: str, window: str, model: Model, options: Options) -> Pairs | None:
    """The pairs of two strands, given that they are bound. None if they cannot be."""
    ensemble = Ensemble(Record("complex", query + NICK + window), model, options, Evidence())
    problem, frame = ensemble.role_problem(), ensemble.frame
    problem.costs.label[frame.nick, frame.roles.number[FREE_NICK]] = np.inf
    try:
        found = role_marginals(problem)
    except InfeasibleError:
        return None
    listed = found.span > _LEAST_PAIR
    return pairs_by_position(
        frame, Pairs(found.log_z, found.spans.select(listed), found.span[listed]), ensemble.knots
    )


def _sites(windows: list[_Odds], target_length: int, log_total: float) -> Iterator[Site]:
    """Grow a site both ways from the likeliest pair whose base of the target is in no site yet.

    It grows within that pair's window, margins included, since the next window's odds differ a little.
    """
    taken = np.zeros(target_length, dtype=bool)

    def onwards(odds: _Odds, pair: int, least: float, step: int) -> Iterator[int]:
        while True:
            along = step * (odds.query - odds.query[pair])
            back = step * (odds.target[pair] - odds.target)
            fits = (np.minimum(along, back) > 0) & (np.maximum(along, back) <= _LONGEST_LOOP + 1)
            near = np.flatnonzero(fits & (odds.log_odds >= least) & ~taken[odds.target])
            if not len(near):
                return
            pair = near[np.argmax((odds.log_odds - along - back)[near])]
            yield pair

    window_of = np.concatenate([np.full(odds.is_own.sum(), k) for k, odds in enumerate(windows)])
    seeds = np.concatenate([np.flatnonzero(odds.is_own) for odds in windows])
    scores = np.concatenate([odds.log_odds[odds.is_own] for odds in windows])
    for rank in np.argsort(-scores, kind="stable"):
        odds, seed, score = windows[window_of[rank]], seeds[rank], float(scores[rank])
        if not taken[odds.target[seed]]:
            least = score + np.log(_LEAST_SHARE)
            pairs = [*reversed(list(onwards(odds, seed, least, -1))), seed, *onwards(odds, seed, least, 1)]
            taken[odds.target[pairs[-1]] : odds.target[pairs[0]] + 1] = True
            if len(pairs) > 1:
                yield Site(odds.query[pairs], odds.target[pairs], score, float(np.exp(score - log_total)))
