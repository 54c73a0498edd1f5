import rnagpb
from rnagpb.io import write_records
from tests.cli.running import run
from tests.model.examples import hairpins


def test_train_on_a_table_then_predict(tmp_path):
    records, table, model = hairpins(40), tmp_path / "own.tsv", tmp_path / "own.npz"
    write_records(records, table)
    write_records(records[:1], tmp_path / "test.dbn")
    done = run("train", table, "-o", model, "--start", "shipped", "--exclude", tmp_path / "test.dbn")
    assert (done.status, done.out) == (0, "")
    assert "100%" in done.err
    kept = sum(record.sequence != records[0].sequence for record in records)
    assert [source["records"] for source in rnagpb.load_model(model).provenance["data"]] == [kept]
    rows = run("predict", "-s", records[0].sequence, "--model", model, "--format", "tsv").rows
    assert tuple(row["conformer"] for row in rows) == records[0].conformers


def test_bad_records_are_named_and_the_rest_train(tmp_path):
    (tmp_path / "some.dbn").write_text(">good\nGGGAAACCC\n(((...)))\n>bare\nGGGAAACCC\n")
    done = run("train", tmp_path / "some.dbn", "-o", tmp_path / "model.npz", "--quiet", "--method", "svm")
    assert done.status == 1
    assert "record 2 (bare)" in done.err
    assert rnagpb.load_model(tmp_path / "model.npz").provenance["settings"]["method"] == "svm"


def test_a_failed_run_leaves_the_old_model(tmp_path):
    (tmp_path / "bare.fa").write_text(">bare\nGGGAAACCC\n")
    (tmp_path / "model.npz").write_text("old")
    assert run("train", tmp_path / "bare.fa", "-o", tmp_path / "model.npz").status == 1
    assert run("train", tmp_path / "bare.fa", "-o", tmp_path / "model.npz", "--epochs", "0").status == 2
    assert (tmp_path / "model.npz").read_text() == "old"
