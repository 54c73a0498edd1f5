"""From atoms to labels: torsion angles, backbone conformers and canonical base pairs."""

from rnagpb.geometry.conformers import ANGLES, CONFORMERS, MEANS, PUCKERS, assign_conformers, pucker_of

__all__ = ["ANGLES", "CONFORMERS", "MEANS", "PUCKERS", "assign_conformers", "pucker_of"]
