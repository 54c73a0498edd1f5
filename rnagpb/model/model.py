"""A trained model: the costs of pairs and conformers, and the angles that go with each conformer."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.backbone.angles import AngleTables
from rnagpb.model.backbone.network import Backbone
from rnagpb.model.joint import JointModel
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.probing import Probing


class Original(NamedTuple):
    """A model file of an earlier version, and the id that results made with it record."""

    data: bytes
    id: str


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Get one from `rnagpb.load_model` or `rnagpb.train`, and pass it as `model=`.

    `id`, `provenance`, `gamma`, `conformer_frequencies` and `angle_spread` are public. The
    other attributes are parts of the implementation.
    """

    pairing: Pairing
    backbone: Backbone
    angles: AngleTables
    conformer_frequencies: Floats  # 54, in the training set; the baseline for conformers
    gamma: float  # the default of maximum expected accuracy
    probing: Probing
    provenance: Mapping[str, Any] = field(default_factory=dict)  # how it was made
    parts: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)  # see `part`
    # `fingerprints` of the sequences whose structures or backbones trained it
    seen: NDArray[np.uint64] = field(default_factory=lambda: np.empty(0, dtype=np.uint64))
    # `gamma` holds where the expected F1 is this, and is in inverse proportion to it. None keeps it constant.
    usual_f1: float | None = None
    original: Original | None = field(default=None, init=False)  # a changed copy has none

    def part(self, name: str) -> dict[str, NDArray[Any]]:
        """The named arrays of a further learned part, such as "knots", "covariation" or "building".

        A model without that part uses the shipped model's. If that has none either, the result is empty.
        """
        from rnagpb.model.model_file import SHIPPED_MODEL, read_model

        return dict(self.parts.get(name) or read_model(SHIPPED_MODEL).parts.get(name, {}))

    def with_part(self, name: str, arrays: Mapping[str, NDArray[Any]]) -> "Model":
        """A copy that has these arrays as the part of that name."""
        return replace(self, parts={**self.parts, name: {key: np.asarray(a) for key, a in arrays.items()}})

    @cached_property
    def joint(self) -> JointModel:
        return JointModel(self.backbone)

    @cached_property
    def id(self) -> str:
        """A digest of the specification and of every array, which results record."""
        from rnagpb.model.version_2 import digest

        return self.original.id if self.original else digest(self)

    def probing_costs(self, codes: Ints, reactivities: Floats, reagent: str | None) -> Floats:
        """For each base, what being paired costs more than being unpaired, given its normalised reactivity.

        NaN is a missing reactivity. `reagent` is "DMS", the name of a SHAPE reagent, or None for any such.
        """
        if reagent == "DMS" and reagent not in self.probing.curves:  # the curves of SHAPE would mislead
            from rnagpb.model.model_file import SHIPPED_MODEL, read_model

            return read_model(SHIPPED_MODEL).probing.costs(codes, reactivities, reagent)
        return self.probing.costs(codes, reactivities, reagent)

    def has_seen(self, sequence: str) -> bool:
        """Whether a structure of this very sequence trained the model, as far as its file tells."""
        return bool((self.seen == fingerprints([sequence])[0]).any())

    @property
    def angle_spread(self) -> Floats:
        """54 x 9 circular standard deviations. Epsilon, zeta and theta are those of the residue before."""
        return self.angles.spread

    def __repr__(self) -> str:
        return f"Model(id={self.id!r})"


def fingerprints(sequences: Iterable[str]) -> NDArray[np.uint64]:
    """Eight bytes of each sequence's digest."""
    return np.frombuffer(b"".join(hashlib.sha256(text.encode()).digest()[:8] for text in sequences), "<u8")
