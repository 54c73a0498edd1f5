"""Variants as users write them, and their effects against plain predictions."""

import numpy as np
import pytest

import rnagpb
from rnagpb.rna.variants import mutant_of, parse_variants

HAIRPIN = "GGCACUUCGGUGCC"


def mutant(sequence, text, **facts):
    return mutant_of(rnagpb.Record("x", sequence, **facts), *parse_variants(text)).sequence


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("U4G T4G t4g 4U>G 4T>G r.4u>g 4delinsG 4delUinsG", "ACGGAC"),
        ("4del 4delU U4del", "ACGAC"),
        ("2_4del 2_4delCGU CGU2del 2del+3del+4del", "AAC"),
        ("4_5insAA", "ACGUAAAC"),
        ("0_1insG+6_7insU", "GACGUACU"),
        ("3_4dup 3_4dupGU 4_5insGU", "ACGUGUAC"),
        ("A1G+C6U C6U+A1G", "GCGUAU"),
        ("CG2A 2_3delinsA 2_3CG>A", "AAUAC"),
    ],
)
def test_ways_to_write_a_variant(texts, expected):
    assert {mutant("ACGUAC", text) for text in texts.split()} == {expected}


def test_variants_follow_the_users_numbers_and_the_strands():
    assert mutant("ACGUAC", "A-3G+C2U", first_residue=-3) == "GCGUAU"
    assert mutant("ACG&UAC", "1del+3_4insGG+U4C") == "CGGG&CAC"
    with pytest.raises(rnagpb.InputError, match="whole strand"):
        mutant("A&UAC", "1del")
    with pytest.raises(rnagpb.InputError, match="G14A names G, but position 14 is U"):
        mutant("ACGUAC", "G14A", first_residue=11)
    with pytest.raises(rnagpb.InputError, match="outside 1 to 6"):
        mutant("ACGUAC", "6_7del")


@pytest.mark.parametrize("text", ["", "U4", "4", "U4G+", "4_6insA", "5_4del", "2_4delC", "U4G+4del", "4insA"])
def test_what_is_no_variant(text):
    with pytest.raises(rnagpb.OptionError):
        parse_variants(text)


def test_a_substitution_has_the_shifts_of_the_scan_and_a_region_limits_the_scan():
    scan = rnagpb.mutate(HAIRPIN, first_residue=11, region="13-14")
    listed = scan.to_dataframe()
    assert listed["mutation"].tolist() == ["C13A", "C13G", "C13U", "A14C", "A14G", "A14U"]
    assert np.isfinite(scan.pair_shift).sum() == 6
    table = rnagpb.mutate(HAIRPIN, first_residue=11, variants=listed["mutation"])
    assert table[listed.columns].values.tolist() == listed.values.tolist()
    with pytest.raises(rnagpb.InputError, match="outside the region"):
        rnagpb.mutate(HAIRPIN, region="3-4", variants="G1A")


def test_indels_are_compared_base_by_base_and_carry_the_evidence():
    shape = np.linspace(0.0, 1.0, 14)
    [row] = rnagpb.mutate(HAIRPIN, variants="1del+4_5insG+10_11insC", shape=shape, exact=True).itertuples()
    origin = np.array([1, 2, 3, -1, 4, 5, 6, 7, 8, 9, -1, 10, 11, 12, 13])
    wild = rnagpb.predict(HAIRPIN, shape=shape, exact=True)
    changed = rnagpb.predict("GCAGCUUCGGCUGCC", shape=np.append(shape, np.nan)[origin], exact=True)
    assert (row.sequence, row.structure) == (changed.sequence, changed.structure)
    assert (row.gained, row.lost) == ("G4.1-C10.1", "G1-C14")

    new, old = changed.pair_probabilities.toarray(), wild.pair_probabilities.toarray()
    kept, moved = np.flatnonzero(origin >= 0), np.zeros((14, 14))
    moved[np.ix_(origin[kept], origin[kept])] = new[np.ix_(kept, kept)]
    assert row.pair_shift == pytest.approx(np.abs(moved - old).sum() + new.sum() - moved.sum())
    difference = changed.conformer_probabilities[kept] - wild.conformer_probabilities[origin[kept]]
    assert row.conformer_shift == pytest.approx(0.5 * np.nansum(np.abs(difference)), rel=1e-4)


def test_a_variant_that_breaks_a_forced_pair_loses_no_other():
    with pytest.warns(rnagpb.Notice, match="under G1A"):
        table = rnagpb.mutate(HAIRPIN, variants="G1A,U6A", helix="1,14,2")
    assert table["pair_shift"].isna().tolist() == [True, False]


def test_a_file_is_a_list_or_a_table(tmp_path):
    (tmp_path / "list.txt").write_text("# mine\nG1A, 4del\n\nU6A + U7A # both\n")
    (tmp_path / "table.csv").write_text('name,Variant\nfirst,G1A\n"second, third",4del\nlast,U6A+U7A\n')
    for name in ("list.txt", "table.csv"):
        table = rnagpb.mutate(HAIRPIN, variants=tmp_path / name)
        assert table["mutation"].tolist() == ["G1A", "4del", "U6A+U7A"]
