"""The model's costs of conformers: a network over the sequence and the role, and motifs.

The weights of a base's conformers sum to one in every situation. Summing the conformers out of the joint
problem therefore leaves exactly the role problem.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel, loose_kernel
from rnagpb.gpb.schema import Ints
from rnagpb.model.backbone.motif_kernel import MotifKernel
from rnagpb.model.backbone.rows import row, row_of, row_sum, set_row
from rnagpb.model.backbone.vocabulary import COLUMN_PUCKERS, COLUMNS, Motif, Situations, Vocabulary
from rnagpb.model.features import LETTERS, feature_count, position_features, radius_of
from rnagpb.model.pairs.roles import FAMILY_OF, ROLE_TRAITS
from rnagpb.model.weights import Shapes, Weights

Singles = NDArray[np.float32]
_TRAITS = ROLE_TRAITS.T.astype(np.float32)
FOLLOWS_SOUTH = COLUMN_PUCKERS[:, 0].astype(np.float32)  # 1 where the sugar before is C2'-endo
_ENTRIES_AT_ONCE = 512  # so that the hidden layer stays in the cache


def backbone_shapes(radius: int, context: int, hidden: int, motifs: int) -> Shapes:
    return {
        "context in": (feature_count(radius), context),
        "context out": (context, hidden),
        "sequence in": (feature_count(radius), hidden),
        "role in": (_TRAITS.shape[1], hidden),
        "hidden out": (hidden, len(COLUMNS)),
        "role out": (_TRAITS.shape[1], len(COLUMNS)),
        "motif": (motifs,),
    }


def read_sequence(
    weights: Weights, features: Singles, kept: Singles | float = 1.0
) -> tuple[Singles, Singles]:
    """The context layer, and the sequence's input to the hidden layer. `kept` is for dropout."""
    context: Singles = np.maximum(features @ weights["context in"], 0.0)
    context *= kept
    return context, features @ weights["sequence in"] + context @ weights["context out"]


def read_roles(weights: Weights) -> tuple[Singles, Singles]:
    """Each role's input to the hidden layer, and to the scores."""
    return _TRAITS @ weights["role in"], _TRAITS @ weights["role out"]


class Entries(NamedTuple):
    """Some (position, role) pairs, sorted by position, with a weight for each column."""

    offsets: Ints  # where each position's entries begin
    position: Ints
    role: Ints
    weight: Singles  # 0 outside the vocabulary; not yet normalised


@dataclass(frozen=True, eq=False)
class Reading:
    """What the backbone makes of one strand."""

    backbone: "Backbone"
    codes: Ints

    def entries(self, wanted: NDArray[np.bool_]) -> Entries:
        """The weights of the conformers where the n x roles mask `wanted` is true."""
        return self.backbone.entries(self.codes, wanted)

    @cached_property
    def syn(self) -> Singles:
        """n x 54: the probability that the base is syn, given each conformer."""
        return np.full((len(self.codes), 54), 0.02, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Backbone:
    vocabulary: Vocabulary
    motifs: tuple[Motif, ...]
    weights: Weights
    kernel: MotifKernel = field(default_factory=MotifKernel.empty)

    sees_roles = False  # whether `read` needs the probabilities of the roles

    def read(self, codes: Ints, role_probability: NDArray[np.floating] | None) -> Reading:
        """`role_probability` is n x roles, given the sequence and all evidence but that of conformers."""
        return Reading(self, codes)

    @cached_property
    def situations(self) -> Situations:
        return Situations(self.motifs)

    @cached_property
    def factors(self) -> Singles:
        return self.situations.factors(self.weights["motif"])

    @cached_property
    def _by_role(self) -> tuple[Singles, Singles]:
        """Each role's input to the hidden layer, and letters x roles x columns of its own weights."""
        from_role, scores = read_roles(self.weights)
        codes, roles = np.indices((LETTERS, len(scores)))
        return from_role, self.column_weights(scores[roles], codes, roles)

    def with_weights(self, weights: Weights) -> "Backbone":
        other = replace(self, weights=weights)
        vars(other)["situations"] = self.situations  # the same motifs, so it need not be built again
        return other

    def entries(self, codes: Ints, wanted: NDArray[np.bool_]) -> Entries:
        """Run the network and the motif kernel where the n x roles mask `wanted` is true."""
        offsets, position, role = _list_entries(wanted)
        features = position_features(codes, radius_of(len(self.weights["sequence in"])))
        from_sequence = read_sequence(self.weights, features)[1]
        from_role, role_factors = self._by_role
        weight = np.empty((len(role), len(COLUMNS)), dtype=np.float32)
        for start in range(0, len(role), _ENTRIES_AT_ONCE):
            part = slice(start, start + _ENTRIES_AT_ONCE)
            scores, hidden = weight[part], _hidden_layer(from_sequence, from_role, position[part], role[part])
            np.exp(np.matmul(hidden, self.weights["hidden out"], out=scores), out=scores)
        _weigh_by_role(weight, role_factors, codes, position, role)
        normalise_by_pucker(weight, FOLLOWS_SOUTH)
        self.kernel.add_weights(codes, offsets, role, self.vocabulary, weight)
        return Entries(offsets, position, role, weight)

    def column_weights(self, scores: Singles, codes: Ints, roles: Ints) -> Singles:
        """Turn the network's scores, in place, into weights within each nucleotide's vocabulary."""
        np.exp(scores, out=scores)
        scores *= self.vocabulary.has_column[codes, FAMILY_OF[roles]]
        return scores


@loose_kernel
def _hidden_layer(from_sequence: Singles, from_role: Singles, position: Ints, role: Ints) -> Singles:
    hidden = np.empty((len(role), from_role.shape[1]), np.float32)
    for entry in range(len(role)):
        i, r = position[entry], role[entry]
        for unit in range(hidden.shape[1]):
            value = from_sequence[i, unit] + from_role[r, unit]
            hidden[entry, unit] = value if value > 0 else np.float32(0)
    return hidden


@kernel
def _list_entries(wanted: NDArray[np.bool_]) -> tuple[Ints, Ints, Ints]:
    count = np.int64(0)
    for flag in wanted.flat:
        count += flag
    offsets = np.zeros(len(wanted) + 1, np.int64)
    position, role = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    for i in range(len(wanted)):
        entry = np.uint64(offsets[i])
        for number in range(wanted.shape[1]):
            role[entry] = number  # written always and kept sometimes, which needs no branch
            entry += np.uint64(wanted[i, number])
        offsets[i + 1] = entry
        for k in range(offsets[i], offsets[i + 1]):
            position[k] = i
    return offsets, position[:count], role[:count]


@kernel
def _weigh_by_role(weight: Singles, factors: Singles, codes: Ints, position: Ints, role: Ints) -> None:
    for entry in range(len(weight)):
        own = row(factors, codes[position[entry]] * factors.shape[1] + role[entry])
        set_row(weight, entry, row(weight, entry) * own)


@kernel
def normalise_by_pucker(weight: Singles, follows_south: Singles) -> None:
    """In place, make the columns that follow each pucker sum to one."""
    is_south = row(follows_south, 0)
    is_north = row_of(1.0) + row_of(-1.0) * is_south
    for entry in range(len(weight)):
        north, south = row(weight, entry) * is_north, row(weight, entry) * is_south
        set_row(weight, entry, north * row_of(1.0 / row_sum(north)) + south * row_of(1.0 / row_sum(south)))
