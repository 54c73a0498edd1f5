import io

import pandas as pd
import pytest

from rnagpb.cli import main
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
