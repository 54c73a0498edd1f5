"""A trained model: the costs of pairs and conformers, and the angles that go with each conformer."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rnagpb.gpb.schema import Floats
from rnagpb.rna.angles import AngleTables
from rnagpb.rna.backbone import Backbone
from rnagpb.rna.evidence import ShapeCost
from rnagpb.rna.joint import JointModel
from rnagpb.rna.pairing import Pairing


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
    shape_cost: ShapeCost
    provenance: Mapping[str, Any] = field(default_factory=dict)  # how it was made

    @cached_property
    def joint(self) -> JointModel:
        return JointModel(self.backbone)

    @cached_property
    def id(self) -> str:
        """A digest of the weights, which results record."""
        digest = hashlib.sha256(self.pairing.weights.vector.astype("<f4").tobytes())
        digest.update(self.backbone.weights.vector.astype("<f4").tobytes())
        return digest.hexdigest()[:12]

    @property
    def angle_spread(self) -> Floats:
        """54 x 9 circular standard deviations. Epsilon, zeta and theta are those of the residue before."""
        return self.angles.spread

    def __repr__(self) -> str:
        return f"Model(id={self.id!r})"
