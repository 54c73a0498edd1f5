import re

import numpy as np
import pytest

from rnagpb.building.restraints import HYDROGEN_BOND, Restraint, torsion_restraints
from rnagpb.errors import InputError
from rnagpb.geometry.torsions import dihedrals
from rnagpb.io.restraints import programs
from rnagpb.io.restraints.residues import Residue, numbered_residues
from tests.geometry.building import angles_of, build_chain
from tests.plot.folds import hairpin_fold

ALPHA = Restraint(1, "alpha", (("O3'", 0), ("P", 1), ("O5'", 1), ("C5'", 1)), centre=167, width=20)
BOND = Restraint(0, HYDROGEN_BOND, (("N1", 0), ("N3", 1)), centre=2.9, width=0.2)
RESIDUES = [Residue("B", 5), Residue("B", 6)]


def test_the_atoms_named_have_the_angle_asked_for_in_a_model_built_from_the_prediction():
    fold = hairpin_fold()
    residues = build_chain(fold.sequence, angles_of(fold.conformers[1:]))
    restraints = torsion_restraints(fold, np.full((54, 9), 10.0), min_probability=0)
    lines = list(programs.rosetta(restraints, numbered_residues(fold, ["B"], 11)))
    assert len(lines) == 63
    for line in lines:
        points = [[residues[int(number) - 11][name]] for name, number in re.findall(r"(\S+) (\d+)B", line)]
        assert np.radians(dihedrals(np.array(points))) == pytest.approx(float(line.split()[-2]), abs=1e-3)


def test_amber():
    assert "".join(programs.amber([ALPHA, BOND], RESIDUES)).splitlines()[1:] == [
        " &rst iresid=1, iat=5,6,6,6,",
        """  atnam(1)="O3'", atnam(2)="P", atnam(3)="O5'", atnam(4)="C5'",""",
        "  r1=107.0, r2=147.0, r3=187.0, r4=227.0, rk2=2.45, rk3=2.45, /",
        " &rst iresid=1, iat=5,6,",
        '  atnam(1)="N1", atnam(2)="N3",',
        "  r1=2.3, r2=2.7, r3=3.1, r4=3.5, rk2=7.45, rk3=7.45, /",
    ]


def test_plumed():
    assert "".join(programs.plumed([ALPHA, BOND], RESIDUES, "my.pdb")).splitlines()[1:] == [
        "MOLINFO STRUCTURE=my.pdb MOLTYPE=rna",
        "alpha_B_6: TORSION ATOMS=@alpha-B_6",
        "hold_alpha_B_6: RESTRAINT ARG=alpha_B_6 AT=2.915 KAPPA=20.5",
        "pair_N1_B_5_N3_B_6: DISTANCE ATOMS=@N1-B_5,@N3-B_6",
        "hold_pair_N1_B_5_N3_B_6: RESTRAINT ARG=pair_N1_B_5_N3_B_6 AT=0.290 KAPPA=6235.0",
    ]


def test_plumed_is_given_the_atoms_where_its_shortcut_would_take_the_wrong_neighbour():
    text = "".join(programs.plumed([ALPHA], [Residue("", 16), Residue("", 18)], "my.pdb"))
    assert "ATOMS=@O3'-16,@P-18,@O5'-18,@C5'-18\n" in text


@pytest.mark.parametrize(("restraint", "unit"), [(ALPHA, 1), (BOND, 0.1)])
def test_rosetta_is_as_stiff_as_plumed(restraint, unit):
    kappa = float("".join(programs.plumed([restraint], RESIDUES, "x")).rpartition("KAPPA=")[2])
    width = float(next(programs.rosetta([restraint], RESIDUES)).split()[-1])
    assert 1 / width**2 == pytest.approx(kappa * unit**2 / 2 / 2.494, rel=0.01)  # in kT, one unit off


def test_rosetta_structure():
    assert programs.rosetta_structure(hairpin_fold(structure="(((....)))")) == "(((....)))\nggcuucggcc\n"
    with pytest.raises(InputError, match="'N' at position 4"):
        programs.rosetta_structure(hairpin_fold(sequence="GGCNUCGGCC"))
