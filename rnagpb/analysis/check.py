"""Where the backbone of a 3D model is improbable, and which conformers would be likelier there."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.geometry.conformers import CONFORMERS, OUTLIER, distances_to_means, suite_angles
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    from rnagpb.model.model import Model

__all__ = ["Alternative", "BackboneCheck", "CheckSummary", "check_backbone", "summarise"]

DEFAULT_THRESHOLD = 0.01
# A base is flagged below this many times the threshold. Few bases are expected to be syn at all, so flagging
# anti wherever syn is much likelier raises few false alarms.
_SYN_LENIENCE, _ANTI_LENIENCE = 5.0, 30.0
_DISCOUNT = 2.0  # an alternative one cluster radius further away must be e^2 times as probable


class Alternative(NamedTuple):
    """A conformer to try in place of the observed angles."""

    conformer: str
    probability: float
    distance: float  # from the observed angles to its mean, in cluster radii


class CheckSummary(NamedTuple):
    """Counts that say where to look. They do not rank models."""

    residues: int
    suites: int  # those with all seven angles
    outliers: int
    improbable: int


@dataclass(frozen=True, eq=False)
class BackboneCheck:
    """One chain's observed conformers beside the model's opinion of them. Positions count from 0."""

    record: Record
    conformer_probabilities: NDArray[np.float64]  # n x 54, each row with that residue's own conformer hidden
    threshold: float = DEFAULT_THRESHOLD
    syn_probability: NDArray[np.float64] | None = None  # n, given the residue's own conformer too

    @cached_property
    def glycosidic(self) -> tuple[str, ...]:
        """The observed state of each base: "syn", "anti", or "" where chi is undefined."""
        from rnagpb.model.backbone.angles import CHI, is_syn

        assert self.record.angles is not None
        chi = self.record.angles[:, CHI]
        return tuple(np.where(np.isnan(chi), "", np.where(is_syn(chi), "syn", "anti")).tolist())

    @cached_property
    def glycosidic_probability(self) -> NDArray[np.float64]:
        """That of each observed state; NaN where there is none."""
        syn = np.nan if self.syn_probability is None else self.syn_probability
        state = np.array(self.glycosidic)
        return np.select([state == "syn", state == "anti"], [syn, 1.0 - syn], np.nan)

    @cached_property
    def unlikely_chi(self) -> NDArray[np.bool_]:
        """Whether the base may be flipped. Of two states one is seldom rare, so the threshold is higher."""
        syn = np.array(self.glycosidic) == "syn"
        lenience = np.where(syn, _SYN_LENIENCE, _ANTI_LENIENCE)
        return self.glycosidic_probability < np.minimum(lenience * self.threshold, 0.5)

    @cached_property
    def probability(self) -> NDArray[np.float64]:
        """That of each observed conformer; NaN for outliers and incomplete suites."""
        observed = np.array(self.record.conformers)[:, None] == np.array(CONFORMERS)
        chosen = np.where(observed, self.conformer_probabilities, 0).sum(axis=1)
        return np.where(observed.any(axis=1), chosen, np.nan)

    @cached_property
    def outlier(self) -> NDArray[np.bool_]:
        """Whether the angles lie in no cluster."""
        return np.array(self.record.conformers) == OUTLIER

    @cached_property
    def improbable(self) -> NDArray[np.bool_]:
        """Whether the observed conformer's probability is under the threshold."""
        return self.probability < self.threshold

    def alternatives(self, position: int, *, count: int = 3) -> list[Alternative]:
        """Conformers likelier than the observed one, ranked by probability x exp(-2 x distance)."""
        assert self.record.angles is not None
        start = max(position - 1, 0)
        distance = distances_to_means(suite_angles(self.record.angles[start : position + 1])[-1:])[0]
        probability = self.conformer_probabilities[position]
        merit = probability * np.exp(-_DISCOUNT * distance)
        likelier = np.flatnonzero((probability > np.nan_to_num(self.probability[position])) & (merit > 0))
        best = likelier[np.argsort(-merit[likelier], kind="stable")[:count]]
        return [Alternative(CONFORMERS[at], float(probability[at]), float(distance[at])) for at in best]


def check_backbone(record: Record, model: "Model", *, threshold: float = DEFAULT_THRESHOLD) -> BackboneCheck:
    """Weigh each observed conformer given the sequence, the chain's own pairs and the other conformers."""
    from rnagpb.analysis.conditional import conformers_in_context

    if not 0 <= threshold <= 1:
        raise OptionError(f"the threshold must be a probability from 0 to 1, not {threshold}")
    if record.conformers is None or record.angles is None or record.partners is None:
        raise InputError(
            "it has no observed backbone; give a PDB or mmCIF file, or a table that annotate wrote"
        )
    if not record.topology.is_linear:
        raise InputError("check takes one linear chain at a time, not two strands or a circle")
    if model.has_seen(record.sequence):
        message = f"{record.id}: the model has seen this sequence in training, so it may share its errors"
        warnings.warn(message, Notice, stacklevel=3)
    conformers, syn = conformers_in_context(model, record)
    return BackboneCheck(record, conformers, threshold, syn)


def summarise(checks: Iterable[BackboneCheck]) -> CheckSummary:
    """The counts over the chains of one 3D model."""
    totals = np.zeros(len(CheckSummary._fields), dtype=np.int64)
    for check in checks:
        suites = check.outlier | np.isfinite(check.probability)
        totals += np.array([len(check.record), suites.sum(), check.outlier.sum(), check.improbable.sum()])
    return CheckSummary(*totals.tolist())
