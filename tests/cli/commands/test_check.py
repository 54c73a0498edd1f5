import io

import pandas as pd
import pytest

from rnagpb.cli import main
from tests.cli.running import run
from tests.geometry.building import angles_of, build_chain, helix, pdb_lines


@pytest.fixture
def pdb(tmp_path):
    """Two models of two chains. In the second model, residue A 3 is an outlier."""
    angles = angles_of(["1a"] * 4)
    angles[2, 2] = 110
    other = pdb_lines("AA", helix("AA", origin=(50, 0, 0)), chain="B")
    models = [pdb_lines("GCAUG", chain) + other for chain in (helix("GCAUG"), build_chain("GCAUG", angles))]
    path = tmp_path / "x.pdb"
    path.write_text("".join(f"MODEL        {n}\n{model}ENDMDL\n" for n, model in enumerate(models, 1)))
    return str(path)


def test_a_row_per_residue_and_a_line_per_model(pdb, capsys):
    assert main(["check", pdb]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out), sep="\t")
    assert len(table) == 14 and (table.probability.notna() == (table.conformer == "1a")).all()
    assert "model 2: residues 7, suites 5, outliers 1, improbable 0" in err


def test_flagged_rows_summary_and_pictures(pdb, tmp_path):
    out, summary, plots = (tmp_path / name for name in ("out.tsv", "summary.tsv", "plots"))
    assert main(["check", pdb, "--flagged", f"-o{out}", f"--summary={summary}", f"--plot={plots}"]) == 0
    (row,) = pd.read_csv(out, sep="\t").itertuples()
    assert (row.id, row.position, row.flag, row.alternatives[:3]) == ("x_A_model2", 3, "outlier", "1a ")
    assert pd.read_csv(summary, sep="\t")[["model", "chains", "outliers"]].values.tolist() == [
        [1, 2, 0],
        [2, 2, 1],
    ]
    assert len(list(plots.glob("x_?_model?.svg"))) == 4


def test_a_threshold_must_be_a_probability(pdb, capsys):
    assert main(["check", pdb, "--threshold", "nan"]) == 2
    assert "--threshold" in capsys.readouterr().err


def test_the_users_numbers_and_a_region(pdb):
    done = run("check", pdb, "--chain", "A", "--first-residue", 13, "--region", "14-15")
    assert [(row["position"], row["residue_number"]) for row in done.rows] == [("14", "2"), ("15", "3")] * 2
    assert "which no base has" in run("check", pdb, "--chain", "A", "--region", "14-15").err


@pytest.mark.parametrize("format", ["tsv", "json"])
def test_what_annotate_wrote_is_checked_like_the_coordinates(pdb, tmp_path, format):
    assert run("annotate", pdb, "--all-models", "-o", tmp_path / f"x.{format}").status == 0
    direct, read_back = run("check", pdb), run("check", tmp_path / f"x.{format}")
    assert [(r["id"], r["flag"]) for r in read_back.rows] == [(r["id"], r["flag"]) for r in direct.rows]
    assert "model 2: residues 7, suites 5, outliers 1" in read_back.err
