"""How probable each conformer of a 3D model is, given everything else in that model."""

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.evidence import Evidence
from rnagpb.inference.observed import observed_backbone, observed_structure
from rnagpb.inference.options import Options
from rnagpb.model.model import Model
from rnagpb.rna.record import Record

_STRIDE = 5  # residues hidden together are further apart than a motif is long
_MISASSIGNED = 1e-3  # the weight left to what a neighbour was not seen to be; neighbours can be wrong too
_KEPT_ROLE = 1e-6


def conformers_in_context(model: Model, record: Record) -> Floats:
    """n x 54: each residue's conformer, given the sequence, the pairs and the other residues' conformers.

    Rows are NaN for the first residue and after a chain break.
    """
    n = len(record)
    structure = None if record.partners is None else observed_structure(record)
    ensemble = Ensemble(record.sequence, model, Options(), Evidence(structure), n)
    roles = ensemble.pruned(ensemble.role_problem(), _KEPT_ROLE)
    conformers, puckers = observed_backbone(record)
    matches = np.where(
        conformers[:, None] >= 0,
        conformers[:, None] == np.arange(len(CONFORMERS)),
        (puckers[:, None] < 0) | (puckers[:, None] == PUCKERS[:, 1]),
    )
    probabilities = np.empty((n, len(CONFORMERS)))
    for offset in range(min(_STRIDE, n)):
        likelihood = np.where(matches, 1.0, _MISASSIGNED)
        likelihood[offset::_STRIDE] = 1.0
        found = sweep.marginals(model.joint.problem(roles, ensemble.codes, likelihood), span_values=False)
        by_family = model.joint.conformers_by_family(found.label, ensemble.codes, likelihood)
        probabilities[offset::_STRIDE] = by_family[offset::_STRIDE].sum(axis=1)
    probabilities[0] = np.nan
    if record.break_before is not None:
        probabilities[record.break_before] = np.nan
    return probabilities
