"""A prediction whose every number is known, for what only reads one."""

from types import SimpleNamespace

import numpy as np

from rnagpb.geometry import CONFORMERS
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.structure import parse_dot_bracket
from tests.geometry.building import angles_of


class KnownFold(Molecule, SimpleNamespace):
    circular, first_residue = False, 1


def hairpin_fold(**changes):
    conformers = ("__", "1a", "1a", "1a", "1z", "2[", "6n", "1a", "1a", "1a")
    confidence = np.array([np.nan, 0.9, 0.9, 0.9, 0.85, 0.6, 0.6, 0.9, 0.9, 0.9])
    probabilities = np.array(conformers)[:, None] == np.array(CONFORMERS)
    angles = np.full((10, 9), np.nan)
    angles[:, :7] = 180 - (180 - angles_of(conformers[1:])) % 360
    angles[0, 0] = angles[-1, 4:6] = np.nan
    fields = {
        "id": "hairpin",
        "sequence": "GGCUUCGGCC",
        "partners": parse_dot_bracket("(((....)))"),
        "pair_list": (
            np.array([0, 1, 2, 3, 0]),
            np.array([9, 8, 7, 7, 8]),
            np.array([0.5, 1, 0.8, 0.1, 0.01]),
        ),
        "partner_probability": np.array([0.5, 1, 0.8, 0.9, 1, 1, 1, 0.8, 1, 0.5]),
        "conformers": conformers,
        "conformer_probability": confidence,
        "conformer_probabilities": probabilities * confidence[:, None],
        "syn_probability": np.zeros(10),
        "angles": angles,
        "angle_errors": np.where(np.isnan(angles), np.nan, 70.0),
    }
    return KnownFold(**fields | changes)
