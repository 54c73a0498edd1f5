"""The reader of version 1 model files.

Such a file has no specification, and holds its parameters as two flat vectors. This module supplies the
specification and cuts the vectors into named arrays. The parameters that version 1 lacks are zero.
"""

import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.model.backbone.angles import CHI, GRID, AngleTables, is_syn
from rnagpb.model.backbone.memory import Memory, MemorySpec
from rnagpb.model.backbone.network import Backbone, BackboneSpec
from rnagpb.model.backbone.vocabulary import Motif, Vocabulary
from rnagpb.model.features import LETTERS, Features, Singles
from rnagpb.model.model import Model
from rnagpb.model.network import Network, Shapes
from rnagpb.model.pairs.pairing import Pairing, PairSpec
from rnagpb.model.pairs.role_costs import RoleSpec, WordTable
from rnagpb.model.pairs.roles import FAMILY_OF, IS_PAIRED
from rnagpb.model.pairs.span_terms import SpanSpec
from rnagpb.model.pairs.traits import BY_FAMILY, BY_TYPE, EVERY_TRAIT, WORD_TRAITS, each_role
from rnagpb.model.probing import ANY_SHAPE, Probing
from rnagpb.model.validation import numbers

Arrays = Mapping[str, NDArray[Any]]

_TABLES = (
    WordTable("role", (), (*each_role(""), *BY_FAMILY, *BY_TYPE)),
    WordTable("role by base", (0,), WORD_TRAITS[1]),
    WordTable("role by two bases", (0, 1), WORD_TRAITS[2]),
    WordTable("role by three bases", (-1, 0, 1), WORD_TRAITS[3]),
    WordTable("tetraloop", (0, 1, 2, 3), WORD_TRAITS[4]),
)
_BACKBONE_ORDER = ("network in", "context out", "sequence in", "role in", "hidden out", "role out", "motif")
_SURE_SYN = 0.999  # only evidence moves chi, as the model itself has no syn state
_HIGHEST_REACTIVITY = 1e300  # the cost of SHAPE is a straight line, which does not level off


def model_id(arrays: Arrays) -> str:
    """The id that results made with the file record."""
    vectors = (arrays[name].astype("<f4").tobytes() for name in ("pairing", "backbone"))
    return hashlib.sha256(b"".join(vectors)).hexdigest()[:12]


def _cut(arrays: Arrays, name: str, shapes: Shapes) -> dict[str, Singles]:
    vector, stops = (
        numbers(name, arrays[name], np.float32),
        np.cumsum([math.prod(s) for s in shapes.values()]),
    )
    if vector.shape != (stops[-1],):
        raise ValueError(f"{name} should hold {stops[-1]} numbers")
    pieces = np.split(vector, stops[:-1])
    return {key: piece.reshape(shape) for (key, shape), piece in zip(shapes.items(), pieces, strict=True)}


def _features(count: int) -> Features:
    return Features((count - Features(0).size) // (Features(1).size - Features(0).size))


def _pairing(arrays: Arrays) -> Pairing:
    inputs, width = arrays["pairing size"].tolist()
    spec = PairSpec(RoleSpec(_TABLES, _features(inputs), Network(width), BY_FAMILY), SpanSpec())
    return Pairing(spec, _cut(arrays, "pairing", spec.shapes()))


def _memory(header: Mapping[str, Any], arrays: Arrays) -> Memory:
    costs = {name: float(value) for name, value in header["kernel"].items()}
    paired = np.bincount(FAMILY_OF, IS_PAIRED) > 0
    unlike = costs.pop("other_role") + costs.pop("other_family") * (1 - np.eye(len(paired)))
    unlike += costs.pop("other_pairing") * (paired[:, None] != paired)
    window, role, conformer, weight = (
        numbers(f"support {name}", arrays[f"support {name}"], dtype)
        for name, dtype in (
            ("window", np.int64),
            ("role", np.uint8),
            ("conformer", np.uint8),
            ("weight", np.float32),
        )
    )
    spec = MemorySpec(**costs, seed_starts=(-2, 1, -5), seed_length=4)
    return Memory(spec, window, role, conformer, weight, np.exp(-unlike, dtype=np.float32))


def _backbone(header: Mapping[str, Any], arrays: Arrays, angles: AngleTables) -> Backbone:
    motifs = tuple(map(Motif.named, header["motifs"]))
    inputs, width, hidden = arrays["backbone size"].tolist()
    spec = BackboneSpec(_features(inputs), (), Network(width), hidden, EVERY_TRAIT)
    shapes = spec.shapes(len(motifs))
    stored = _cut(arrays, "backbone", {name: shapes[name] for name in _BACKBONE_ORDER})
    parameters = {name: np.zeros(shape, dtype=np.float32) for name, shape in shapes.items()} | stored
    chi = angles.density[:, : len(CONFORMERS), CHI].astype(np.float32).clip(1e-9)
    parameters["syn by letter"] = np.log((chi @ is_syn(GRID)) / (chi @ ~is_syn(GRID)))
    own, frequency = numbers("own label", arrays["own label"], np.bool_), arrays["label frequency"]
    vocabulary = Vocabulary(own, numbers("label frequency", frequency, np.float64))
    return Backbone(spec, vocabulary, motifs, parameters, _memory(header, arrays))


def read(header: Mapping[str, Any], arrays: Arrays) -> Model:
    """The result is yet to be validated."""
    angles = AngleTables(
        numbers("angle density", arrays["angle density"], np.float16),
        numbers("angle pooled", arrays["angle pooled"], np.float64),
        numbers("angle constant", arrays["angle constant"], np.float64),
        _SURE_SYN,
    )
    levels, shape = np.array([0.0, _HIGHEST_REACTIVITY]), header["shape_cost"]
    line = float(shape["slope"]) * np.log1p(levels) + float(shape["intercept"])
    return Model(
        _pairing(arrays),
        _backbone(header, arrays, angles),
        angles,
        numbers("conformer frequency", arrays["conformer frequency"], np.float64),
        float(header["gamma"]),
        Probing(levels, {ANY_SHAPE: np.tile(line, (LETTERS, 1))}),
        header["provenance"],
    )
