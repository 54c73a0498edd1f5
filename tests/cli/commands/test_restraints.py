import math
import re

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
        ("--format rosetta-structure --pairs", 2, "--pairs cannot apply"),
        ("--format rosetta-structure --circular", 1, "cannot hold a circle"),
        ("--format rosetta --chain 1", 2, "one letter"),
        ("--format rosetta --pdb a.pdb", 2, "only PLUMED"),
        ("--format plumed --pdb a#.pdb", 2, "PLUMED cannot read"),
        ("--format plumed --pdb absent.pdb", 1, "absent.pdb"),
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


def test_plumed_gets_the_numbers_and_the_modified_residues_of_the_pdb_file(tmp_path, capsys):
    path = tmp_path / "x.pdb"
    path.write_text(
        pdb_lines("GCAUG", helix("GCAUG"), numbers=range(13, 18)).replace("  C A  14", "5MC A  14")
    )
    options = ("--format", "plumed", "--pdb", path, "--min-probability", 0)
    assert restraints("-s", "GCAUG", *options) == 0
    out = capsys.readouterr().out
    assert "ATOMS=@O3'-13,@P-14,@O5'-14,@C5'-14\n" in out and "ATOMS=@alpha-17\n" in out
    assert restraints("-s", "GCAAG", *options) == 1
    assert "another sequence: chain A has U at residue 16, not A" in capsys.readouterr().err


def test_numbers_below_one(capsys):
    assert restraints("-s", HAIRPIN, "--format", "plumed", "--first-residue", -3) == 0
    assert "ATOMS=@alpha-A_-1\n" in capsys.readouterr().out
    assert restraints("-s", HAIRPIN, "--format", "amber", "--first-residue", -3) == 0
    out, err = capsys.readouterr()
    assert "iat=-" not in out and "position -3 is its residue 1" in err


def test_pairs_join_two_strands_and_torsions_do_not(capsys):
    options = ("--format", "rosetta", "--pairs", "--chain", "A", "--min-probability", 0)
    assert restraints("-s", "GGGAGC&GCUCCC", *options) == 0
    lines = capsys.readouterr().out.splitlines()
    across = {line.split()[0] for line in lines if len(set(re.findall(r"\d([AB]) ", line))) > 1}
    assert across == {"AtomPair"}


def test_a_circle_is_held_where_it_closes(capsys):
    assert (
        restraints("-s", HAIRPIN + "AAAA", "--circular", "--format", "rosetta", "--min-probability", 0) == 0
    )
    assert "Dihedral O3' 18 P 1 O5' 1 C5' 1 " in capsys.readouterr().out
