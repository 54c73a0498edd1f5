"""Shuffles, and the scan of a long RNA."""

from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import pytest

import rnagpb
from rnagpb.analysis.shuffling import shuffled

HAIRPIN = "GACUGGCAUCGAGUUCGCUCGAUGCCAGUC"


def test_shuffles_are_uniform_over_the_sequences_with_the_same_dinucleotides():
    bases, rng = "ACAGCAAGC", np.random.default_rng(0)
    orders = {bases[0] + "".join(rest) for rest in permutations(bases[1:])}
    expected = {order for order in orders if Counter(pairwise(order)) == Counter(pairwise(bases))}
    drawn = Counter(shuffled(bases, rng) for _ in range(300 * len(expected)))
    assert set(drawn) == expected and len(expected) > 5
    assert all(abs(times - 300) < 70 for times in drawn.values())
    assert shuffled("G", rng) == "G"


def test_a_planted_hairpin_stands_out_and_each_window_folds_as_its_region():
    rng = np.random.default_rng(2)
    left, right = ("".join(rng.choice(list("ACGU"), count)) for count in (30, 35))
    sequence, keywords = left + HAIRPIN + right, {"first_residue": 1001, "unpaired": "1001-1010"}
    table = rnagpb.scan(sequence, window=30, step=30, shuffles=12, **keywords)
    assert table[["first", "last"]].values.tolist() == [
        [1001, 1030],
        [1031, 1060],
        [1061, 1090],
        [1066, 1095],
    ]
    assert table["z_score"].idxmin() == 1 and table["z_score"][1] < -3
    for row in table.itertuples():
        alone = rnagpb.predict(sequence, region=f"{row.first}-{row.last}", **keywords)
        assert row.structure == alone.structure
        assert (row.paired, row.entropy) == pytest.approx((1 - alone.unpaired().mean(), alone.entropy.mean()))
    assert rnagpb.scan(HAIRPIN, shuffles=12)["z_score"][0] == table["z_score"][1]
    assert rnagpb.scan(HAIRPIN, shuffles=12, seed=1)["z_score"][0] != table["z_score"][1]


def test_the_z_score_is_that_of_the_predictions_of_the_shuffles():
    rng = np.random.default_rng([7, *HAIRPIN.encode()])
    others = [-rnagpb.predict(shuffled(HAIRPIN, rng)).log_z for _ in range(5)]
    expected = (-rnagpb.predict(HAIRPIN).log_z - np.mean(others)) / np.std(others, ddof=1)
    assert rnagpb.scan(HAIRPIN, shuffles=5, seed=7)["z_score"][0] == pytest.approx(expected, rel=1e-3)
    assert np.isnan(rnagpb.scan("A" * 20, shuffles=3)["z_score"][0])


def test_what_a_scan_refuses():
    with pytest.raises(rnagpb.InputError, match="two strands"):
        rnagpb.scan("GGG&CCC")
    with pytest.raises(rnagpb.InputError, match="a circle"):
        rnagpb.scan(HAIRPIN, circular=True)
    with pytest.raises(rnagpb.OptionError, match="2 shuffles"):
        rnagpb.scan(HAIRPIN, shuffles=1)
