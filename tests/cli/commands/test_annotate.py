import gzip
import io

import pandas as pd
import pytest

from rnagpb.cli import main
from rnagpb.io import read_records
from tests.geometry.building import angles_of, build_chain, helix, paired_with, pdb_lines

LOOP = build_chain("CUUCGG", angles_of(["1a", "1z", "2[", "6n", "1a"]))
PDB = pdb_lines(["C", "H2U", *"UCGG"], LOOP, numbers=range(11, 17))
PDB += pdb_lines("AA", helix("AA", origin=(50, 0, 0)), chain="B")


@pytest.fixture
def pdb(tmp_path):
    path = tmp_path / "my loop.pdb.gz"
    path.write_bytes(gzip.compress(PDB.replace("\n", "\r\n").encode()))
    return str(path)


def test_the_table(pdb, capsys):
    assert main(["annotate", pdb, "--chain", "A"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), sep="\t")
    assert set(table.id) == {"my_loop_A"}
    row = table.iloc[1]
    assert (row.base, row.residue_name, row.residue_number, row.conformer) == ("U", "H2U", 12, "1a")
    assert (row.alpha, row.suiteness) == pytest.approx((-65, 1), abs=0.1)


@pytest.mark.parametrize("name", ["out.tsv", "out.json", "out.txt"])
def test_what_it_writes_reads_back(pdb, tmp_path, name):
    assert main(["annotate", pdb, "-o", str(tmp_path / name)]) == 0
    records = list(read_records(tmp_path / name))
    assert [record.sequence for record in records] == ["CUUCGG", "AA"]


def test_dot_bracket_keeps_pseudoknots(tmp_path, capsys):
    start = helix("GA")
    residues = [*start, paired_with(start[0], "G", "C"), paired_with(start[1], "A", "U")]
    (tmp_path / "knot.pdb").write_text(pdb_lines("GACU", residues))
    assert main(["annotate", str(tmp_path / "knot.pdb"), "--format", "dbn"]) == 0
    assert capsys.readouterr().out == ">knot_A\nGACU\n([)]\n"


def test_all_models(tmp_path, capsys):
    (tmp_path / "x.pdb").write_text("".join(f"MODEL        {n}\n{PDB}ENDMDL\n" for n in (1, 2)))
    assert main(["annotate", str(tmp_path / "x.pdb"), "--all-models", "--chain", "B", "--format", "dbn"]) == 0
    assert capsys.readouterr().out.splitlines()[::3] == [">x_B_model1", ">x_B_model2"]


def test_a_bad_file_is_named_and_the_others_are_read(pdb, tmp_path, capsys):
    (tmp_path / "cut.pdb").write_text(PDB[:-40])
    assert main(["annotate", str(tmp_path / "cut.pdb"), pdb, "--format", "dbn"]) == 1
    out, err = capsys.readouterr()
    assert out.count(">") == 2 and "cut.pdb: the file is truncated" in err


def test_an_absent_chain(pdb, capsys):
    assert main(["annotate", pdb, "--chain", "Z"]) == 1
    assert "no RNA chain 'Z', only A, B" in capsys.readouterr().err
