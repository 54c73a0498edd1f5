"""The default gives the answer of `exact=True`, and gets it from the engine."""

import numpy as np
import pytest

import rnagpb
from rnagpb import gpb
from rnagpb.api.request import prepare
from rnagpb.inference.role_problem import LEAST_FOR_SINGLE, role_marginals
from tests.inference.designs import DESIGNS, designed
from tests.model.examples import TRNA, UUCG, random_rna


def assert_default_is_exact(sequence, **keywords):
    default, exact = (rnagpb.predict(sequence, exact=flag, **keywords) for flag in (False, True))
    assert default.log_z == pytest.approx(exact.log_z, abs=2e-3)
    assert abs(default.pair_probabilities - exact.pair_probabilities).max() < 1e-3
    np.testing.assert_allclose(default.conformer_probabilities, exact.conformer_probabilities, atol=0.02)
    np.testing.assert_allclose(default.syn_probability, exact.syn_probability, atol=0.02)
    sums = np.nansum(default.conformer_probabilities, axis=1)
    np.testing.assert_allclose(np.delete(sums, default.topology.five_prime_ends), 1.0, atol=1e-4)


@pytest.mark.parametrize("sequence", [UUCG, TRNA, random_rna(60, 1), "GGNNAAANNCC" + random_rna(30, 2)])
def test_ordinary_sequences(sequence):
    assert_default_is_exact(sequence)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", DESIGNS)
def test_designed_sequences(kind, seed):
    assert_default_is_exact(designed(kind, seed))


@pytest.mark.parametrize("seed", range(2, 10))
@pytest.mark.parametrize("kind", DESIGNS)
def test_tiles_and_columns_agree_on_more_designed_sequences(kind, seed):
    roles = prepare(designed(kind, seed), {})[1].role_problem()
    by_tiles, by_columns = role_marginals(roles, exact=True), gpb.marginals(roles)
    assert by_tiles.log_z == pytest.approx(by_columns.log_z, abs=1e-8)
    np.testing.assert_allclose(by_tiles.span, by_columns.span, atol=1e-9)
    np.testing.assert_allclose(by_tiles.label, by_columns.label, atol=1e-9)
    single = gpb.marginals(roles, span_values=False, single_precision=True)
    np.testing.assert_allclose(single.span, by_columns.span, atol=1e-4)


def test_two_strands_circles_and_knots():
    assert_default_is_exact(f"{random_rna(25, 1)}&{random_rna(30, 2)}")
    assert_default_is_exact(random_rna(50, 3), circular=True)
    assert_default_is_exact("GGCGAAAGCAGCGCCAAACAAACUGC", helix=["1,15,4", "8,26,4"], pseudoknots=True)


def test_long_molecules_with_evidence_in_single_precision():
    sequence = random_rna(LEAST_FOR_SINGLE + 10, 4)
    assert_default_is_exact(f"{sequence[:60]}&{sequence[60:]}", no_lone_pairs=True)
    assert_default_is_exact(sequence, circular=True, paired="50-53", unpaired="100-120")
    drawn = rnagpb.sample(sequence, seed=0)[0]
    kept = rnagpb.predict(drawn, keep_structure=True)
    assert kept.structure == drawn.structure
    np.testing.assert_allclose(kept.partner_probability, 1.0, atol=1e-5)


@pytest.mark.parametrize("kind", DESIGNS)
def test_map_is_the_minimum_of_the_whole_problem(kind):
    sequence = designed(kind, 0)
    least = gpb.solve(prepare(sequence, {})[1].whole_problem().problem()).energy
    assert rnagpb.predict(sequence, decode="map").energy == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("name", ["pruning_282.fa", "pruning_374.fa"])
def test_the_reference_cases(shared, name):
    assert_default_is_exact(next(rnagpb.read_records(shared / "cases" / "files" / name)))


@pytest.mark.parametrize("sequence", [UUCG + "AAGC", "GCAAU&AUGGC"])
def test_drawn_conformers_follow_the_exact_probabilities(sequence):
    names = np.array([draw.conformers for draw in rnagpb.sample(sequence, 1500, seed=0)])
    drawn = (names[:, :, None] == np.array(rnagpb.CONFORMERS)).mean(axis=0)
    exact = rnagpb.predict(sequence, exact=True).conformer_probabilities
    np.testing.assert_allclose(drawn, np.nan_to_num(exact), atol=0.045)


def test_by_default_the_engine_is_given_conformers_and_their_long_patterns(monkeypatch):
    given, marginals = [], gpb.Refinement.marginals

    def recording(refinement, choices, weight, **options):
        given.append((refinement.refined, marginals(refinement, choices, weight, **options)))
        return given[-1][1]

    monkeypatch.setattr(gpb.Refinement, "marginals", recording)
    prediction = rnagpb.predict(UUCG)
    assert prediction.conformers[6:9] == ("1z", "2[", "6n")
    [(schema, found)] = given
    words = {tuple(schema.labels[k] for place in word for k in place) for word in schema.patterns}
    assert ("H4.2 1z", "H4.3 2[", "H4.4 6n") in words
    column = rnagpb.CONFORMERS.index("2[")
    assert found[:, column].sum() == pytest.approx(
        np.nansum(prediction.conformer_probabilities[:, column]), abs=0.02
    )
