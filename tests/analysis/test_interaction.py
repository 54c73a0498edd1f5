"""Binding sites in long targets."""

import numpy as np
import pytest

import rnagpb
from tests.cli.running import run
from tests.inference.designs import complement, helix
from tests.model.examples import random_rna

QUERY = "UGAGGUAGUAGGUUGUAUAGUU"


@pytest.mark.parametrize("start", [0, 190, 578])
def test_a_planted_site_is_found_wherever_the_windows_fall(start):
    target = random_rna(600, start)
    target = target[:start] + complement(QUERY) + target[start + len(QUERY) :]
    sites = rnagpb.interact(QUERY, target, top=3, first_residue=1001)
    assert abs(sites.target_first[0] - 1001 - start) <= 2 and abs(sites.target_last[0] - 1022 - start) <= 2
    assert sites.probability[0] > 0.9 and sites.score.is_monotonic_decreasing and len(sites) == 3


def test_a_later_site_owes_nothing_to_an_earlier_one():
    target = random_rna(300, 0)
    planted = target[:140] + complement(QUERY) + target[140:]
    first, second = rnagpb.interact(QUERY, planted, top=2).score
    assert second < rnagpb.interact(QUERY, target).score[0] + 2 < first - 8
    twice = rnagpb.interact(QUERY, planted[:200] + complement(QUERY) + planted[200:], top=2)
    assert sorted(twice.target_first) == pytest.approx([141, 201], abs=2)


def test_in_one_window_the_probability_is_that_of_the_two_strand_ensemble():
    query, target = "GUCAUGC", f"AAGC{random_rna(30, 1)}AGCAUGACA"
    between = rnagpb.predict(f"{query}&{target}").pair_probabilities.toarray()[:7, 7:]
    assert rnagpb.interact(query, target).probability[0] == pytest.approx(between.max(), abs=1e-3)


def test_a_site_that_the_target_hides_scores_less():
    site = complement(QUERY)
    open_site, hidden = rnagpb.interact(QUERY, [f"AAAAA{site}AAAAA", helix(f"GC{site}GC", "GAAA")]).score
    assert open_site > hidden + 5


def test_the_command_takes_many_against_many_and_loses_none_to_a_bad_one(tmp_path):
    (tmp_path / "q.fa").write_text(f">=dna\n{QUERY.replace('U', 'T')}\n>bad\nGG7\n>none\nNNNN\n")
    (tmp_path / "t.fa").write_text("".join(f">t{k}\n{'A' * k}{complement(QUERY)}AA\n" for k in (3, 9)))
    done = run("interact", tmp_path / "q.fa", tmp_path / "t.fa")
    assert [row["target"] for row in done.rows] == ["t3", "t9"] and done.rows[0]["query"] != "=dna"
    for row in done.rows:
        halves = row["structure"].split("&")
        spans = [int(row[f"{side}_last"]) - int(row[f"{side}_first"]) + 1 for side in ("query", "target")]
        assert list(map(len, halves)) == spans and halves[0].count("(") == halves[1].count(")")
    assert done.status == 1 and all(words in done.err for words in ("DNA", "bad", "none has no site"))
    assert np.isfinite(float(done.rows[0]["score"]))
