"""What the page holds. tests/plot/test_page.py tries it in a browser."""

import json
import re

import pytest

import rnagpb
from tests.cli.running import run

HAIRPIN = "GGCACUUCGGUGCC"


def records_in(page):
    return [
        json.loads(text) for text in re.findall(r'<script type="application/json".*?>(.*?)</script>', page)
    ]


def report(*arguments, stdin=""):
    done = run("report", "-o", "-", *arguments, stdin=stdin)
    return done, records_in(done.out)


def test_a_bad_record_loses_no_other():
    done, records = report(stdin=f">a\n{HAIRPIN}\n>b\nGG7\n>c\nA\n")
    assert done.status == 1 and "record 2 (b)" in done.err and [each["id"] for each in records] == ["a", "c"]
    assert records[0]["table"] == run("predict", "--format", "tsv", stdin=f">a\n{HAIRPIN}\n").out


def test_evidence_and_numbering_apply():
    _, (record,) = report("-s", HAIRPIN, "--first-residue", 11, "--unpaired", 11)
    assert record["structure"] == ".((((....))))." and record["numbers"][0] == "11"


def test_a_saved_result_is_shown_as_it_is_and_can_be_cut():
    saved = run("predict", "-s", HAIRPIN, "--unpaired", 1, "--format", "json").out
    (_, (fresh,)), (_, (stored,)) = report("-s", HAIRPIN, "--unpaired", 1), report(stdin=saved)
    assert stored["structure"] == fresh["structure"] and stored["conformers"] == fresh["conformers"]
    assert stored["probability"] == pytest.approx(fresh["probability"], abs=2e-3)
    _, (part,) = report("--region", "3-13", stdin=saved)
    assert part["structure"] == "(((....)))." and part["probability"] == [*stored["probability"][2:12], None]
    done, _ = report("--unpaired", 2, stdin=saved)
    assert done.status == 2 and "add --predict" in done.err


def test_a_files_structure_gets_a_predicted_backbone():
    _, (record,) = report(stdin=f">a\n{HAIRPIN}\n..(((....)))..\n")
    assert record["structure"] == "..(((....))).." and record["probability"] is None
    assert len(record["conformers"]) == len(record["angles"]["chi"]) == 14


def test_the_function_takes_one_source_or_several(tmp_path):
    path = tmp_path / "x.html"
    for sources, count in ((HAIRPIN, 1), (iter([rnagpb.predict(HAIRPIN), "GC"]), 2)):
        rnagpb.report(sources, path)
        assert len(records_in(path.read_text(encoding="utf-8"))) == count
    with pytest.raises(rnagpb.InputError, match="nothing to report"):
        rnagpb.report([], path)
