import re

import numpy as np
import pytest

from rnagpb.building.restraints import Restraint, RestraintFormat, rosetta_structure, torsion_restraints
from rnagpb.errors import InputError, OptionError
from rnagpb.geometry.torsions import dihedrals, torsion_atoms
from tests.geometry.building import angles_of, build_chain
from tests.plot.folds import hairpin_fold

SPREAD = np.full((54, 9), 10.0)
ALPHA = Restraint(1, "alpha", torsion_atoms("alpha", purine=True), centre=167, width=20)


def test_epsilon_and_zeta_follow_the_next_conformer():
    spread = SPREAD.copy()
    spread[0] = 7  # 1a
    widths = {(each.position, each.angle): each.width for each in torsion_restraints(hairpin_fold(), spread)}
    angles_at = [" ".join(angle for at, angle in widths if at == position) for position in (0, 4, 5, 6, 9)]
    own = "alpha beta gamma delta chi"
    assert angles_at == ["epsilon zeta", own, "", "epsilon zeta", own]
    assert (widths[3, "delta"], widths[3, "zeta"]) == (7, 10)


def test_the_threshold_chooses():
    counts = [len(torsion_restraints(hairpin_fold(), SPREAD, min_probability=p)) for p in (0, 0.9, 1)]
    assert counts == [9 * 7, 6 * 7, 0]


def test_what_is_unknown_is_not_restrained_and_widths_stay_usable():
    spread = np.tile([0, 170, np.nan, 9, 9, 9, 9, 9, 9], (54, 1))
    restraints = torsion_restraints(hairpin_fold(sequence="N" * 10), spread)
    widths = {each.angle: each.width for each in restraints}
    assert widths == {"alpha": 3, "beta": 55, "delta": 9, "epsilon": 9, "zeta": 9}


def test_the_atoms_named_have_the_angle_asked_for_in_a_model_built_from_the_prediction():
    fold = hairpin_fold()
    residues = build_chain(fold.sequence, angles_of(fold.conformers[1:]))
    restraints = torsion_restraints(fold, SPREAD, min_probability=0)
    lines = RestraintFormat(program="rosetta", chain="B", first_residue=11).text(restraints).splitlines()
    assert len(lines) == 63
    for line in lines:
        points = [[residues[int(number) - 11][name]] for name, number in re.findall(r"(\S+) (\d+)B", line)]
        assert np.radians(dihedrals(np.array(points))) == pytest.approx(float(line.split()[-2]), abs=1e-3)


def test_amber():
    assert RestraintFormat(program="amber", first_residue=5).text([ALPHA]).splitlines()[1:] == [
        " &rst iresid=1, iat=5,6,6,6,",
        """  atnam(1)="O3'", atnam(2)="P", atnam(3)="O5'", atnam(4)="C5'",""",
        "  r1=107.0, r2=147.0, r3=187.0, r4=227.0, rk2=2.45, rk3=2.45, /",
    ]


def test_plumed():
    format = RestraintFormat(program="plumed", chain="B", first_residue=5, pdb="my.pdb")
    assert format.text([ALPHA]).splitlines()[1:] == [
        "MOLINFO STRUCTURE=my.pdb MOLTYPE=rna",
        "alpha_B_6: TORSION ATOMS=@alpha-B_6",
        "hold_alpha_B_6: RESTRAINT ARG=alpha_B_6 AT=2.915 KAPPA=20.5",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"program": "gromacs"}, "one of amber"),
        ({"program": "amber", "chain": "A"}, "no chains"),
        ({"program": "rosetta", "chain": "1"}, "one letter"),
        ({"program": "rosetta", "pdb": "a.pdb"}, "only PLUMED"),
        ({"program": "plumed", "pdb": "a b.pdb"}, "spaces"),
        ({"program": "plumed", "first_residue": 0}, "at least 1"),
    ],
)
def test_options_that_cannot_apply(options, message):
    with pytest.raises(OptionError, match=message):
        RestraintFormat(**options)


def test_rosetta_structure():
    assert rosetta_structure(hairpin_fold()) == "(((....)))\nggcuucggcc\n"
    with pytest.raises(InputError, match="'N' at position 4"):
        rosetta_structure(hairpin_fold(sequence="GGCNUCGGCC"))
