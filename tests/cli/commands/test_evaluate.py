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


def scored(tmp_path, references, predictions, *options):
    (tmp_path / "true.dbn").write_text(references)
    (tmp_path / "tool.dbn").write_text(predictions)
    return run("evaluate", tmp_path / "true.dbn", "--predictions", tmp_path / "tool.dbn", *options)


def test_crossing_f1_and_false_knots(tmp_path):
    layout = ">a\nGGAACCAACCAAGG\n{}\n>b\nGGAACCAACCAAGGA\n{}\n>c\nGGAAACC\n((...))\n"
    true, tool = ("((..[[..))..]]", "((......))....."), ("((..[...))...]", "((..[[..))..]].")
    found = scores(scored(tmp_path, layout.format(*true), layout.format(*tool)))
    assert (found["all", "crossing_f1"]["value"], found["all", "crossing_f1"]["records"]) == ("0.8571", "1")
    assert (found["all", "false_knots"]["value"], found["all", "false_knots"]["records"]) == ("0.5000", "2")


def test_two_strands_and_circles(tmp_path):
    layout = ">a\nGGGAAACCCGG&CCAA\n{}\n"
    found = scores(scored(tmp_path, layout.format("(((...)))((&)).."), layout.format("(((...))).(&)...")))
    assert found["all", "between_strands_f1"]["value"] == "0.6667"
    (tmp_path / "duplex.dbn").write_text(">d\nGGCGCAGC&GCUGCGCC\n((((((((&))))))))\n")
    assert scores(run("evaluate", tmp_path / "duplex.dbn"))["all", "pair_f1"]["value"] == "1.0000"
    (tmp_path / "circle.dbn").write_text(">c\nAAGGCGCGAAAGCGCCAA\n..(((((....)))))..\n")
    assert (
        scores(run("evaluate", tmp_path / "circle.dbn", "--circular"))["all", "pair_f1"]["value"] == "1.0000"
    )


def test_resampling_families_widens_the_interval(tmp_path):
    sequences = [f"GGGAAACCC{'A' * k}" for k in range(20)]

    def text(right):
        return "".join(
            f">r{k} family{k // 10}\n{s}\n{('(((...)))' if k < right else '').ljust(len(s), '.')}\n"
            for k, s in enumerate(sequences)
        )

    by_record, by_family = (
        scores(scored(tmp_path, text(20), text(10), "--resample-by", unit))["all", "pair_f1"]
        for unit in ("record", "family")
    )
    assert float(by_record["low"]) > 0.2 and (by_family["low"], by_family["high"]) == ("0.0000", "1.0000")
    bare = ">r\nGGGAAACCC\n(((...)))\n"
    assert "r has none" in scored(tmp_path, bare, bare, "--resample-by", "family").err
    alike = bare.replace(">r", ">r tRNA")
    assert "needs several" in scored(tmp_path, alike, alike, "--resample-by", "family").err
    assert "--resamples must be at most" in scored(tmp_path, bare, bare, "--resamples", "9" * 24).err


def test_the_shipped_model_keeps_its_accuracy(shared):
    torsions = scores(run("evaluate", shared / "data/torsions/test.tsv.gz", "--resamples", 0))
    assert float(torsions["all", "angle_error"]["ratio"]) <= 0.975
    assert float(torsions["all", "conformer_log_loss"]["ratio"]) <= 0.83
    pairs = scores(run("evaluate", shared / "data/pairs/rfam_recent.dbn.gz", "--resamples", 0))
    assert float(pairs["all", "pair_f1"]["value"]) >= 0.65
