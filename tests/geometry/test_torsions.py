import numpy as np
import pytest
from Bio.PDB.vectors import Vector, calc_dihedral

from rnagpb.geometry import ANGLES
from rnagpb.geometry.nucleotides import chain_breaks
from rnagpb.geometry.torsions import dihedrals, measure_angles
from tests.geometry.building import build_chain, helix, nucleotides


def undefined(residues):
    return {f"{ANGLES[k]}{at}" for at, k in np.argwhere(np.isnan(measure_angles(nucleotides(residues))))}


def test_recovers_the_angles_that_built_a_chain():
    angles = np.random.default_rng(0).uniform(-179, 179, (12, 7))
    residues = build_chain("ACGU" * 3, angles)
    measured = measure_angles(nucleotides(residues))
    angles[0, 0] = angles[-1, 4:6] = np.nan
    np.testing.assert_allclose(measured[:, :7], angles, atol=1e-6)
    trace = [Vector(residues[at][name]) for at in (3, 4, 5) for name in ("P", "C4'")]
    assert measured[4, 7:] == pytest.approx(
        np.degrees([calc_dihedral(*trace[1:5]), calc_dihedral(*trace[2:])])
    )


def test_no_angle_spans_a_break():
    residues = helix("GCAUG")
    del residues[2]
    assert chain_breaks(nucleotides(residues)).tolist() == [False, False, True, False]
    ends = {"alpha0", "eta0", "epsilon3", "zeta3", "eta3", "theta3"}
    assert undefined(residues) == ends | {"epsilon1", "zeta1", "eta1", "theta1", "alpha2", "eta2"}


def test_a_missing_atom_costs_only_its_own_angles_and_is_no_break():
    residues = helix("GCAUG")
    before = undefined(residues)
    del residues[2]["O3'"]
    assert undefined(residues) - before == {"delta2", "epsilon2", "zeta2", "alpha3"}
    assert not chain_breaks(nucleotides(residues)).any()


def test_trans_is_positive_and_atoms_in_line_have_no_angle():
    assert dihedrals(np.array([[[0.0, 1, 0]], [[0, 0, 0]], [[1, 0, 0]], [[1, -1, -0.0]]])) == [180]
    assert np.isnan(dihedrals(np.zeros((4, 1, 3)))).all()
