import json
import math
import os
import signal
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

import rnagpb
from rnagpb.io import read_records
from tests.cli.running import COMMAND, run, run_process, table_rows
from tests.workers import local_cluster

HAIRPIN = "GGCACUUCGGUGCC"
FOLD = "(((((....)))))"


def structure_of(*arguments, **options):
    status, out, err = run("predict", "--format", "dbn", *arguments, **options)
    assert (status, err) == (0, "")
    return out.splitlines()[2]


def result_of(*arguments, notice=""):
    status, out, err = run("predict", "--format", "json", *arguments)
    assert status == 0 and (notice in err if notice else not err)
    return json.loads(out)["records"][0]


def test_the_text_format_lists_the_unusual_conformers():
    prediction = rnagpb.predict(HAIRPIN, backbone={6: "C2'-endo"})
    status, out, err = run("predict", "--backbone", "7=C2-endo", stdin=f">hp a loop\n{HAIRPIN}\n")
    lines = out.splitlines()
    assert (status, err, lines[:4]) == (0, "", [">hp a loop", HAIRPIN, FOLD, "conformers other than 1a:"])
    assert [line.split() for line in lines[4:]] == [
        [str(at + 1), HAIRPIN[at], name, f"{prediction.conformer_probability[at]:.2f}"]
        for at, name in enumerate(prediction.conformers)
        if name not in ("__", "1a")
    ]


def test_the_table():
    rows = run("predict", "-s", HAIRPIN, "-s", "A", "--format", "tsv", "--elements").rows
    first_columns = [
        "id",
        "position",
        "base",
        "partner",
        "pair_probability",
        "conformer",
        "conformer_probability",
    ]
    later_columns = ["syn_probability", "strand", "strand_position"]
    assert list(rows[0]) == [*first_columns, *rnagpb.ANGLES, "element", *later_columns]
    assert " ".join(row["partner"] for row in rows) == "14 13 12 11 10 0 0 0 0 5 4 3 2 1 0"
    assert [rows[0][name] for name in ("conformer", "conformer_probability", "alpha")] == ["__", "", ""]
    assert (rows[0]["element"], rows[6]["element"], rows[-1]["id"]) == ("s0", "h0", "sequence_2")


@pytest.mark.parametrize("decode", ["mea", "map"])
@pytest.mark.parametrize("extension", ["txt", "dbn", "tsv", "json", "ct", "bpseq"])
def test_every_format_reads_back(tmp_path, extension, decode):
    path = tmp_path / f"out.{extension}"
    has_backbone = extension in ("txt", "tsv", "json")
    elements = ["--elements"] * has_backbone
    assert run("predict", "-s", HAIRPIN, "-s", "A", "-o", path, "--decode", decode, *elements) == (0, "", "")
    record, single = read_records(path)
    prediction = rnagpb.predict(HAIRPIN, decode=decode)
    assert (record.id, record.sequence, single.sequence) == ("sequence", HAIRPIN, "A")
    assert record.partners.tolist() == prediction.partners.tolist()
    assert record.conformers == (prediction.conformers if has_backbone else None)
    if extension in ("tsv", "json"):
        np.testing.assert_allclose(record.angles, prediction.angles, atol=0.051)


def test_the_tables_of_probabilities(tmp_path):
    pairs, conformers = tmp_path / "pairs.tsv", tmp_path / "conformers.tsv"
    run(
        "predict",
        "-s",
        "A",
        "-s",
        HAIRPIN,
        "--pair-probabilities",
        pairs,
        "--conformer-probabilities",
        conformers,
    )
    prediction = rnagpb.predict(HAIRPIN)
    found = np.zeros((14, 14))
    for row in table_rows(pairs.read_text()):
        found[int(row["first"]) - 1, int(row["last"]) - 1] = row["probability"]
    np.testing.assert_allclose(found, prediction.pair_probabilities.toarray(), atol=0.001)
    rows = table_rows(conformers.read_text())[1:]
    found = [[float(row[name] or "nan") for name in rnagpb.CONFORMERS] for row in rows]
    np.testing.assert_allclose(found, prediction.conformer_probabilities, atol=0.0001)


def test_dna_lower_case_gaps_and_numbers_give_the_same_result():
    clean = run("predict", "-s", HAIRPIN).out
    assert run("predict", "-s", "1 ggcacttcgg 11 tgcc") == (0, clean, "")
    assert run("predict", "-s", "..GGCAC-UUCGGUGCC") == (
        0,
        clean,
        "rnagpb: notice: alignment gaps were removed\n",
    )


@pytest.mark.parametrize("sequence", ["A", "GC", "A" * 500, "N" * 30, "RRRRRAAAAYYYYY"], ids=len)
def test_sequences_that_cannot_pair(sequence):
    status, out, err = run("predict", "--format", "dbn", "-s", sequence)
    assert (status, out.split()[2]) == (0, "." * len(sequence))
    assert "ambiguity codes" in err if "R" in sequence else err == ""


def test_unknown_bases_never_pair_and_have_a_backbone():
    result = result_of("-s", "GGGGNNNNCCCC")
    assert result["structure"][4:8] == "...." and result["pair_probability"][4:8] == [1.0] * 4
    assert set(result["conformers"][4:8]) <= set(rnagpb.CONFORMERS)


@pytest.mark.parametrize("sequence", ["G" * 200 + "AAAA" + "C" * 200, "GA" * 1250, "GC" * 1000], ids=len)
def test_repeats_give_finite_numbers(sequence):
    result = result_of("-s", sequence)
    assert math.isfinite(result["log_z"]) and all(0 <= value <= 1 for value in result["pair_probability"])


@pytest.mark.parametrize(("bad", "cause"), [("GGG7AACCC", "'7' at position 4"), ("GG&CC&GG", "strands")])
def test_a_bad_record_between_good_ones(bad, cause):
    status, out, err = run("predict", "--format", "dbn", stdin=f">a\n{HAIRPIN}\n>bad\n{bad}\n>c\nAAAA\n")
    assert (status, out) == (1, f">a\n{HAIRPIN}\n{FOLD}\n>c\nAAAA\n....\n")
    assert err.count("\n") == 1 and "standard input: record 2 (bad)" in err and cause in err


def test_a_structure_in_the_input_counts_only_when_it_is_kept():
    text = f">a\n{HAIRPIN}\n.((........)). ( -1.20)\n"
    assert structure_of(stdin=text) == FOLD
    assert structure_of("--keep-structure", stdin=text) == ".((........))."
    assert run("predict", "--keep-structure", "-s", HAIRPIN).status == 1


def test_a_forced_pair_is_certain():
    assert [1, 9, 1.0] in result_of("-s", "GAAAAAAAC", "--constraint", "(.......)")["pair_probabilities"]


@pytest.mark.parametrize(
    ("constraint", "message"), [("(....)", "position"), ("..(...", "position 3"), ("...", "6")]
)
def test_a_constraint_that_cannot_hold(constraint, message):
    status, out, err = run("predict", "-s", "AAAAAA", "--constraint", constraint)
    assert (status, out) == (1, "") and message in err


def test_reactivities_reach_the_model(tmp_path):
    path = tmp_path / "r.shape"
    path.write_text("1 G 2.5\n2 G 2.5\n3 C -999\n")
    with pytest.warns(rnagpb.Notice):
        expected = rnagpb.predict(HAIRPIN, shape=np.array([2.5, 2.5] + [np.nan] * 12)).partner_probability
    found = result_of("-s", HAIRPIN, "--shape", path, notice="cover only 2 of its 14")["pair_probability"]
    assert (
        found == pytest.approx(expected, abs=1e-4) and found != result_of("-s", HAIRPIN)["pair_probability"]
    )
    status, _, err = run("predict", "-s", "GAC", "--shape", path)
    assert status == 1 and "position 2 is G, but A" in err


def test_a_known_backbone_from_options_or_a_file(tmp_path):
    (tmp_path / "known.csv").write_text("position,conformer\r\n3,1c\r\n7,C2'-endo\r\n12,1a/1c\r\n")
    typed = result_of("-s", HAIRPIN, "--backbone", "3=1c,7=c2-endo", "--backbone", "12=1a/1c")
    assert typed == result_of("-s", HAIRPIN, "--backbone", tmp_path / "known.csv")
    assert typed["conformer_probabilities"][2] == {"1c": 1.0}
    assert set(typed["conformer_probabilities"][11]) == {"1a", "1c"}


@pytest.mark.parametrize(
    "arguments",
    [
        "--decode map --gamma 2",
        "--gamma -1",
        "--gamma nan",
        "--max-span -1",
        "--format ct --elements",
        "--plot-format png",
        "--constraint .... --keep-structure",
        "--jobs 0",
        "--jobs 2 --scheduler unused",
        "--backbone 0=1a",
        "--backbone 2=zz",
        "--backbone 2=1a,2=1c",
        "--pair-probabilities -",
        "--shape -",
    ],
)
def test_an_option_that_cannot_apply_is_refused_before_reading(arguments):
    status, out, err = run("predict", *arguments.split(), stdin=">bad\nGG7\n")
    assert (status, out) == (2, "") and "error" in err and "bad" not in err


def test_a_foreign_model_is_reported_once(tmp_path):
    (tmp_path / "model.npz").write_text("not a model")
    status, out, err = run("predict", "-s", "GC", "-s", "AU", "--model", tmp_path / "model.npz")
    assert (status, out, err.count("\n")) == (1, "", 1) and "model.npz" in err


def test_a_chromosome_is_refused_with_advice_and_the_rest_goes_on(monkeypatch):
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "16")
    status, out, err = run("predict", "--format", "dbn", stdin=f">huge\n{'ACGU' * 5_000_000}\n>b\nAAAA\n")
    assert (status, out) == (1, ">b\nAAAA\n....\n")
    assert "(huge)" in err and "limit" in err and "span" in err


def test_pictures_stay_in_their_folder_and_ids_stay_text(tmp_path):
    ids = ["a", "a", "../x", "$a_{$", "<b>"]
    folder = tmp_path / "new" / "plots"
    assert (
        run("predict", "--plot", folder, stdin="".join(f">{name}\n{HAIRPIN}\n" for name in ids)).status == 0
    )
    assert os.listdir(folder.parent) == ["plots"] and len(os.listdir(folder)) == len(ids)
    words = {word for path in folder.iterdir() for word in ElementTree.parse(path).getroot().itertext()}
    assert all(any(name in word for word in words) for name in ids)


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    rng = np.random.default_rng(0)
    sequences = ["".join(rng.choice(list("ACGU"), rng.integers(1, 90))) for _ in range(40)]
    sequences[7:9] = "GG7", "GG-C"
    path = tmp_path_factory.mktemp("batch") / "batch.fa"
    path.write_text("".join(f">r{number}\n{sequence}\n" for number, sequence in enumerate(sequences)))
    return path


def test_workers_give_the_same_bytes(batch):
    status, out, err = run("predict", batch, "--format", "json")
    assert status == 1 and len(json.loads(out)["records"]) == 39
    with local_cluster(workers=1) as cluster:
        for workers in (["--jobs", 2], ["--scheduler", cluster.scheduler_address]):
            other = run("predict", batch, "--format", "json", *workers)
            assert (other.status, other.out) == (status, out)
            assert sorted(other.err.splitlines()) == sorted(err.splitlines())


def test_ctrl_c_stops_the_workers_quietly(tmp_path):
    (tmp_path / "in.fa").write_text(f">a\n{HAIRPIN * 10}\n" * 50_000)
    with subprocess.Popen(
        [*COMMAND, "predict", tmp_path / "in.fa", "--jobs", "2"],
        stdout=-1,
        stderr=-1,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == b">a\n"
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, err = process.communicate(timeout=60)  # returns once no worker holds the pipes
    assert process.returncode == 130 and all(b"compiling" in line for line in err.splitlines())


def test_a_warm_run_says_nothing_and_needs_no_home_folder(tmp_path):
    (tmp_path / "file").touch()
    run("predict", "-s", HAIRPIN)
    status, out, err = run_process(
        "predict", "-s", HAIRPIN, env=os.environ | {"HOME": f"{tmp_path}/file/home"}
    )
    assert (status, err) == (0, "") and FOLD in out
