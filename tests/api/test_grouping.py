"""Short RNAs are folded in groups, and each gets what it gets alone."""

from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest

import rnagpb
from rnagpb.api import grouping
from rnagpb.gpb.schema import Spans
from rnagpb.inference import together
from rnagpb.inference.decode import sure_structure
from tests.cli.running import run

OLD_MODEL = Path(__file__).parents[1] / "data" / "model_version_1.npz"


def short_rnas(number, seed=0):
    rng = np.random.default_rng(seed)
    bases = {"a": list("ACGUN"), "p": [0.2, 0.27, 0.3, 0.2, 0.03]}
    return ["".join(rng.choice(size=length, **bases)) for length in rng.integers(1, 81, number)]


@pytest.fixture
def grouped(monkeypatch):
    """The results that groups gave."""
    found = []

    def recording(*arguments):
        results = together.expected_structures(*arguments)
        found.extend(filter(None, results))
        return results

    monkeypatch.setattr(grouping, "expected_structures", recording)
    return found


@pytest.mark.parametrize("keywords", [{}, {"gamma": 0.4, "first_residue": 7}, {"model": OLD_MODEL}])
def test_a_group_changes_no_result(grouped, keywords):
    sequences = [*short_rnas(90), "CAG" * 20, "GC" * 40, "A" * 14, "G" * 38 + "AAAA" + "C" * 38]
    results = list(rnagpb.predict_many(sequences, **keywords))
    assert len(grouped) > 80
    for sequence, found in zip(sequences, results, strict=True):
        alone = rnagpb.predict(sequence, **keywords)
        assert (found.structure, found.partners.tolist()) == (alone.structure, alone.partners.tolist())
    assert found.to_dataframe().equals(alone.to_dataframe()) and found.options == alone.options


def test_probabilities_in_a_group_are_well_within_the_allowance_for_rounding(monkeypatch):
    seen, sequences = [], short_rnas(30, seed=1)
    monkeypatch.setattr(
        together, "sure_structure", lambda *given: seen.append(given) or sure_structure(*given)
    )
    together.expected_structures(rnagpb.load_model(), sequences, None)
    [(_, probability, _, allowance)] = seen
    alone = np.concatenate([rnagpb.predict(sequence).pair_list[2] for sequence in sequences])
    np.testing.assert_allclose(probability[probability > 1e-3], alone[alone > 1e-3], atol=allowance / 10)


def test_a_near_tie_is_left_in_doubt():
    spans = Spans.of(24, np.array([0, 1, 8, 9, 16]), np.array([6, 6, 14, 14, 22]))
    probability = np.array([0.45, 0.45001, 0.6, 0.3, 0.33334])  # with gamma 2, a pair needs a third
    partners, in_doubt = sure_structure(spans, probability, np.full(24, 2.0), 1e-4)
    assert partners[[6, 14, 22]].tolist() == [1, 8, 16]
    assert np.flatnonzero(in_doubt).tolist() == [0, 1, 6, 16, 22]


def test_other_records_and_errors_keep_their_places(grouped):
    short = short_rnas(30)
    sequences = [*short[:10], "GG7", *short[10:20], "GGGG&CCCC", "GCAU" * 30, *short[20:]]
    results = list(rnagpb.predict_many(sequences))
    assert isinstance(results.pop(10), rnagpb.InputError) and len(grouped) > 25
    sequences.remove("GG7")
    assert [found.structure for found in results] == [rnagpb.predict(own).structure for own in sequences]


@pytest.mark.parametrize(
    "keywords", [{"max_span": 12}, {"unpaired": "1"}, {"decode": "map"}, {"circular": True}]
)
def test_no_group_ignores_an_option(grouped, keywords):
    results = rnagpb.predict_many(["GGCACUUCGGUGCC"] * 10, **keywords)
    assert {found.structure for found in results} == {rnagpb.predict("GGCACUUCGGUGCC", **keywords).structure}
    assert not grouped


def test_it_reads_little_ahead_and_loses_nothing_to_a_failing_source():
    read = count()
    endless = ("GGCACUUCGGUGCC" for _ in read)
    assert len(list(islice(rnagpb.predict_many(endless), 3))) == 3 and next(read) < 100

    results = rnagpb.predict_many([*short_rnas(10), 7])
    assert len(list(islice(results, 10))) == 10
    with pytest.raises(TypeError):
        next(results)


@pytest.mark.parametrize("format", ["dbn", "ct", "bpseq"])
def test_the_command_writes_the_same_bytes(grouped, monkeypatch, format):
    fasta = "".join(f">r{number} an RNA\n{bases}\n" for number, bases in enumerate([*short_rnas(20), "GG7"]))
    arguments = "predict", "--format", format, "--first-residue", "5"
    in_groups = run(*arguments, stdin=fasta)
    assert len(grouped) > 15 and in_groups[0] == 1
    monkeypatch.setattr(grouping, "_LONGEST", 0)
    assert in_groups == run(*arguments, stdin=fasta)
