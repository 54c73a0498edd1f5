"""Two strands and circles, against the enumeration of their structures."""

from functools import cache

import numpy as np
import pytest
from scipy.special import logsumexp

import rnagpb
from rnagpb import gpb
from rnagpb.api.request import prepare
from rnagpb.geometry import CONFORMERS, PUCKERS
from rnagpb.inference.frame import turned
from rnagpb.inference.role_problem import limited
from rnagpb.rna.evidence import Limits
from rnagpb.rna.structure import partners_of
from tests.model.examples import UUCG, random_rna

STRANDS = ["GCAUC&GAUGC", "G&C", "GGAAACC&GGUU", "GCAAAGCG&CGAUAUC", "GAUC&GAUC", "GCAUCAG&UGAAACGC"]
CIRCLES = [
    "GCAAAGCAAA",
    "GGCGCGCGCCAUG",
    "GAUACGAUACGAUAC",
    "GCGAAAGCGAAAGCGAAAGC",
    "GGUCUUUGGCUCUUU",
    "GA",
    "GAAAC",
]
MOLECULES = [(sequence, False) for sequence in STRANDS] + [(sequence, True) for sequence in CIRCLES]


def every_structure(sequence, circular):
    """The partners of each nested structure in which every hairpin loop has three bases."""
    bases, nick = sequence.replace("&", ""), sequence.find("&")

    def can_pair(i, j):
        roomy = i < nick <= j or (j - i > 3 and (not circular or len(bases) - (j - i) > 3))
        return roomy and bases[i] + bases[j] in ("AU", "UA", "GC", "CG", "GU", "UG")

    @cache
    def within(start, stop):
        if start >= stop:
            return [()]
        found = list(within(start + 1, stop))
        for j in (j for j in range(start + 1, stop) if can_pair(start, j)):
            found += [((start, j), *a, *b) for a in within(start + 1, j) for b in within(j + 1, stop)]
        return found

    return [partners_of(len(bases), pairs) for pairs in within(0, len(bases))]


def dense(prediction):
    upper = prediction.pair_probabilities.toarray()
    return upper + upper.T


@pytest.mark.parametrize(("sequence", "circular"), MOLECULES)
def test_z_and_marginals_are_sums_over_structures_that_have_one_derivation_each(sequence, circular):
    record, ensemble = prepare(sequence, {"circular": circular})
    roles, frame, structures = ensemble.role_problem(), ensemble.frame, every_structure(sequence, circular)
    energies = []
    for partners in structures:
        fixed = limited(roles, Limits.of_structure(partners), frame)
        [only] = gpb.k_best(fixed, 2)
        energies.append(gpb.energy(roles, only))
    log_z, expected = logsumexp(-np.array(energies)), np.zeros((len(record),) * 2)
    for partners, energy in zip(structures, energies, strict=True):
        for pairs in (turned(partners, turn) for turn in frame.symmetries):
            expected[pairs >= 0, pairs[pairs >= 0]] += np.exp(-energy - log_z) / len(frame.symmetries)
    prediction = rnagpb.predict(sequence, circular=circular)
    assert prediction.log_z == pytest.approx(log_z, abs=1e-9)
    np.testing.assert_allclose(dense(prediction), expected, atol=1e-5)
    # Improbable structures count too: without any costs, Z is the number of structures.
    costs = {
        name: np.where(np.isinf(getattr(roles.costs, name)), np.inf, 0.0) for name in ("label", "span_values")
    }
    free = roles.with_costs(**costs, spans=gpb.Spans(roles.costs.spans.offsets, roles.costs.spans.first))
    assert np.exp(gpb.log_partition(free)) == pytest.approx(len(structures))


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_strands_changes_nothing(seed):
    a, b = random_rna(30, seed), random_rna(22, 10 + seed)
    shape = np.random.default_rng(seed).random(52) * 1.5
    one, other = rnagpb.predict(f"{a}&{b}", shape=shape), rnagpb.predict(f"{b}&{a}", shape=np.roll(shape, 22))
    assert one.log_z == other.log_z
    assert np.array_equal(turned(one.partners, 22), other.partners)
    assert np.array_equal(np.roll(dense(one), (22, 22), (0, 1)), dense(other))
    assert one.conformers[30:] + one.conformers[:30] == other.conformers
    assert one.conformers[0] == one.conformers[30] == "__"
    assert np.isnan(one.angles[30, 0]) and np.isnan(one.angles[29, 4])


@pytest.mark.parametrize("sequence", [random_rna(60, 4), "GGCACUUCGGUGCCAAU" * 2])
@pytest.mark.parametrize("turn", [1, 7, 25])
def test_the_origin_of_a_circle_changes_nothing(sequence, turn):
    one, other = (rnagpb.predict(sequence[-k:] + sequence[:-k], circular=True) for k in (0, turn))
    assert one.log_z == other.log_z
    assert np.array_equal(turned(one.partners, turn), other.partners)
    np.testing.assert_allclose(np.roll(dense(one), (turn, turn), (0, 1)), dense(other), atol=1e-12)
    np.testing.assert_allclose(np.roll(one.angles, turn, axis=0), other.angles, atol=1e-2)
    assert np.isfinite(one.angles).all()


def test_a_homodimer_is_symmetric_and_pairs_across_the_nick():
    prediction = rnagpb.predict("GGCGCGCC&GGCGCGCC")
    assert prediction.structure == "((((((((&))))))))"
    np.testing.assert_allclose(np.roll(dense(prediction), (8, 8), (0, 1)), dense(prediction), atol=1e-12)


def test_strands_that_cannot_bind_fold_as_if_alone():
    together, alone = rnagpb.predict(f"{UUCG}&NNNNN"), rnagpb.predict(UUCG)
    assert together.log_z == pytest.approx(alone.log_z + rnagpb.predict("NNNNN").log_z, abs=1e-5)
    np.testing.assert_allclose(dense(together)[:14, :14], dense(alone), atol=1e-5)
    np.testing.assert_allclose(
        together.conformer_probabilities[:14], alone.conformer_probabilities, atol=1e-3
    )


def test_the_sugars_of_a_circle_agree_all_the_way_round():
    sequence = "AAGGCACUUCGGUGCCAAUA"
    backbones = [draw.conformers for draw in rnagpb.sample(sequence, 30, seed=0, circular=True)]
    for decode in ("mea", "map"):
        backbones.append(rnagpb.predict(sequence, circular=True, decode=decode).conformers)
        for position in (0, 18, 19):
            known = {position: "C2'-endo"}
            backbones.append(
                rnagpb.predict(sequence, circular=True, decode=decode, backbone=known).conformers
            )
    for names in backbones:
        puckers = PUCKERS[[CONFORMERS.index(name) for name in names]]
        assert (np.roll(puckers[:, 1], 1) == puckers[:, 0]).all()


@pytest.mark.parametrize(
    ("sequence", "circular"), [("GCAUC&GAUGC", False), ("GAUC&GAUC", False), ("GCAAAGCAAA", True)]
)
def test_draws_follow_the_probabilities_of_structures(sequence, circular):
    draws = [draw.structure for draw in rnagpb.sample(sequence, 600, seed=1, circular=circular)]
    for structure in set(draws):
        probability = rnagpb.structure_probability(sequence, structure, circular=circular)
        assert draws.count(structure) / len(draws) == pytest.approx(probability, abs=0.07)


@pytest.mark.parametrize(
    ("sequence", "keywords", "cause"),
    [
        ("GG&CC", {"circular": True}, "cannot be a circle"),
        ("GG&CC", {"depth": 2}, "two strands"),
        ("G&C&G", {}, "two"),
    ],
)
def test_what_cannot_be_folded_is_refused_by_name(sequence, keywords, cause):
    with pytest.raises(rnagpb.InputError, match=cause):
        rnagpb.predict(sequence, **keywords)


def test_a_circle_is_refused_by_its_own_need_of_memory(monkeypatch):
    sequence = "".join(np.random.default_rng(0).choice(list("ACGU"), 2000))
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "0.14")  # a strand takes about 0.09, and a circle 0.2
    assert len(rnagpb.predict(sequence).structure) == 2000
    with pytest.raises(gpb.TooLargeError):
        rnagpb.predict(sequence, circular=True)
