"""The commands accessibility, scan, suboptimal and consensus, and the options that ask more of older ones."""

import json

import pytest

import rnagpb
from rnagpb.io.alignments import read_alignments
from tests.cli.running import run, table_rows

HAIRPIN, SWITCH = "GGCACUUCGGUGCC", "GGACUGCUUCGGCAGUCCAAAAGGACUGC"
RECORDS = f">=one\n{HAIRPIN}\n>bad\nGGEE\n>two\n{SWITCH}\n"
FAMILY = "# STOCKHOLM 1.0\n#=GF ID family\na GGCAC-UUCGGUGCC\nb GCGAC-UUCGGUCGC\nc GUCAGAGAAACUGAC\n{}//\n"


@pytest.mark.parametrize(
    ("arguments", "header"),
    [
        ("accessibility --length 6 --length 4", "id position base unpaired entropy unpaired_6 unpaired_4"),
        ("accessibility --length 4 --top 2", "id first last probability site antisense"),
        ("scan --window 14 --step 10 --shuffles 3", "id first last paired entropy z_score structure"),
        ("suboptimal -n 3", "id rank probability structure log_probability"),
        (
            "mutate --variants G1A,2del",
            "id position base mutant mutation pair_shift conformer_shift structure gained lost sequence",
        ),
    ],
)
def test_a_table_has_one_header_and_loses_no_record_to_a_bad_one(arguments, header):
    result = run(*arguments.split(), stdin=RECORDS)
    assert result.status == 1 and result.err.count("error") == 1 and "bad" in result.err
    assert list(result.rows[0]) == header.split()
    assert list(dict.fromkeys(row["id"] for row in result.rows)) == ["'=one", "two"]


def test_accessibility_as_a_table_a_track_and_a_picture(tmp_path):
    arguments = ("accessibility", "-s", HAIRPIN, "--length", 4, "--first-residue", 101)
    rows = run(*arguments, "--plot", tmp_path).rows
    assert [row["unpaired_4"] for row in rows[:3]] == [""] * 3 and (tmp_path / "sequence.svg").exists()
    assert run(*arguments, "-o", tmp_path / "open.bedgraph").status == 0
    lines = [line.split("\t") for line in (tmp_path / "open.bedgraph").read_text().splitlines()]
    assert lines == [
        ["sequence", str(102 + k), str(103 + k), rows[2 + k]["unpaired_4"]] for k in range(1, 12)
    ]


def test_a_scan_is_the_same_on_two_cores_and_its_track_tiles_the_record(tmp_path):
    arguments = ("scan", "-s", SWITCH, "--window", 14, "--step", 6, "--shuffles", 3)
    table = run(*arguments, "--plot", tmp_path)
    assert run(*arguments, "--jobs", 2) == table and (tmp_path / "sequence.svg").exists()
    lines = [line.split("\t") for line in run(*arguments, "--format", "bedgraph").out.splitlines()]
    assert [(int(line[1]), int(line[2])) for line in lines] == [(0, 10), (10, 16), (16, 21), (21, 29)]
    assert [float(line[3]) for line in lines] == [float(row["z_score"]) for row in table.rows]


def test_suboptimal_structures_read_back():
    listed = run("suboptimal", "-s", "GGAC&GUCC", "-n", 4, "--format", "dbn").out
    scored = [float(row["probability"]) for row in run("probability", stdin=listed).rows]
    assert scored == pytest.approx(rnagpb.suboptimal("GGAC&GUCC", 4)["probability"].tolist(), rel=1e-4)


def test_clusters_carry_their_shares():
    arguments = ("sample", "-s", SWITCH, "-n", 50, "--clusters", 2, "--seed", 1, "--format")
    shares = [cluster.share for cluster in rnagpb.sample(SWITCH, 50, clusters=2, seed=1)]
    assert run(*arguments, "dbn").out.splitlines()[0] == f">sequence_1 share={shares[0]:.4f}"
    assert [float(row["share"]) for row in run(*arguments, "tsv").rows[:: len(SWITCH)]] == shares
    assert [record["share"] for record in json.loads(run(*arguments, "json").out)["records"]] == shares


def test_a_partial_probability_and_the_notice_of_an_impossible_structure():
    arguments = ("probability", "-s", HAIRPIN, "--structure")
    [row] = run(*arguments, "..(........)..", "--partial").rows
    assert float(row["probability"]) == pytest.approx(
        rnagpb.predict(HAIRPIN).pair_probabilities[2, 11], abs=1e-3
    )
    result = run(*arguments, "...(....).....")
    assert (result.status, result.rows[0]["probability"]) == (0, "0") and "A4-G9" in result.err


def test_a_consensus_in_each_format_whatever_structure_the_input_has(tmp_path):
    plain, structure = FAMILY.format(""), "(((((.....)))))"
    lines = run("consensus", stdin=plain).out.splitlines()
    assert (lines[0], len(lines[1]), lines[2]) == (">family", 15, structure)
    assert run("consensus", stdin=FAMILY.format("#=GC SS_cons <...>..........\n")).out.splitlines() == lines

    outputs = ("-o", tmp_path / "out.sto", "--pair-probabilities", tmp_path / "pairs.tsv", "--plot", tmp_path)
    assert run("consensus", *outputs, stdin=plain) == (0, "", "")
    [written] = read_alignments(tmp_path / "out.sto")
    assert (written.names, written.rows[0], written.structure) == (
        ("a", "b", "c"),
        "GGCAC-UUCGGUGCC",
        structure,
    )
    assert (tmp_path / "family.svg").exists()

    rows = run("consensus", "--format", "tsv", stdin=plain).rows
    [record] = json.loads(run("consensus", "--format", "json", stdin=plain).out)["records"]
    [pair] = [
        row
        for row in table_rows((tmp_path / "pairs.tsv").read_text())
        if (row["first"], row["last"]) == ("2", "14")
    ]
    assert (rows[1]["pair_probability"], rows[1]["covariation"]) == (pair["probability"], pair["covariation"])
    assert record["covariation"][1] == float(pair["covariation"]) > 1 > record["covariation"][0] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        "accessibility --top 3",
        "accessibility --length 3 --length 4 --format bedgraph",
        "scan --shuffles 1",
        "sample -n 2 --clusters 3",
        "mutate --variants G1",
        "mutate --variants G1A --plot maps",
        "consensus --circular",
        "consensus -C",
    ],
)
def test_wrong_usage_is_refused_before_any_input_is_read(arguments):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "") and "error" in err
