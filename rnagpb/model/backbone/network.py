"""The model's weights of conformers: a network over the sequence and the roles, precedents, and motifs.

The weights of a base's conformers sum to one in every situation. Summing the conformers out of the joint
problem therefore leaves exactly the role problem. That stays so when the network reads the probabilities of
the neighbours' roles, since those depend on no labeling.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb.schema import Ints
from rnagpb.model.backbone.entries import (
    Entries,
    add_loop_scores,
    add_precedents,
    count_votes,
    fill_hidden,
    list_entries,
    normalise_by_pucker,
    weigh_by_role,
)
from rnagpb.model.backbone.memory import Matches, Memory
from rnagpb.model.backbone.vocabulary import TOKEN_PUCKERS, TOKENS, Motif, Situations, Vocabulary
from rnagpb.model.fast_network import FastNetwork
from rnagpb.model.features import LETTERS, Features, Singles
from rnagpb.model.network import Array, Network, Parameters, Shapes
from rnagpb.model.pairs.roles import FAMILY_OF, ROLE_NUMBER
from rnagpb.model.pairs.traits import membership
from rnagpb.rna.sequence import UNKNOWN

FOLLOWS_SOUTH = TOKEN_PUCKERS[:, 0].astype(np.float32)  # 1 where the sugar before is C2'-endo
_ENTRIES_AT_ONCE = 512  # so that the hidden layer stays in the cache


class BackboneSpec(NamedTuple):
    """How the weights of conformers follow from named parameters.

    The network runs once along the strand. What it makes of a position meets the traits of each role in a
    hidden layer, which gives a score for each token. Each of `loop_roles` also has scores of its own for the
    letters around it, since a few letters decide the backbone of a short loop.
    """

    features: Features
    seen_traits: tuple[str, ...]  # if there are any, the network reads their probabilities and the precedents
    network: Network
    hidden: int
    role_traits: tuple[str, ...]
    loop_roles: tuple[str, ...] = ()

    def shapes(self, motifs: int) -> Shapes:
        inputs = self.features.size + (len(self.seen_traits) + len(CONFORMERS) + 1 if self.seen_traits else 0)
        return self.network.shapes(inputs) | {
            "sequence in": (inputs, self.hidden),
            "context out": (self.network.width, self.hidden),
            "role in": (len(self.role_traits), self.hidden),
            "hidden out": (self.hidden, len(TOKENS)),
            "role out": (len(self.role_traits), len(TOKENS)),
            "loop out": (len(self.loop_roles), UNKNOWN * (2 * self.features.radius + 1), len(TOKENS)),
            "motif": (motifs,),
            "trust": (self.network.width,),
            "syn by letter": (LETTERS, len(CONFORMERS)),
            "syn by context": (self.network.width, 1),
            "syn by context and conformer": (self.network.width, len(CONFORMERS)),
        }

    def loop_numbers(self) -> Ints:
        """For each role, its place among `loop_roles`, or -1."""
        numbers = np.full(len(ROLE_NUMBER), -1)
        numbers[[ROLE_NUMBER[name] for name in self.loop_roles]] = range(len(self.loop_roles))
        return numbers

    def from_roles(self, parameters: Parameters) -> tuple[Array, Array]:
        """Each role's input to the hidden layer, and to the scores."""
        traits = membership(self.role_traits).T
        return traits @ parameters["role in"], traits @ parameters["role out"]


def from_positions(parameters: Parameters, inputs: Array, context: Array) -> tuple[Array, Array]:
    """Each position's input to the hidden layer, and the logarithm of how much its precedents count.

    `context` is what the network made of `inputs`.
    """
    return inputs @ parameters["sequence in"] + context @ parameters["context out"], context @ parameters[
        "trust"
    ]


def syn_log_odds(parameters: Parameters, codes: Array, context: Array) -> Array:
    """n x 54: of the base being syn, given each conformer."""
    by_context = parameters["syn by context"] + parameters["syn by context and conformer"]
    return parameters["syn by letter"][codes] + context @ by_context


@dataclass(frozen=True, eq=False)
class Backbone:
    spec: BackboneSpec
    vocabulary: Vocabulary
    motifs: tuple[Motif, ...]
    parameters: Parameters  # in single precision, with the shapes of `spec`
    memory: Memory

    @property
    def sees_roles(self) -> bool:
        """Whether `read` needs the probabilities of the roles."""
        return bool(self.spec.seen_traits)

    @property
    def motif_costs(self) -> Singles:
        return np.asarray(self.parameters["motif"])

    @cached_property
    def situations(self) -> Situations:
        return Situations(self.motifs)

    @cached_property
    def factors(self) -> Singles:
        """situations x tokens, as in `Situations.factors`."""
        return self.situations.factors(self.motif_costs)

    @cached_property
    def by_role(self) -> tuple[Singles, Singles]:
        """Each role's input to the hidden layer, and letters x roles x tokens of its own factors."""
        from_role, scores = self.spec.from_roles(self.parameters)
        return from_role, np.ascontiguousarray(np.exp(scores) * self.vocabulary.has_token[:, FAMILY_OF])

    @cached_property
    def loop_numbers(self) -> Ints:
        return self.spec.loop_numbers()

    @cached_property
    def _network(self) -> FastNetwork:
        return FastNetwork(self.spec.network, self.parameters)

    def inputs(self, codes: Ints, role_probability: NDArray[np.floating] | None, matches: Matches) -> Singles:
        """What the network reads: a row for each position."""
        features = self.spec.features.of(codes)
        if not self.sees_roles:
            return features
        assert role_probability is not None
        probability = np.maximum(role_probability, 1e-12, dtype=np.float32)  # subnormal numbers are slow
        # A precedent is heeded as far as the position probably has its role, or one akin to it.
        by_family = probability @ self._kinship_by_role
        heed = by_family.take(FAMILY_OF, axis=1) + probability * self._own_role_extra
        votes = np.zeros((len(codes), len(CONFORMERS)), dtype=np.float32)
        count_votes(*self._precedents(matches), heed, votes)
        total = 1.0 + votes.sum(axis=1, keepdims=True)
        seen = probability @ membership(self.spec.seen_traits).T
        return np.concatenate([features, seen, np.sqrt(votes / total), 0.25 * np.log(total)], axis=1)

    @cached_property
    def _kinship_by_role(self) -> Singles:
        return self.memory.kinship[FAMILY_OF]

    @cached_property
    def _own_role_extra(self) -> Singles:
        return 1.0 - self.memory.kinship[FAMILY_OF, FAMILY_OF]

    def _precedents(self, matches: Matches) -> tuple[Ints, NDArray[np.uint8], NDArray[np.uint8], Singles]:
        role, conformer = (
            self.memory.role.take(matches.precedent),
            self.memory.conformer.take(matches.precedent),
        )
        return matches.offsets, role, conformer, matches.weight

    def remember(self, entries: Entries, codes: Ints, matches: Matches) -> None:
        """Add the matching precedents to the weights of these entries."""
        tables = self.memory.kinship, FAMILY_OF, self.vocabulary.token_of
        add_precedents(entries, *self._precedents(matches), *tables, codes)

    def read(
        self, codes: Ints, role_probability: NDArray[np.floating] | None, matches: Matches | None = None
    ) -> "Reading":
        """Run the network along one linear strand.

        Args:
            codes: The n letters.
            role_probability: n x roles, given the sequence and all evidence but that of conformers. It may be
                None unless `sees_roles`.
            matches: The precedents to use. The default is all that the memory finds.
        """
        matches = matches or self.memory.matches(codes)
        inputs = self.inputs(codes, role_probability, matches)
        context = self._network.run(inputs)
        from_position, trust = from_positions(self.parameters, inputs, context)
        weight = matches.weight * np.exp(trust).repeat(np.diff(matches.offsets))
        return Reading(self, codes, context, from_position, matches._replace(weight=weight))


@dataclass(frozen=True, eq=False)
class Reading:
    """What the backbone makes of one strand."""

    backbone: Backbone
    codes: Ints
    context: Singles  # the network's output
    from_position: Singles  # each position's input to the hidden layer
    matches: Matches

    def entries(self, wanted: NDArray[np.bool_]) -> Entries:
        """The weights of the conformers where the n x roles mask `wanted` is true."""
        backbone = self.backbone
        entries, (from_role, role_factors) = list_entries(wanted, len(TOKENS)), backbone.by_role
        _, position, role, weight = entries
        buffer = np.empty((_ENTRIES_AT_ONCE, backbone.spec.hidden), dtype=np.float32)
        for start in range(0, len(role), _ENTRIES_AT_ONCE):
            part = slice(start, start + _ENTRIES_AT_ONCE)
            scores, hidden = weight[part], buffer[: len(role) - start]
            fill_hidden(self.from_position, from_role, position[part], role[part], hidden)
            np.matmul(hidden, backbone.parameters["hidden out"], out=scores)
        add_loop_scores(
            weight, backbone.parameters["loop out"], backbone.loop_numbers, self.codes, position, role
        )
        np.exp(weight, out=weight)
        weigh_by_role(weight, role_factors, self.codes, position, role)
        normalise_by_pucker(weight, FOLLOWS_SOUTH)
        backbone.remember(entries, self.codes, self.matches)
        return entries

    @cached_property
    def syn(self) -> Singles:
        """n x 54: the probability that the base is syn, given each conformer."""
        return np.asarray(
            1.0 / (1.0 + np.exp(-syn_log_odds(self.backbone.parameters, self.codes, self.context)))
        )
