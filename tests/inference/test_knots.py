"""Pseudoknots, found and forced."""

from itertools import combinations

import numpy as np
import pytest

import rnagpb
from rnagpb.inference.knots.candidates import _strongest_couples
from rnagpb.rna.structure import knots_of, parse_dot_bracket
from tests.cli.running import run
from tests.inference.designs import complement
from tests.model.examples import CLOVERLEAF, TRNA, UUCG, random_rna

KNOT = f"AAGGCGCUACGUCGG{complement('GGCGCU')}AACAACAA{complement('GUCGG')}AA"
STRUCTURE = "..((((((..[[[[[))))))........]]]]].."


def share_found(prediction):
    true = parse_dot_bracket(STRUCTURE)
    return np.mean(prediction.partners[true >= 0] == true[true >= 0])


def test_a_plain_knot_is_found_only_when_asked_for():
    assert share_found(rnagpb.predict(KNOT, pseudoknots=True)) == 1.0
    assert share_found(rnagpb.predict(KNOT, pseudoknots=True, decode="map")) == 1.0
    assert not knots_of(rnagpb.predict(KNOT).partners)


@pytest.mark.parametrize(
    ("sequence", "structure"),
    [(UUCG, "(((((....)))))"), (TRNA, CLOVERLEAF), ("A", "."), ("N" * 30, "." * 30)],
)
def test_nested_rnas_stay_nested(sequence, structure):
    assert rnagpb.predict(sequence, pseudoknots=True).structure == structure


@pytest.mark.parametrize("sequence", [KNOT, random_rna(150, 1), f"{KNOT}&{KNOT}"])
def test_probabilities_are_those_of_the_draws(sequence):
    prediction = rnagpb.predict(sequence, pseudoknots=True)
    upper = prediction.pair_probabilities.toarray()
    assert (upper + upper.T).sum(axis=1).max() < 1.0 + 1e-6
    draws = np.array([draw.partners for draw in rnagpb.sample(sequence, 300, seed=0, pseudoknots=True)])
    np.testing.assert_allclose(
        (draws == prediction.partners).mean(axis=0), prediction.partner_probability, atol=0.12
    )


def test_forced_and_kept_knots_are_certain_and_their_bases_have_a_helix_backbone():
    record = rnagpb.Record("knot", KNOT, parse_dot_bracket(STRUCTURE))
    kept = rnagpb.predict(record, keep_structure=True, pseudoknots=True)
    forced = rnagpb.predict(KNOT, constraint=STRUCTURE.replace(".", "x"), pseudoknots=True)
    for prediction in (kept, forced):
        assert prediction.structure == STRUCTURE
        np.testing.assert_allclose(prediction.partner_probability, 1.0, atol=1e-6)
    with pytest.warns(rnagpb.Notice, match="5 of the given pairs"):
        nested = rnagpb.predict(record, keep_structure=True)
    inner = [11, 12, 13, 30, 31, 32]
    assert (
        kept.conformer_probabilities[inner, 0].mean() > nested.conformer_probabilities[inner, 0].mean() + 0.15
    )


@pytest.mark.filterwarnings("ignore:.*the probability is 0")
def test_reactive_or_barred_bases_stay_out_of_a_knot():
    paired = parse_dot_bracket(STRUCTURE) >= 0
    reactive = np.isin(list(STRUCTURE), list(".[]"))

    def knot_probability(**evidence):
        return rnagpb.structure_probability(KNOT, STRUCTURE, partial=True, pseudoknots=True, **evidence)

    assert knot_probability(shape=1.5 * ~paired) > 0.5 > knot_probability(shape=1.5 * reactive)
    assert knot_probability(unpaired="13") == 0.0


@pytest.mark.parametrize("count", [1, 30, 5000])
def test_the_strongest_couples_are_those_of_enumeration(count):
    rng = np.random.default_rng(count)
    first = np.sort(rng.integers(100, size=60))
    last, strength, is_nested = (
        first + rng.integers(5, 40, size=60),
        rng.normal(size=60),
        rng.random(60) < 0.3,
    )
    crossing = [
        [a, b]
        for a, b in combinations(range(60), 2)
        if first[b] < last[a] < last[b] and is_nested[[a, b]].any()
    ]
    expected = sorted(crossing, key=lambda couple: -strength[couple].sum())[:count]
    assert _strongest_couples(first, last, strength, is_nested, count).tolist() == expected


def test_the_command_writes_square_brackets():
    assert run("predict", "-s", KNOT, "--pseudoknots", "--format", "dbn").out.split()[-1].count("[") >= 5
