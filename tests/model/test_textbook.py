"""Cases that every RNA biologist knows. The model must have learned them, so each kind has several."""

import numpy as np
import pytest

import rnagpb
from tests.model.examples import random_rna

CHI = rnagpb.ANGLES.index("chi")


def hairpin(stem, loop):
    return stem + loop + stem[::-1].translate(str.maketrans("ACGU", "UGCA"))


@pytest.mark.parametrize("stem", ["GGCAC", "GGAC", *(f"G{random_rna(4, seed)}C" for seed in range(6))])
def test_a_uucg_loop_has_its_conformers_and_a_syn_g(stem):
    """GGACUUCGGUCC is in the training set as a crystal duplex, which must not show."""
    found, g = rnagpb.predict(hairpin(stem, "UUCG")), len(stem) + 3
    assert found.conformers[g - 2 : g + 1] == ("1z", "2[", "6n")
    assert np.flatnonzero(found.syn_probability > 0.5).tolist() == [g]
    assert 35 < found.angles[g, CHI] < 85


@pytest.mark.parametrize("loop", ["GUAA", "GAAA", "GCAA", "GAGA", "GUGA"])
def test_a_gnra_loop_turns_with_1g(loop):
    assert rnagpb.predict(hairpin("GGAC", loop)).conformers[5] == "1g"


@pytest.mark.parametrize("count", [12, 20, 35, 60])
@pytest.mark.parametrize("unit", ["CAG", "CGG", "CUG", "CCG"])
def test_disease_repeats_fold(unit, count):
    assert rnagpb.predict(unit * count).structure.count("(") >= 0.75 * count


@pytest.mark.parametrize("unit", ["A", "CAA", "CU", "GAA"])
def test_repeats_that_cannot_pair_well_stay_open(unit):
    assert "(" not in rnagpb.predict(f"G{unit * 20}").structure


def test_a_weak_hairpin_is_less_sure_than_a_strong_one():
    weak, middling, strong = (
        rnagpb.structure_probability(sequence, "." * 12)
        for sequence in ("AUAUGAAAAUAU", "GAUCGAAAGAUC", "GCGCUUCGGCGC")
    )
    assert weak > 0.3 > middling > 0.002 > strong
