import pickle
from collections import Counter

import numpy as np
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import rnagpb
from rnagpb.gpb import TooLargeError
from rnagpb.model.backbone.angles import GRID, circular_distance
from rnagpb.rna.structure import parse_dot_bracket, to_dot_bracket
from tests.model.examples import CLOVERLEAF, TRNA, UUCG, random_rna, structures

MODES = [{}, {"exact": True}, {"decode": "map"}, {"decode": "map", "exact": True}]


@pytest.mark.parametrize("mode", MODES)
def test_what_the_model_has_learned(mode):
    assert rnagpb.predict(TRNA, **mode).structure == CLOVERLEAF
    assert rnagpb.predict(UUCG, **mode).conformers[6:9] == ("1z", "2[", "6n")
    assert rnagpb.predict("GGCACGAAAGUGCC", **mode).conformers[6] == "1g"


def test_every_kind_of_sequence_gives_the_same():
    dna = UUCG.replace("U", "T").lower()
    kinds = [dna, Seq(dna), SeqRecord(Seq(dna), id="x"), rnagpb.Record("x", dna)]
    assert {rnagpb.predict(kind).log_z for kind in kinds} == {rnagpb.predict(UUCG).log_z}
    assert rnagpb.predict(kinds[2]).id == "x"
    with pytest.raises(TypeError, match="not bytes"):
        rnagpb.predict(b"ACGU")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("sequence", ["A", "GC", "A" * 120, "N" * 30])
def test_sequences_that_cannot_pair(sequence, mode):
    prediction = rnagpb.predict(sequence, **mode)
    assert prediction.structure == "." * len(sequence)
    assert prediction.pair_probabilities.nnz == 0
    assert prediction.angles.shape == (len(sequence), 9)
    assert np.isfinite(prediction.angles[1:-1]).all()


@pytest.mark.parametrize(
    "sequence", ["G" * 200 + "AAAA" + "C" * 200, "GA" * 1250, "GC" * 1000], ids=["GC helix", "GA", "GC"]
)
def test_no_length_overflows(sequence):
    prediction = rnagpb.predict(sequence)
    pairs = prediction.pair_probabilities
    assert np.isfinite(prediction.log_z)
    assert (pairs.data >= 0).all()
    assert (pairs.sum(axis=0) + pairs.sum(axis=1) <= 1 + 1e-6).all()
    np.testing.assert_allclose(prediction.conformer_probabilities[1:].sum(axis=1), 1.0, atol=1e-5)


def test_the_exact_sweep_does_not_overflow():
    sequence = "G" * 200 + "AAAA" + "C" * 200
    assert rnagpb.predict(sequence, exact=True).log_z == pytest.approx(
        rnagpb.predict(sequence).log_z, abs=1e-3
    )


def test_probabilities_and_mea_match_enumeration():
    sequence = "GGGAGAUUCGUCC"
    probability = {
        structure: rnagpb.structure_probability(sequence, structure) for structure in structures(sequence)
    }
    assert sum(probability.values()) == pytest.approx(1.0)
    pairs = np.zeros((len(sequence),) * 2)
    for structure, p in probability.items():
        partners = parse_dot_bracket(structure)
        pairs[np.arange(len(sequence)), np.where(partners < 0, np.arange(len(sequence)), partners)] += p
    for gamma in (0.3, 2.0, 20.0):
        worth = np.where(np.eye(len(sequence)), 1.0, gamma) * pairs
        best = max(
            probability,
            key=lambda s: sum(worth[i, i if j < 0 else j] for i, j in enumerate(parse_dot_bracket(s))),
        )
        prediction = rnagpb.predict(sequence, gamma=gamma)
        assert prediction.structure == best
        own = [pairs[i, i if j < 0 else j] for i, j in enumerate(prediction.partners)]
        np.testing.assert_allclose(prediction.partner_probability, own, atol=1e-5)
    np.testing.assert_allclose(prediction.pair_probabilities.toarray(), np.triu(pairs, 1), atol=2e-6)
    assert rnagpb.structure_probability(sequence, "((..[[))..]].") == 0.0


def test_angles_minimise_the_expected_circular_error():
    prediction, tables = rnagpb.predict(UUCG), rnagpb.load_model().angles
    variants = prediction._backbone.variants
    for i in range(1, len(UUCG) - 1):
        for angle, name in enumerate(rnagpb.ANGLES):
            if name == "chi":  # its histograms are first reweighed by the probability of syn
                continue
            suite = i + (name in ("epsilon", "zeta", "theta"))
            density = variants[suite] @ tables.density["ACGU".index(UUCG[suite]), :, angle].astype(float)
            errors = (
                circular_distance(np.append(np.arange(360.0), prediction.angles[i, angle])[:, None], GRID)
                @ density
                / density.sum()
            )
            assert errors[-1] < errors.min() + 0.3
            assert prediction.angle_errors[i, angle] == pytest.approx(errors[-1], abs=0.5)
    undefined = [
        [rnagpb.ANGLES[k] for k in np.flatnonzero(np.isnan(row))] for row in prediction.angles[[0, -1]]
    ]
    assert undefined == [["alpha", "eta"], ["epsilon", "zeta", "eta", "theta"]]


def test_samples_follow_the_probabilities():
    sequence, evidence = random_rna(30, 3), {"shape": np.linspace(0, 1, 30), "backbone": {9: "C2'-endo"}}
    prediction, draws = (
        rnagpb.predict(sequence, **evidence),
        rnagpb.sample(sequence, 3000, seed=1, **evidence),
    )
    pairs, conformers = np.zeros((30, 30)), np.zeros((30, 54))
    for draw in draws:
        pairs[np.arange(30), draw.partners] += (draw.partners > np.arange(30)) / len(draws)
        conformers[np.arange(1, 30), [rnagpb.CONFORMERS.index(name) for name in draw.conformers[1:]]] += (
            1 / len(draws)
        )
    np.testing.assert_allclose(pairs, prediction.pair_probabilities.toarray(), atol=0.04)
    np.testing.assert_allclose(conformers[1:], prediction.conformer_probabilities[1:], atol=0.04)
    structure, count = Counter(to_dot_bracket(draw.partners) for draw in draws).most_common(1)[0]
    assert count / len(draws) == pytest.approx(
        rnagpb.structure_probability(sequence, structure, **evidence), abs=0.04
    )
    assert rnagpb.sample(sequence, 3000, seed=1, **evidence)[-1].conformers == draws[-1].conformers


@pytest.mark.parametrize("mode", MODES)
def test_constraints_hold_in_every_decoder(mode):
    prediction = rnagpb.predict("GAAAAAAAC", constraint="(.......)", **mode)
    assert prediction.structure == "(.......)"
    assert prediction.pair_probabilities[0, 8] == pytest.approx(1.0)
    constraint = "xx......|" + "." * 24 + "|" + "." * 42
    partners = rnagpb.predict(TRNA, constraint=constraint, **mode).partners
    assert (partners[:2] < 0).all()
    assert (partners[[8, 33]] >= 0).all()


@pytest.mark.parametrize(
    ("sequence", "keywords", "message"),
    [
        ("AAAAAA", {"constraint": "(....)"}, "position 1 with position 6, but A and A"),
        ("GAAC", {"constraint": "(..)"}, "at least 3"),
        ("GAAAC", {"constraint": "(..."}, "position 5"),
        ("GAAAC", {"constraint": "(...."}, "position 1"),
        ("GAAAC", {"constraint": "..?.."}, "position 3"),
        ("GAAAC", {"constraint": "(...)", "max_span": 4}, "maximum span"),
        ("GGAAAC", {"constraint": "||...."}, "position 2 cannot be paired"),
        ("GGAAACC", {"constraint": "((...))", "depth": 1}, "depth of 1: position 2"),
        ("GAAAC", {"backbone": {1: "1z", 2: "1a"}}, "position 3 cannot hold"),
        ("GAAAC", {"backbone": {0: "1a"}}, "position 1 has a pucker"),
        ("GAAAC", {"backbone": {5: "1a"}}, "position 6, outside"),
        ("GAAAC", {"backbone": {2: "zz"}}, "no conformer"),
        ("GAAAC", {"shape": [0.1]}, "1 reactivities for 5"),
        ("GAAAC", {"keep_structure": True}, "no structure"),
        ("GGGG&CCCC&GG", {}, "strands"),
    ],
)
@pytest.mark.parametrize("decode", ["mea", "map"])
def test_evidence_that_cannot_hold(sequence, keywords, message, decode):
    with pytest.raises(rnagpb.InputError, match=message):
        rnagpb.predict(sequence, decode=decode, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"decode": "best"},
        {"gamma": 0},
        {"gamma": float("nan")},
        {"decode": "map", "gamma": 2},
        {"depth": -1},
        {"max_span": 1.5},
        {"solver": "layered"},
        {"solver": "single-source", "depth": 2},
        {"solver": "linear", "depth": 1},
        {"constraint": ".....", "keep_structure": True},
    ],
)
def test_options_that_cannot_apply(keywords):
    with pytest.raises(rnagpb.OptionError):
        rnagpb.predict("GAAAC", **keywords)


def test_a_kept_structure_loses_only_what_the_model_cannot_hold():
    record = rnagpb.Record("knot", "GGGAAGAACCCAACAAAAAA", parse_dot_bracket("(((..[..)))..].(...)"))
    with pytest.warns(rnagpb.Notice, match="2 of the given pairs"):
        prediction = rnagpb.predict(record, keep_structure=True)
    assert prediction.structure == "(((.....)))........."
    np.testing.assert_allclose(prediction.partner_probability, 1.0)


@pytest.mark.parametrize("mode", MODES)
def test_a_known_backbone_is_kept_and_moves_the_pairs(mode):
    known = {2: "C2'-endo", 3: "2o", 4: ["4a", "0a"]}
    prediction = rnagpb.predict(UUCG, backbone=known, **mode)
    assert prediction.conformers[3] == "2o"
    assert prediction.conformers[4] in ("4a", "0a")
    assert prediction.conformer_probabilities[3, rnagpb.CONFORMERS.index("2o")] == pytest.approx(1.0)
    south = rnagpb.predict(UUCG, backbone={3: "C2'-endo"}, **mode)
    assert south.unpaired()[3] > 1.5 * rnagpb.predict(UUCG).unpaired()[3]


def test_reactive_bases_pair_less_and_missing_is_not_zero():
    def paired(value):
        return rnagpb.predict(UUCG, shape=[value] * 3 + [np.nan] * 11).pair_probabilities[0, 13]

    assert paired(2.0) < paired(np.nan) < paired(0.0)
    assert paired(np.nan) == paired(-999) == rnagpb.predict(UUCG).pair_probabilities[0, 13]
    assert paired(-0.3) == paired(0.0)


@pytest.mark.parametrize("mode", MODES)
def test_depth_and_span_are_limited(mode):
    shallow = rnagpb.predict(UUCG + "AA" + UUCG, depth=4, **mode).structure
    assert np.cumsum([{"(": 1, ")": -1, ".": 0}[letter] for letter in shallow]).max() == 4
    narrow = rnagpb.predict(TRNA, max_span=17, **mode)
    first, last, _ = narrow.pair_list
    assert (last - first).max() == 16
    assert 0 < (narrow.partners - np.arange(len(TRNA))).max() <= 16


@pytest.mark.parametrize("decode", ["mea", "map"])
@pytest.mark.parametrize(("solver", "depth"), [("general", None), ("layered", 3), ("single-source", 1)])
def test_other_solvers_decode_the_same(decode, solver, depth):
    other, own = (
        rnagpb.predict("GGCGAAAGCC", decode=decode, solver=s, depth=depth) for s in (solver, "sweep")
    )
    assert (other.structure, other.conformers) == (own.structure, own.conformers)


def test_a_long_sequence_gets_a_span_and_is_not_cut():
    sequence = "A" * 2500 + UUCG + "N" * 2500
    with pytest.warns(rnagpb.Notice, match="600 nt"):
        prediction = rnagpb.predict(sequence)
    assert len(prediction.conformers) == len(sequence)
    assert prediction.structure[2500:2514] == "(((((....)))))"


@pytest.mark.filterwarnings("ignore::rnagpb.Notice")
@pytest.mark.parametrize("mode", MODES)
def test_what_cannot_fit_is_refused_with_advice(mode):
    with pytest.raises(TooLargeError, match=r"20,000,000 nt.*GB.*split the sequence"):
        rnagpb.predict("ACGU" * 5_000_000, **mode)
    with pytest.raises(TooLargeError, match="maximum span"):
        rnagpb.predict("ACGU" * 100_000, max_span=0, **mode)


def test_mutation_shifts_match_their_definition():
    scan, wild, mutant = rnagpb.mutate(UUCG), rnagpb.predict(UUCG), rnagpb.predict("GGAACUUCGGUGCC")
    assert np.isnan(scan.pair_shift).sum(axis=1).tolist() == [1] * len(UUCG)
    assert scan.pair_shift[2, 0] == pytest.approx(
        abs(wild.pair_probabilities - mutant.pair_probabilities).sum()
    )
    change = np.nansum(abs(wild.conformer_probabilities - mutant.conformer_probabilities)) / 2
    assert scan.conformer_shift[2, 0] == pytest.approx(change)
    assert np.isnan(rnagpb.mutate("GAAAC", constraint="(...)").pair_shift[0]).all()


def test_a_prediction_pickles_without_its_model():
    for decode in ("mea", "map"):
        prediction = rnagpb.predict(UUCG, decode=decode)
        stored = pickle.dumps(prediction)
        assert len(stored) < 100_000
        np.testing.assert_array_equal(pickle.loads(stored).angles, prediction.angles)


def test_one_long_rna_gives_the_same_on_two_cores():
    sequence = "".join(np.random.default_rng(0).choice(list("ACGU"), 4200))
    [shared], alone = rnagpb.predict_many([sequence], 2, max_span=30), rnagpb.predict(sequence, max_span=30)
    assert shared._ensemble.threads == 2
    assert shared.structure == alone.structure and shared.log_z == alone.log_z
