"""The weights of one molecule's conformers, by place and role."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.frame import Frame
from rnagpb.model.backbone.network import Backbone, Entries, Reading
from rnagpb.model.backbone.vocabulary import PUCKER_PAIR, TOKENS
from rnagpb.model.pairs.roles import FAMILY_OF, ROLE_NUMBER, ROLES
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.sequence import UNKNOWN

Mask = NDArray[np.bool_]
# The role that a base of a pseudoknot has in its own helix, by [closes][stacked outside][stacked inside].
_HELIX_ROLES = np.array(
    [
        ROLE_NUMBER[name]
        for name in (
            *("(exterior", "(exterior", "(stack", "(stack"),
            *(")exterior/interior", ")exterior/stack", ")stack/interior", ")stack/stack"),
        )
    ]
).reshape(2, 2, 2)


class ConformerCosts:
    """The backbone model's reading of each strand.

    Args:
        role_probability: places x the frame's roles. It may be None if the backbone does not see roles.
        evidence: Its pseudoknots count. The grammar has their bases in loops, but they get a helix's weights.
    """

    def __init__(
        self,
        backbone: Backbone,
        frame: Frame,
        evidence: Evidence,
        role_probability: NDArray[np.floating] | None,
    ) -> None:
        self.backbone, self.frame, self.evidence = backbone, frame, evidence
        self.helix_role = np.full(len(frame), -1)  # by place, for the bases of pseudoknots
        if evidence.limits is not None:
            self.helix_role = _helix_roles(frame.partners_by_place(evidence.limits.crossing))
        self.knotted = np.flatnonzero(self.helix_role >= 0)
        self._is_plain = frame.is_linear and not len(self.knotted)
        self._readings = self._read(role_probability if backbone.sees_roles else None)

    def _read(self, probability: NDArray[np.floating] | None) -> list[Reading]:
        if self._is_plain:
            return [self.backbone.read(self.frame.codes, probability)]
        if probability is not None:
            one_hot = np.eye(len(ROLES), dtype=probability.dtype)
            probability = probability @ one_hot[self.frame.roles.like]
            probability[self.knotted] = one_hot[self.helix_role[self.knotted]]
        return [
            self.backbone.read(self.frame.codes[places], None if probability is None else probability[places])
            for places, _ in self.frame.stretches
        ]

    @cached_property
    def syn(self) -> NDArray[np.floating]:
        """places x 54: the probability that the base is syn, given its conformer and the evidence."""
        if self.evidence.syn is None:
            return self._syn_unaided
        known = self.frame.by_place(self.evidence.syn, np.nan)[:, None]
        return np.where(np.isnan(known), self._syn_unaided, known)

    @cached_property
    def _syn_unaided(self) -> NDArray[np.floating]:
        syn = np.zeros((len(self.frame), len(CONFORMERS)), dtype=np.float32)
        for (places, own), reading in zip(self.frame.stretches, self._readings, strict=True):
            syn[places[own]] = reading.syn[own]
        return syn

    @cached_property
    def likelihood(self) -> Floats | None:
        """places x 54: the probability of what is known of the backbone, given each conformer."""
        if not self.evidence.knows_backbone:
            return None
        likelihood = np.ones((len(self.frame), len(CONFORMERS)))
        if self.evidence.conformers is not None:
            likelihood *= self.frame.by_place(self.evidence.conformers, 1.0)
        if self.evidence.syn is not None:
            known = self.frame.by_place(self.evidence.syn, np.nan)
            likelihood[known == 1.0] *= self._syn_unaided[known == 1.0]
            likelihood[known == 0.0] *= 1.0 - self._syn_unaided[known == 0.0]
        return likelihood

    def entries(self, wanted: Mask) -> Entries:
        """The weights where the places x roles mask `wanted` is true."""
        if self._is_plain:
            return self._readings[0].entries(wanted)
        frame, (place, role) = self.frame, map(np.ascontiguousarray, np.nonzero(wanted))
        read_as = np.where(self.helix_role[place] >= 0, self.helix_role[place], frame.roles.like[role])
        weight = np.empty((len(role), len(TOKENS)), dtype=np.float32)
        weight[place == frame.nick] = self._nick_weights()
        for (places, own), reading in zip(frame.stretches, self._readings, strict=True):
            start, last = places[own][[0, -1]]
            inside = slice(*np.searchsorted(place, [start, last + 1]))
            cells = (place[inside] - start + own.start, read_as[inside])
            asked = np.zeros((len(places), len(ROLES)), dtype=bool)
            asked[cells] = True
            weight[inside] = reading.entries(asked).weight[np.cumsum(asked).reshape(asked.shape)[cells] - 1]
        offsets = np.searchsorted(place, np.arange(len(frame) + 1))
        for i in self.knotted.tolist():
            rows = slice(offsets[i], offsets[i + 1])
            weight[rows] = self._in_vocabularies(weight[offsets[i]], i, frame.roles.family[role[rows]])
        return Entries(offsets, place, role, weight)

    def _nick_weights(self) -> NDArray[np.float32]:
        """One way on from each pucker, both to C3'-endo, so that no sugar is shared across the nick."""
        exists = self.backbone.vocabulary.has_token[UNKNOWN, FAMILY_OF[ROLE_NUMBER["E+"]]] > 0
        weights = np.zeros(len(TOKENS), dtype=np.float32)
        weights[[(exists & (puckers == PUCKER_PAIR)).argmax() for puckers in (0, 2)]] = 1.0
        return weights

    def _in_vocabularies(self, weight: NDArray[np.float32], place: int, families: Ints) -> Floats:
        """The weights of a knotted base's helix role, as tokens of each of these families of roles."""
        vocabulary, letter = self.backbone.vocabulary, self.frame.codes[place]
        by_conformer = weight @ vocabulary.split[letter, FAMILY_OF[self.helix_role[place]]]
        return np.asarray(((vocabulary.split[letter] > 0) @ by_conformer)[families])


def _helix_roles(partners: Ints) -> Ints:
    place = np.arange(len(partners))
    closes = partners < place
    stacked_on_next = (partners[:-1] == partners[1:] + 1) & (partners[1:] >= 0)
    after, before = np.append(stacked_on_next, False), np.append(False, stacked_on_next)
    outside, inside = np.where(closes, after, before), np.where(closes, before, after)
    return np.where(partners >= 0, _HELIX_ROLES[closes * 1, outside * 1, inside * 1], -1)
