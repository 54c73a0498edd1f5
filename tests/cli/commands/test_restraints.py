import math

import pytest

import rnagpb
from rnagpb.cli import main
from tests.geometry.building import helix, pdb_lines

HAIRPIN = "GGCACUUCGGUGCC"


def restraints(*arguments):
    return main(["restraints", *map(str, arguments)])


def test_the_angles_are_the_predicted_ones_in_the_users_numbering(capsys):
    options = ("--chain", "B", "--first-residue", 11, "--min-probability", 0)
    assert restraints("-s", HAIRPIN, "--format", "plumed", *options) == 0
    out = capsys.readouterr().out
    assert f"ARG=alpha_B_12 AT={math.radians(rnagpb.predict(HAIRPIN).angles[1, 0]):.3f} " in out
    assert out.count("RESTRAINT") == 7 * 13


def test_rosettas_structure_follows_the_evidence(capsys):
    assert restraints("-s", HAIRPIN, "--format", "rosetta-structure", "--constraint", "x((((....))))x") == 0
    assert capsys.readouterr().out == f".((((....)))).\n{HAIRPIN.lower()}\n"


def test_an_empty_result_is_announced(capsys):
    assert restraints("-s", HAIRPIN, "--format", "amber", "--min-probability", 1) == 0
    assert "no conformer reaches" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--format amber --chain A", 2, "AMBER has no chains"),
        ("--format rosetta-structure --first-residue 3", 2, "--first-residue cannot apply"),
        ("--format amber --min-probability 80", 2, "from 0 to 1"),
        ("--format amber -s GGG", 1, "one chain"),
    ],
)
def test_refusals(arguments, status, message, capsys):
    assert restraints("-s", HAIRPIN, *arguments.split()) == status
    out, err = capsys.readouterr()
    assert not out and message in err


def test_a_coordinate_files_numbering_is_not_silently_lost(tmp_path, capsys):
    path, residues = tmp_path / "x.pdb", helix("GCAUG")
    path.write_text(pdb_lines("GCAUG", residues, numbers=range(13, 18)))
    for first, noticed in ((1, True), (13, False)):
        assert restraints(path, "--format", "plumed", "--first-residue", first) == 0
        assert ("unlike the input" in capsys.readouterr().err) == noticed
    path.write_text(pdb_lines("GCUG", residues[:2] + residues[3:]))
    assert restraints(path, "--format", "plumed") == 1
    assert "missing before position 3" in capsys.readouterr().err
