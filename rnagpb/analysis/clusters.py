"""Group draws by their pairs, so that the states of a switch come apart."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.schema import Ints
from rnagpb.rna.record import Record
from rnagpb.rna.structure import pairs_of

_MOST_PAIRS = 2000  # that are compared: those on which the draws disagree most
_RESTARTS, _ITERATIONS = 8, 20


@dataclass(frozen=True, eq=False)
class Cluster(Record):
    """The draw that lies nearest to the middle of a group of draws."""

    share: float = 1.0  # of all draws, in this group

    def columns(self, **options: Any) -> dict[str, Any]:
        return super().columns(**options) | {"share": np.full(len(self), self.share)}

    def fields(self, **options: Any) -> dict[str, Any]:
        return super().fields(**options) | {"share": self.share}


def cluster_draws(draws: Iterable[Record], count: int, rng: np.random.Generator) -> list[Cluster]:
    """At most `count` groups, largest first, by k-means on which pairs each draw has."""
    firsts: dict[bytes, Record] = {}  # the first draw of each distinct structure
    times: Counter[bytes] = Counter()
    for draw in draws:
        key = np.asarray(draw.partners).tobytes()
        firsts.setdefault(key, draw)
        times[key] += 1
    keys = [key for key, _ in times.most_common()]  # of two that are equally near, the commoner stands
    weights = np.array([times[key] for key in keys])
    points = _pair_table([np.asarray(firsts[key].partners) for key in keys], weights)
    group_of = _k_means(points, weights, count, rng)
    clusters = []
    for group in np.unique(group_of):
        members = np.flatnonzero(group_of == group)
        middle = np.average(points[members], axis=0, weights=weights[members])
        nearest = members[np.abs(points[members] - middle).sum(axis=1).argmin()]
        share = float(weights[members].sum() / weights.sum())
        clusters.append(Cluster(**vars(firsts[keys[nearest]]), share=share))
    return sorted(clusters, key=lambda cluster: -cluster.share)


def _pair_table(structures: list[Ints], weights: Ints) -> NDArray[np.float32]:
    """structures x pairs: 1 where the structure has the pair."""
    pairs = [pairs_of(partners) @ (len(partners), 1) for partners in structures]
    owner = np.repeat(np.arange(len(pairs)), list(map(len, pairs)))
    distinct, number = np.unique(np.concatenate(pairs), return_inverse=True)
    frequency = np.bincount(number, weights[owner], len(distinct)) / weights.sum()
    column = np.argsort(np.argsort(np.abs(frequency - 0.5), kind="stable"))[number]
    table = np.zeros((len(structures), min(len(distinct), _MOST_PAIRS)), dtype=np.float32)
    table[owner[column < _MOST_PAIRS], column[column < _MOST_PAIRS]] = 1.0
    return table


def _k_means(points: NDArray[np.float32], weights: Ints, count: int, rng: np.random.Generator) -> Ints:
    """The group of each point, from the best of several starts. A point counts as often as it was drawn."""
    from scipy.cluster.vq import kmeans2, vq

    distinct, number = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) <= count:
        return number
    drawn = np.repeat(points, weights, axis=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # there are then fewer groups
        tries = [kmeans2(drawn, count, _ITERATIONS, minit="++", seed=rng)[0] for _ in range(_RESTARTS)]
    assigned = (vq(points, middles) for middles in tries)
    return np.asarray(min(assigned, key=lambda found: weights @ found[1] ** 2)[0], dtype=np.int64)
