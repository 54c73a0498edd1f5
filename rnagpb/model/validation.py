"""Check a model that came from a file. Compiled loops check no bounds, and NaN would spread in silence.

Each fault raises a ValueError that names it.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.model.backbone.angles import BINS, CONFORMER_OF_VARIANT, AngleTables
from rnagpb.model.backbone.memory import Memory
from rnagpb.model.backbone.network import Backbone
from rnagpb.model.features import LETTERS, Features
from rnagpb.model.model import Model
from rnagpb.model.network import Network, Parameters, Shapes
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.pairs.roles import FAMILIES, IN_SHORT_HAIRPIN, ROLE_NUMBER, ROLES
from rnagpb.model.pairs.traits import membership
from rnagpb.model.probing import ANY_SHAPE, Probing

_LARGEST_PARAMETER = 60.0  # trained ones stay under 20, and single precision overflows at exp(88)
_FARTHEST = 10_000  # bases, for any offset, radius or length of a specification


def numbers(name: str, array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """`array` as finite numbers of this type, which must be able to hold them."""
    with np.errstate(all="ignore"):
        values: NDArray[Any] = (
            array.astype(dtype, order="C", copy=False) if array.dtype.kind in "biuf" else array
        )
    exact = values.dtype.kind == "f" or np.array_equal(values, array)
    _require(
        values.dtype == dtype and exact and np.isfinite(values).all(), f"{name} should hold finite numbers"
    )
    return values


def role_numbers(names: Sequence[str]) -> NDArray[np.uint8]:
    """The number that this rnagpb gives each of a file's roles."""
    _require(sorted(names) == sorted(ROLE_NUMBER), "its roles are not those of this rnagpb")
    return np.array([ROLE_NUMBER[name] for name in names], dtype=np.uint8)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _within(name: str, values: Any, low: float, high: float, shape: tuple[int, ...] | None = None) -> None:
    array = np.asarray(values, dtype=np.float32 if getattr(values, "dtype", None) == np.float16 else None)
    if shape is not None:
        _require(array.shape == shape, f"{name} should hold {' x '.join(map(str, shape))} numbers")
    _require(((array >= low) & (array <= high)).all(), f"{name} should lie between {low:g} and {high:g}")


def _check_parameters(part: str, parameters: Parameters, shapes: Shapes) -> None:
    if odd := set(parameters) ^ set(shapes):
        raise ValueError(f"the array {min(odd)!r} of the {part} is missing or has no use")
    for name, shape in shapes.items():
        _within(f"{name!r} of the {part}", parameters[name], -_LARGEST_PARAMETER, _LARGEST_PARAMETER, shape)


def _check_network(features: Features, network: Network, traits: Iterable[tuple[str, ...]]) -> None:
    _within("a radius", (features.radius, *features.composition_radii), 0, _FARTHEST)
    _within("a scale of distance", (*features.end_scales, *features.length_scales), 1e-3, _FARTHEST)
    _within("a network's width and dilations", (network.width, *network.dilations), 1, _FARTHEST)
    for names in traits:
        membership(names)


def _check_pairing(pairing: Pairing) -> None:
    roles, spans = pairing.spec
    _require(spans.fits_grammar(), "its terms are not those of this rnagpb's grammar")
    _within("a term's offsets", [(*term.first, *term.last) for term in spans.terms], -_FARTHEST, _FARTHEST)
    _within("the steps between a length term's lengths", np.diff([0, *spans.lengths]), 1, _FARTHEST)
    _require(roles.tables and all(len(word.offsets) <= 6 for word in roles.words), "a word is too long")
    _within("a word's offsets", [k for word in roles.words for k in word.offsets], -_FARTHEST, _FARTHEST)
    _check_network(roles.features, roles.network, (roles.network_traits, *(w.traits for w in roles.words)))
    _within("the support's share", roles.support_share, 0, 10)
    _check_parameters("pairs", pairing.parameters, pairing.spec.shapes())
    pairing.span_tables  # noqa: B018 - a term's parts may not fit together


def _check_memory(memory: Memory) -> None:
    count, spec = (len(memory.window),), memory.spec
    _within("a precedent's role", memory.role, 0, len(ROLES) - 1, count)
    _within("a precedent's conformer", memory.conformer, 0, len(CONFORMERS) - 1, count)
    _within("a precedent's weight", memory.weight, 0, 1e6, count)
    _within("a precedent's window", memory.window, 0, np.inf, count)
    _within("the kinship of families", memory.kinship, 0, 1, (len(FAMILIES),) * 2)
    _within("the costs of unlike precedents", (spec.mismatch, spec.far_mismatch, spec.transition), 0, 1e3)
    _within("the precedents' bonus and limit", (spec.bonus, spec.negligible), -30, 30)
    _within("the width of a window's centre", spec.width, 1e-3, _FARTHEST)
    _within("the seeds' length and number", (spec.seed_length, len(spec.seed_starts)), 1, 5)
    _within("a seed's start", spec.seed_starts, -10, 11 - spec.seed_length)


def _check_backbone(backbone: Backbone) -> None:
    spec, by_conformer = backbone.spec, (LETTERS, len(FAMILIES), len(CONFORMERS))
    inside = (motif.conformers and IN_SHORT_HAIRPIN[motif.roles[:-1]].all() for motif in backbone.motifs)
    _require(all(inside), "a motif lies outside a hairpin loop")
    _check_network(spec.features, spec.network, (spec.seen_traits, spec.role_traits))
    _check_parameters("backbone", backbone.parameters, spec.shapes(len(backbone.motifs)))
    _within("the vocabulary", backbone.vocabulary.own, 0, 1, by_conformer)
    _within("a label's frequency", backbone.vocabulary.frequency, 1e-30, 1e30, by_conformer)
    _check_memory(backbone.memory)


def _check_angles(angles: AngleTables) -> None:
    histograms = (len(ANGLES), BINS)
    density = angles.density.astype(np.float32)
    _within("an angle's density", density, 0, 1e4, (LETTERS, len(CONFORMER_OF_VARIANT), *histograms))
    _within("an angle's pooled density", angles.pooled, 0, 1, (len(CONFORMERS), *histograms))
    _within("the sum of an angle's density", density.sum(axis=-1), 0.5, 1e6)
    _within("the sum of an angle's pooled density", angles.pooled.sum(axis=-1), 0.99, 1.01)
    _within("a constant angle", angles.constant, -360, 360, (len(ANGLES),))
    _within("least_syn", angles.least_syn, 0, 1)


def _check_probing(probing: Probing) -> None:
    _require(ANY_SHAPE in probing.curves and len(probing.levels) > 1, "it has no costs of SHAPE")
    _require(
        probing.levels[0] == 0 and (np.diff(probing.levels) > 0).all(), "its reactivities should rise from 0"
    )
    _within("the terms of probing", np.array([probing.centre or 0.0, probing.tail]), -1e6, 1e6, (2,))
    for reagent, curves in probing.curves.items():
        _within(f"the costs of {reagent}", curves, -1e6, 1e6, (LETTERS, len(probing.levels)))


def validated(model: Model) -> Model:
    """`model`, if its arrays fit its specification and hold values that make sense."""
    _check_pairing(model.pairing)
    _check_backbone(model.backbone)
    _check_angles(model.angles)
    _check_probing(model.probing)
    _within("gamma", model.gamma, 1e-6, 1e6)
    if model.usual_f1 is not None:
        _within("usual_f1", model.usual_f1, 1e-6, 1.0)
    _within("a conformer's frequency", model.conformer_frequencies, 1e-30, 1, (len(CONFORMERS),))
    _require(isinstance(model.provenance, Mapping) and model.seen.ndim == 1, "its provenance is misshapen")
    for part, arrays in model.parts.items():
        for name, array in arrays.items():
            _require(array.dtype.kind != "f" or np.isfinite(array).all(), f"{part}/{name} should be finite")
    return model
