"""Everything that decides the result of training, besides the data."""

from dataclasses import dataclass, fields

from rnagpb.errors import OptionError

METHODS = ("ml", "em", "svm")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A penalty is on the squared distance of the parameters from zero, or from those of a starting model."""

    method: str = "ml"  # for the costs of pairs: likelihood by gradient or by EM, or the latent SVM
    seed: int = 0

    pair_epochs: float = 1.0
    pair_batch: int = 16
    pair_rate: float = 0.02
    pair_radius: int = 4
    pair_width: int = 64
    pair_layers: int = 3
    pair_dropout: float = 0.3
    table_penalty: float = 25.0
    network_penalty: float = 5.0
    least_evidence: float = 100.0  # the penalties weigh as if there were at least this many examples

    # The weights of the pairs' further losses, beside 1 for the likelihood of a known structure.
    probing_weight: float = 0.5
    draw_weight: float = 1.0
    stability_weight: float = 1.0
    stability_share: float = 0.8
    support_weight: float = 1.0  # 0 leaves the backbone's support out of the model

    least_count: float = 3.0  # the weighted count that earns a conformer a label, or a run a pattern
    motifs: int = 40
    backbone_epochs: float = 30.0
    backbone_rate: float = 0.005
    backbone_radius: int = 2
    backbone_width: int = 64
    backbone_layers: int = 3
    backbone_hidden: int = 64
    backbone_penalty: float = 4.5
    # The short loops' own scores are few and each is seldom used, so they learn faster and more freely.
    loop_rate_factor: float = 6.0
    loop_penalty_factor: float = 0.1
    backbone_dropout: float = 0.45
    predicted_share: float = 0.45  # of the conformer loss in which the pairs are hidden too
    mixed_share: float = 0.4  # in which the pairs are known, but the network reads the predicted ones
    near_weight: float = 0.15  # of a residue just outside a cluster, as a precedent

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise OptionError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        for field in fields(self)[1:]:
            value, limit = getattr(self, field.name), 1.0 if "dropout" in field.name else float("inf")
            if not 0 <= value < limit:
                raise OptionError(f"{field.name} must be at least 0 and below {limit}, not {value!r}")
