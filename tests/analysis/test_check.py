import numpy as np
import pytest

import rnagpb
from rnagpb.analysis.check import BackboneCheck, check_backbone, summarise
from rnagpb.errors import InputError, OptionError
from rnagpb.geometry import CONFORMERS, assign_conformers
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.training.fitting import with_seen
from scripts.evaluate_check import scores
from tests.geometry.building import angles_of


def record_of(sequence, angles, structure=None):
    angles = np.pad(angles, ((0, 0), (0, 2)))
    partners = parse_dot_bracket(structure or "." * len(sequence))
    return Record("x", sequence, partners, conformers=assign_conformers(angles)[0], angles=angles)


@pytest.fixture
def check():
    """Residue 1 is 1a, residue 2 a rare 1f, and residue 3 an outlier beside 1c."""
    angles = angles_of(["1a", "1f", "1c"])
    angles[3, 2] = 130
    opinion = {"1a": 0.9, "1c": 0.09, "1f": 0.006, "1e": 0.004}
    return BackboneCheck(
        record_of("GCAU", angles), np.tile([opinion.get(name, 0) for name in CONFORMERS], (4, 1))
    )


def test_flags_and_counts(check):
    np.testing.assert_array_equal(check.probability, [np.nan, 0.9, 0.006, np.nan])
    assert (np.flatnonzero(check.improbable), np.flatnonzero(check.outlier)) == ([2], [3])
    assert summarise([check, check])._asdict() == {"residues": 8, "suites": 6, "outliers": 2, "improbable": 2}


def test_alternatives_are_near_and_likelier_than_what_was_seen(check):
    names = [[each.conformer for each in check.alternatives(at, count=2)] for at in range(4)]
    assert names == [[], [], ["1c", "1a"], ["1c", "1a"]]
    assert check.alternatives(3)[0][1:] == pytest.approx((0.09, (179 - 130) / 35), abs=0.01)


def test_the_shipped_model_finds_an_odd_conformer_in_a_helix():
    conformers = ["1a"] * 5 + ["1z", "2[", "6n"] + ["1a"] * 5
    conformers[10] = "5d"
    record = record_of("GGCACUUCGGUGCC", angles_of(conformers), "(((((....)))))")
    check = check_backbone(record, rnagpb.load_model())
    assert np.nanargmin(check.probability) == 11 and check.improbable[11]
    assert "1a" in [each.conformer for each in check.alternatives(11)]


def test_needs_a_backbone_and_a_probability(check):
    with pytest.raises(InputError, match="no observed backbone"):
        check_backbone(Record("x", "GC"), rnagpb.load_model())
    with pytest.raises(OptionError, match="from 0 to 1"):
        check_backbone(check.record, rnagpb.load_model(), threshold=2)


def test_the_evaluation_gives_no_credit_for_ties():
    replaced = np.array([True, False, True, False])
    assert scores(np.array([0.1, 0.2, 0.3, 0.4]), replaced) == pytest.approx((3 / 4, (1 + 2 / 3) / 2))
    assert scores(np.ones(4), replaced) == (0.5, 0.5)


def test_a_flipped_base_is_flagged():
    conformers = ["1a"] * 5 + ["1z", "2[", "6n"] + ["1a"] * 5
    record = record_of("GCUACUUCGGUAGC", angles_of(conformers), "(((((....)))))")
    record.angles[:, 6] = np.where(np.arange(14) == 8, 60.0, -160.0)
    assert not check_backbone(record, rnagpb.load_model()).unlikely_chi.any()
    record.angles[[3, 8], 6] = 50.0, -150.0
    check = check_backbone(record, rnagpb.load_model())
    assert np.flatnonzero(check.unlikely_chi).tolist() == [3, 8]
    assert (check.glycosidic[3], check.glycosidic[8]) == ("syn", "anti")


def test_a_training_chain_gets_a_notice(check):
    model = with_seen(rnagpb.load_model(), [rnagpb.TrainingSet("own", [check.record])])
    with pytest.warns(rnagpb.Notice, match="has seen this sequence"):
        check_backbone(check.record, model)
