"""Everything that decides the result of training, besides the data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

METHODS = ("ml", "em", "svm")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str = "ml"
    seed: int = 0
    em_rounds: int = 3

    pair_epochs: float = 2.0
    pair_batch: int = 32
    pair_rate: float = 0.02
    pair_radius: int = 6
    pair_hidden: int = 32
    pair_dropout: float = 0.3
    table_penalty: float = 30.0
    network_penalty: float = 100.0
    length_power: float = 1.0
    frozen: tuple[str, ...] = ()

    least_support: float = 3.0
    motifs: int = 40
    backbone_epochs: float = 15.0
    backbone_batch: int = 256
    backbone_rate: float = 0.004
    backbone_radius: int = 8
    backbone_context: int = 128
    backbone_hidden: int = 128
    backbone_penalty: float = 3.0
    input_dropout: float = 0.0
    context_dropout: float = 0.3
    hidden_dropout: float = 0.2
    predicted_share: float = 0.5
    outlier_weight: float = 0.0
