"""The specifications of a model that is trained from nothing."""

import numpy as np

from rnagpb.model.backbone.memory import Memory, MemorySpec
from rnagpb.model.backbone.network import BackboneSpec
from rnagpb.model.features import Features
from rnagpb.model.network import Network
from rnagpb.model.pairs.pairing import PairSpec
from rnagpb.model.pairs.role_costs import RoleSpec, WordTable
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, IS_PAIRED
from rnagpb.model.pairs.span_terms import SpanSpec
from rnagpb.model.pairs.traits import BY_FAMILY, BY_PLACE, BY_TYPE, EVERY_TRAIT, WORD_TRAITS, each_role
from rnagpb.training.settings import Settings

# What it costs a precedent to have another role; then also another family; then to differ in being paired,
# or in lying in a hairpin loop.
_OTHER_ROLE, _OTHER_FAMILY, _OTHER_PAIRING, _OTHER_LOOP = 2.0, 0.7, 1.5, 4.0
_MEMORY = MemorySpec(mismatch=1.7, width=3.5)


def _network(width: int, layers: int) -> Network:
    return Network(width, tuple(2**layer for layer in range(layers)))


def pair_spec(settings: Settings) -> PairSpec:
    words = {"base": (0,), "two bases": (0, 1), "three bases": (-1, 0, 1), "four bases": (0, 1, 2, 3)}
    by_word = (WordTable(f"role by {name}", word, WORD_TRAITS[len(word)]) for name, word in words.items())
    roles = RoleSpec(
        (WordTable("role", (), EVERY_TRAIT), *by_word),
        Features(settings.pair_radius, length_scales=(15.0, 50.0)),
        _network(settings.pair_width, settings.pair_layers),
        (*BY_FAMILY, *BY_TYPE, *BY_PLACE),
        WordTable("support", (-2, -1, 0, 1), EVERY_TRAIT) if settings.support_weight else None,
    )
    return PairSpec(roles, SpanSpec())


def backbone_spec(settings: Settings) -> BackboneSpec:
    return BackboneSpec(
        Features(settings.backbone_radius, (), (1.5, 5.0), (15.0, 200.0)),
        (*BY_FAMILY, *BY_TYPE, *BY_PLACE, *each_role("H3", "H4", "H5", "H7")),
        _network(settings.backbone_width, settings.backbone_layers),
        settings.backbone_hidden,
        EVERY_TRAIT,
        ("H4.1", "H4.2", "H4.3", "H4.4"),
    )


def empty_memory() -> Memory:
    """Precedents count for little in another structure, so they cannot override the one predicted."""
    paired, hairpin = np.bincount(FAMILY_OF, IS_PAIRED) > 0, np.array(FAMILIES) == "hairpin"
    cost = _OTHER_ROLE + _OTHER_FAMILY * (1 - np.eye(len(FAMILIES)))
    cost += _OTHER_PAIRING * (paired[:, None] != paired) + _OTHER_LOOP * (hairpin[:, None] != hairpin)
    none, kinship = np.empty(0, np.uint8), np.exp(-cost, dtype=np.float32)
    return Memory(_MEMORY, np.empty(0, np.int64), none, none, np.empty(0, np.float32), kinship)
