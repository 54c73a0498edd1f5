"""The order in which a molecule is solved.

The model reads from left to right, but two strands have no first one and a circle has no origin. So each is
put in a standard order, which does not depend on how it was written. A *position* is a base of the record. A
*place* is a step of the engine's problem: the bases in that order, and one more for a nick.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.results import Solution
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.decode import partners_in
from rnagpb.model.pairs import role_sets
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import UNKNOWN, encode

_CIRCLE_MARGIN = 200  # bases read again on either side, so that the model sees no end near any base


class Stretch(NamedTuple):
    """Places that the model reads as one linear strand. `places[own]` are its own, and the rest context."""

    places: Ints
    own: slice


class Frame:
    """Translates between positions and places. For one linear strand they are the same."""

    def __init__(self, record: Record, evidence: Evidence) -> None:
        self.topology = topology = record.topology
        self.is_linear, self.roles = topology.is_linear, role_sets.ONE_STRAND
        self.nick: int | None = None  # its place
        self.codes = encode(record.bases)  # by place
        self.position_of = self.place_of = np.arange(topology.length)  # -1 for the nick
        self.symmetries: list[int] = [0]  # the turns of the positions that change neither bases nor evidence
        if self.is_linear:
            return
        origins = _standard_origins(record, evidence)
        self.symmetries = [origin - origins[0] for origin in origins]
        self.position_of = np.roll(self.position_of, -origins[0])
        self.roles = role_sets.circle() if topology.circular else role_sets.two_strands()
        if topology.nicks:
            self.nick = topology.length - origins[0] if origins[0] else topology.nicks[0]
            self.position_of = np.insert(self.position_of, self.nick, -1)
        self.place_of = np.argsort(self.position_of)[len(topology.nicks) :]
        self.codes = self.by_place(self.codes, UNKNOWN)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def is_paired(self) -> NDArray[np.bool_]:
        """For each role."""
        return self.roles.is_paired

    @cached_property
    def stretches(self) -> list[Stretch]:
        """Together they own every place but the nick."""
        n = len(self)
        if self.topology.circular:
            places = np.arange(-_CIRCLE_MARGIN, n + _CIRCLE_MARGIN) % n
            return [Stretch(places, slice(_CIRCLE_MARGIN, _CIRCLE_MARGIN + n))]
        bounds = [(0, n)] if self.nick is None else [(0, self.nick), (self.nick + 1, n)]
        return [Stretch(np.arange(start, stop), slice(0, stop - start)) for start, stop in bounds]

    def by_place(self, by_position: NDArray[Any], at_nick: Any) -> NDArray[Any]:
        """An array with a row for each position, as one with a row for each place."""
        if self.is_linear:
            return by_position
        rows = by_position[self.position_of]
        if self.nick is not None:
            rows[self.nick] = at_nick
        return rows

    def by_position(self, by_place: NDArray[Any]) -> NDArray[Any]:
        """The reverse of `by_place`."""
        return by_place if self.is_linear else by_place[self.place_of]

    def mean_by_position(self, by_place: Floats) -> Floats:
        """Probabilities by position, equal where a symmetry makes positions equal."""
        rows = self.by_position(by_place)
        if len(self.symmetries) == 1:
            return rows
        by_repeat = rows.reshape(len(self.symmetries), -1, *rows.shape[1:])
        return np.concatenate([by_repeat.mean(axis=0)] * len(self.symmetries))

    def partners_by_place(self, partners: Ints) -> Ints:
        return self.by_place(np.where(partners >= 0, self.place_of[partners], -1), -1)

    def partners_by_position(self, partners: Ints) -> Ints:
        if self.is_linear:
            return partners
        return self.by_position(np.where(partners >= 0, self.position_of[partners], -1))

    def partners_in(self, solution: Solution) -> Ints:
        """By position."""
        return self.partners_by_position(partners_in(solution))


def turned(partners: Ints, turn: int) -> Ints:
    """The same pairs, `turn` positions further round."""
    return np.roll(np.where(partners >= 0, (partners + turn) % len(partners), -1), turn)


def _standard_origins(record: Record, evidence: Evidence) -> list[int]:
    """The positions from which the molecule reads first in the alphabet. Its evidence breaks ties."""
    n, bases = len(record), record.bases
    if record.circular:
        doubled = bases + bases
        first = min(range(n), key=lambda origin: doubled[origin : origin + n])
        origins = list(range(first, n, doubled.index(bases, 1)))
    else:
        nick = record.topology.nicks[0]
        origins = [0, nick] if bases[:nick] == bases[nick:] else [0 if bases[:nick] < bases[nick:] else nick]
    if len(origins) == 1:
        return origins
    keys = [evidence.take(np.roll(np.arange(n), -origin)).as_bytes() for origin in origins]
    least = min(keys)
    return [origin for origin, key in zip(origins, keys, strict=True) if key == least]
