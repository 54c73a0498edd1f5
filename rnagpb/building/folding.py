"""Find torsions that close every pair: loop by loop from the hairpins outwards, and then all together.

A stretch that a pair closes has the same shape whatever lies outside it. So each loop is tried from several
starts while the finished helices within it stay rigid, and the best try is kept. A bad start thus costs one
loop and not the whole model.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.building.minimising import Stage, Stretch
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.springs import helix_relations
from rnagpb.building.tangles import Loops, clashes
from rnagpb.building.terms import Floats, Ints, Springs
from rnagpb.building.wells import Mixture, packed, set_torsions
from rnagpb.rna.structure import pairs_of, without_crossings

_CLOSING = Stage(rounds=2, sharpness=0.15, hardness=0.0, slack=10.0)
_SETTLING = Stage(rounds=1, sharpness=0.3, hardness=0.5, slack=4.0, stacking=1.0)
_POLISHING = (Stage(3, 0.4, 1.0, 3.0, 1.0), Stage(3, 0.6, 6.0, 0.5, 1.0))
_STARTS = 4  # for each loop; four times as many if none is free of threading
_THREADING_COST, _CLASH_COST = 200.0, 3.0


class Folded(NamedTuple):
    torsions: Floats
    places: Floats
    energy: float
    threaded: list[tuple[int, int]]  # as `Loops.threaded` gives
    clashes: int

    @property
    def cost(self) -> float:
        return self.energy + _THREADING_COST * len(self.threaded) + _CLASH_COST * self.clashes


def attempts(
    skeleton: Skeleton,
    partners: Ints,
    mixtures: Sequence[Mixture],
    springs: Springs,
    rng: np.random.Generator,
) -> Iterator[Folded]:
    """An endless stream of independent attempts at the whole molecule."""
    search = _Search(skeleton, partners, mixtures, springs, rng)
    while True:
        yield search.attempt()


def _steps(partners: Ints) -> Iterator[tuple[int, int, NDArray[np.bool_]]]:
    """The start and stop of each helix with all that it encloses, inner ones first, and then the whole.

    With each come the positions to fold: those of its own loop and helix, and of each loop on the way to an
    end of a crossing pair that it is the first to enclose.
    """
    nested, length = without_crossings(partners), len(partners)
    spans = [
        (first, last + 1) for first, last in pairs_of(nested) if not first or nested[first - 1] != last + 1
    ]
    spans = [*sorted(spans, key=lambda span: span[1] - span[0]), (0, length)]
    step_of = np.full(length, len(spans) - 1)
    for step, (start, stop) in reversed(list(enumerate(spans))):
        step_of[start + 1 : stop] = step  # the first position's suite belongs to the loop outside
    waiting, (starts, stops) = pairs_of(np.where(nested < 0, partners, -1)), np.transpose(spans)
    for step, (start, stop) in enumerate(spans):
        inside = (start <= waiting[:, 0]) & (waiting[:, 1] < stop)
        ends, waiting = waiting[inside].reshape(-1, 1), waiting[~inside]
        loosened = ((starts <= ends) & (ends < stops)).any(axis=0)
        free = (step_of == step) | (loosened[step_of] & (step_of < step))
        if free.any():
            yield start, stop, free


class _Search:
    def __init__(
        self,
        skeleton: Skeleton,
        partners: Ints,
        mixtures: Sequence[Mixture],
        springs: Springs,
        rng: np.random.Generator,
    ) -> None:
        self.skeleton, self.partners, self.mixtures, self.springs = skeleton, partners, mixtures, springs
        self.rng, self.wells, self.loops = rng, packed(mixtures), Loops(skeleton, partners)
        _, stacked, *_ = helix_relations(partners, skeleton.topology)
        self.in_helix = np.isin(np.arange(len(partners)), stacked[:, 1])

    def attempt(self) -> Folded:
        torsions = self.rng.uniform(-np.pi, np.pi, len(self.skeleton.owner))
        set_torsions(torsions, self.mixtures)
        for start, stop, free in _steps(self.partners):
            torsions = self._fold_loop(torsions, start, stop, free).torsions
        length = len(self.partners)
        whole = Stretch(self.skeleton, self.wells, self.springs, 0, length, np.ones(length, dtype=bool))
        return self._descend(whole, torsions, _POLISHING, 0, length)

    def _fold_loop(self, torsions: Floats, start: int, stop: int, free: NDArray[np.bool_]) -> Folded:
        stretch = Stretch(self.skeleton, self.wells, self.springs, start, stop, free)
        owner = self.skeleton.owner
        loose = [self.mixtures[at] for at in stretch.mixtures.tolist()]
        loose = [mixture for mixture in loose if not self.in_helix[owner[mixture.first_torsion]]]
        joints = stretch.turning[stretch.turning >= self.wells.torsions.max()]
        tries: list[Folded] = []
        for number in range(4 * _STARTS):
            trial = torsions.copy()
            if number:
                set_torsions(trial, loose, self.rng, heat=1 + number / 3)
                trial[joints] = self.rng.uniform(-np.pi, np.pi, len(joints))
            # Atoms that pass through each other close a loop soonest, but may leave it threaded.
            stages = (_CLOSING, _SETTLING) if number < _STARTS or number % 2 else (_SETTLING, _SETTLING)
            tries.append(self._descend(stretch, trial, stages, start, stop))
            if len(tries) >= _STARTS and not all(each.threaded for each in tries):
                break
        return min(tries, key=lambda each: each.cost)

    def _descend(
        self, stretch: Stretch, torsions: Floats, stages: Sequence[Stage], start: int, stop: int
    ) -> Folded:
        for stage in stages:
            energy = stretch.descend(torsions, stage)
        places = stretch.places.copy()
        count = len(clashes(self.skeleton, places, start, stop))
        return Folded(torsions, places, energy, self.loops.threaded(places, start, stop), count)
