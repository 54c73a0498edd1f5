"""Open windows against enumeration and against constrained sums."""

import numpy as np
import pytest

import rnagpb
from tests.analysis.enumeration import MOLECULES, structures_of


@pytest.mark.parametrize("name", MOLECULES)
def test_windows_match_enumeration(name):
    sequence, keywords = MOLECULES[name]
    structures, probability = structures_of(name)
    table = rnagpb.accessibility(sequence, [1, 4], **keywords)
    in_strand = np.concatenate([np.arange(len(strand)) for strand in sequence.split("&")])
    for length in (1, 4):
        is_open = np.all([np.roll(structures < 0, back, axis=1) for back in range(length)], axis=0)
        fits = keywords.get("circular", False) | (in_strand >= length - 1)
        expected = np.where(fits, probability @ is_open, np.nan)
        assert table[f"unpaired_{length}"].to_numpy() == pytest.approx(expected, abs=2e-4, nan_ok=True)


def test_long_windows_match_constrained_sums():
    sequence = "".join(np.random.default_rng(1).choice(list("ACGU"), 150))
    free = rnagpb.predict(sequence, max_span=60)
    windows = free.unpaired(16)
    assert np.isnan(windows[:15]).all() and not np.isnan(windows[15:]).any()
    for last in (15, 70, 149):
        blocked = rnagpb.predict(sequence, max_span=60, unpaired=range(last - 15, last + 1))
        assert windows[last] == pytest.approx(np.exp(blocked.log_z - free.log_z), rel=1e-3)


def test_the_top_windows_have_the_users_numbers_and_their_antisense():
    options = {"first_residue": 101, "region": "103-116"}
    [row] = rnagpb.accessibility("AAGGCACUUCGGUGCCAA", 4, top=1, **options).itertuples()
    assert (row.first, row.last, row.site, row.antisense) == (108, 111, "UUCG", "CGAA")
    table = rnagpb.accessibility("AAGGCACUUCGGUGCCAA", 4, **options)
    assert row.probability == table["unpaired_4"].max()
    assert len(rnagpb.accessibility("AAGGCACUUCGGUGCCAA", 4, top=99, **options)) == 11


def test_lengths_that_cannot_be():
    assert rnagpb.accessibility("GGAAACC", 8)["unpaired_8"].isna().all()
    with pytest.raises(rnagpb.InputError, match="no window of 8"):
        rnagpb.accessibility("GGAAACC", 8, top=1)
    for keywords in ({"length": 0}, {"length": "6"}, {"length": 10**6}, {"top": 3}):
        with pytest.raises(rnagpb.OptionError):
            rnagpb.accessibility("GGAAACC", **keywords)
    with pytest.raises(rnagpb.InputError, match="position 4 cannot be paired"):
        rnagpb.accessibility("GGAAACC", 4, paired="4")
