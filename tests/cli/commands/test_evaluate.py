from dataclasses import replace

import numpy as np
import pytest

import rnagpb
from rnagpb.analysis import measures
from rnagpb.io import write_records
from tests.cli.running import run
from tests.model.examples import hairpins


def scores(done):
    assert done.status == 0, done.err
    return {(row["group"], row["measure"]): row for row in done.rows}


def test_another_tools_structures(tmp_path):
    (tmp_path / "true.dbn").write_text(">a =x\nGGGGAAACCCC\n((((...))))\n>b y\nGGGAAACCCAA\n(((...)))..\n")
    (tmp_path / "tool.txt").write_text(
        "GGGAAACCCAA\n(((...))).. ( -1.20)\nGGGGAAACCCC\n((.......)) ( -0.10)\n"
    )
    found = scores(
        run(
            "evaluate",
            tmp_path / "true.dbn",
            "--predictions",
            tmp_path / "tool.txt",
            "--by",
            "family",
            "--by",
            "length",
        )
    )
    f1 = found["all", "pair_f1"]
    assert (f1["value"], f1["low"], f1["high"], f1["baseline"]) == ("0.8333", "0.6667", "1.0000", "1.0000")
    assert found["'=x", "pair_recall"]["value"] == "0.5000"
    assert found["1-49", "pair_precision"]["records"] == "2"


def test_a_missing_prediction_is_an_error(tmp_path):
    write_records(hairpins(2), tmp_path / "true.dbn")
    write_records(hairpins(1), tmp_path / "tool.dbn")
    done = run("evaluate", tmp_path / "true.dbn", "--predictions", tmp_path / "tool.dbn")
    assert (done.status, done.rows[0]["records"]) == (1, "1")
    assert "h1" in done.err
    assert (
        run("evaluate", tmp_path / "true.dbn", "--predictions", tmp_path / "tool.dbn", "--exact").status == 2
    )


def test_angle_errors_go_round_the_circle(tmp_path):
    records = hairpins(3)
    write_records(records, tmp_path / "true.tsv")
    write_records([replace(r, angles=(r.angles + 10) % 360 - 180) for r in records], tmp_path / "tool.tsv")
    found = scores(
        run("evaluate", tmp_path / "true.tsv", "--predictions", tmp_path / "tool.tsv", "--by", "angle")
    )
    for group in ("all", "chi"):
        assert float(found[group, "angle_error"]["value"]) == pytest.approx(170, abs=0.1)


def test_the_model_beside_its_baselines(tmp_path):
    records, model = hairpins(4), rnagpb.load_model()
    write_records(records, tmp_path / "true.tsv")
    found = scores(
        run("evaluate", tmp_path / "true.tsv", "--by", "element", "--plot", tmp_path / "reliability.svg")
    )
    true = [rnagpb.CONFORMERS.index(name) for record in records for name in record.conformers[1:]]
    predicted = np.concatenate([rnagpb.predict(record).conformer_probabilities[1:] for record in records])
    loss = found["all", "conformer_log_loss"]
    assert float(loss["value"]) == pytest.approx(
        -np.log(predicted[np.arange(len(true)), true]).mean(), abs=1e-4
    )
    assert float(loss["baseline"]) == pytest.approx(
        -np.log(model.conformer_frequencies[true]).mean(), abs=1e-4
    )
    assert found["hairpin", "conformer_accuracy"]["baseline"] == "0.2500"
    assert "<svg" in (tmp_path / "reliability.svg").read_text()


def test_calibration_and_recall_by_hand():
    tally = measures.calibration(np.array([0.05, 0.25, 0.25, 0.9]), np.array([True, True, False, True]))
    assert tally.value(tally.sums) == pytest.approx((0.5 + 0.1) / 3)
    probabilities = np.zeros((6, 54))
    probabilities[:, 1] = [0.9, 0.8, 0.7, 0.6, 0.5, 0.4]
    tally = measures.recall_at_half_precision(probabilities, np.array([1, 0, 0, 2, 0, 1]))
    assert tally.value(tally.sums) == pytest.approx(1 / 3)


def test_the_shipped_model_keeps_its_accuracy(shared):
    torsions = scores(run("evaluate", shared / "data/torsions/test.tsv.gz", "--resamples", 0))
    assert float(torsions["all", "angle_error"]["ratio"]) <= 0.975
    assert float(torsions["all", "conformer_log_loss"]["ratio"]) <= 0.88
    pairs = scores(run("evaluate", shared / "data/pairs/bprna_new_a.dbn.gz", "--resamples", 0))
    assert float(pairs["all", "pair_f1"]["value"]) >= 0.66
