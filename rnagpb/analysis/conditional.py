"""How probable each conformer of a 3D model is, given everything else in that model."""

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.gpb.schema import Floats
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.observed import observed_backbone, observed_structure
from rnagpb.inference.options import Options
from rnagpb.inference.whole import conformers_given
from rnagpb.model.model import Model
from rnagpb.rna.evidence import Evidence, Limits
from rnagpb.rna.record import Record

_STRIDE = 5  # residues hidden together are further apart than a motif is long
_MISASSIGNED = 1e-3  # the weight left to what a neighbour was not seen to be; neighbours can be wrong too


def conformers_in_context(model: Model, record: Record) -> tuple[Floats, Floats]:
    """n x 54 and n: the probabilities of each residue's conformers, and of its base being syn.

    Both are given the sequence, the pairs and the other residues' conformers, and syn also the residue's own.
    The conformers are NaN for the first residue and after a chain break.
    """
    n = len(record)
    limits = None
    if record.partners is not None:
        structure = observed_structure(record)
        limits = Limits.of_structure(structure.partners, structure.free)
    ensemble = Ensemble(record, model, Options(), Evidence(limits), n)
    conformers, puckers = observed_backbone(record)
    matches = np.where(
        conformers[:, None] >= 0,
        conformers[:, None] == np.arange(len(CONFORMERS)),
        (puckers[:, None] < 0) | (puckers[:, None] == PUCKERS[:, 1]),
    )
    likelihoods = np.tile(np.where(matches, 1.0, _MISASSIGNED), (min(_STRIDE, n), 1, 1))
    for offset, likelihood in enumerate(likelihoods):
        likelihood[offset::_STRIDE] = 1.0
    probabilities = np.empty((n, len(CONFORMERS)))
    for offset, found in enumerate(conformers_given(ensemble, likelihoods)):
        probabilities[offset::_STRIDE] = found[offset::_STRIDE]
    given_own = probabilities * np.where(matches, 1.0, _MISASSIGNED**2)
    syn = (given_own * ensemble.conformer_costs().syn).sum(axis=1) / given_own.sum(axis=1)
    probabilities[0] = np.nan
    if record.break_before is not None:
        probabilities[record.break_before] = np.nan
    return probabilities, syn
