from pathlib import Path

import pytest

import rnagpb
from tests.cli.running import run

HAIRPIN = "GGCACUUCGGUGCC"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_annotate_finds_the_given_structure_in_the_users_numbers():
    given = f">x\n{HAIRPIN}\n(((((....)))))\n"
    assert (
        run(
            "build", "-o", "x.cif", "--keep-structure", "--chain", "B", "--first-residue", 7, stdin=given
        ).status
        == 0
    )
    (record,) = rnagpb.read_records("x.cif")
    assert (record.structure, record.chain, record.residue_numbers[0]) == ("(((((....)))))", "B", "7")


def test_a_structure_that_is_not_used_is_announced():
    done = run("build", stdin=">x\nGGGAAACCC\n(((...)))\n")
    assert "--keep-structure" in done.err and done.out.rstrip().endswith("END")


def test_a_folder_gets_a_file_for_each_good_record():
    done = run("build", "-o", "out", stdin=">../a\nG\n>b\nGGNCC\n>../a\nGC&GC\n")
    assert done.status == 1 and "'N' at position 3" in done.err
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.pdb", "a_2.pdb"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("-s GC -o x.png", 2, "-o must end in .pdb"),
        ("-s GC -o x.pdb --chain AB", 1, "write a .cif file"),
        ("-s GC -o x.pdb --chain A,B", 1, "2 chains are named"),
        ("-s GC -o x.pdb --chain ?", 2, "letters or digits"),
        ("-s GC -o x.pdb --first-residue 9999", 1, "write a .cif file"),
        ("-s GC -o x.pdb --circular", 1, "at least 4"),
        ("-s GC -s GC", 2, "give a folder"),
        (f"-s {'A' * 5000} -o x.pdb", 1, "at most 1,500"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_refusals(arguments, status, message):
    done = run("build", *arguments.split())
    assert done.status == status and message in done.err and not list(Path().iterdir())
