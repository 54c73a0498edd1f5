"""Everything that decides the result of training, besides the data. The defaults made the shipped model."""

from dataclasses import dataclass, fields

from rnagpb.errors import OptionError

METHODS = ("ml", "em", "svm")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A penalty is on the squared distance of the weights from zero, or from those of a starting model."""

    method: str = "ml"  # for the costs of pairs: likelihood by gradient or by EM, or the latent SVM
    seed: int = 0

    pair_epochs: float = 1.0
    pair_batch: int = 32
    pair_rate: float = 0.02
    pair_radius: int = 10
    pair_hidden: int = 96
    pair_dropout: float = 0.5
    table_penalty: float = 150.0
    network_penalty: float = 8.0

    least_support: float = 3.0  # the weighted count that earns a conformer a label, or a run a pattern
    motifs: int = 40
    backbone_epochs: float = 30.0
    backbone_batch: int = 256
    backbone_rate: float = 0.004
    backbone_radius: int = 4
    backbone_context: int = 128
    backbone_hidden: int = 64
    backbone_penalty: float = 3.0
    input_dropout: float = 0.05
    context_dropout: float = 0.5
    hidden_dropout: float = 0.25
    predicted_share: float = 0.5  # of the conformer loss in which the pairs are hidden too
    near_weight: float = 0.15  # of a residue just outside a cluster, as a support of the motif kernel

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise OptionError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        for field in fields(self)[1:]:
            value, limit = getattr(self, field.name), 1.0 if "dropout" in field.name else float("inf")
            if not 0 <= value < limit:
                raise OptionError(f"{field.name} must be at least 0 and below {limit}, not {value!r}")
