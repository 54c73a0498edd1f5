"""Constraints by position, numbering, and evidence of several kinds together."""

import numpy as np
import pytest

import rnagpb
from rnagpb.geometry import assign_conformers
from tests.cli.running import run
from tests.model.examples import TRNA, UUCG, random_rna, structures

SHORT = "GGCGAAAGCGCAAAGCC"


def same_ensemble(one, other):
    return (
        one.log_z == pytest.approx(other.log_z)
        and abs(one.pair_probabilities - other.pair_probabilities).max() < 1e-5
    )


@pytest.mark.parametrize(
    ("keywords", "constraint"),
    [
        ({"unpaired": "1,3-4"}, "x.xx.........."),
        ({"unpaired": [0, 2, 3]}, "x.xx.........."),
        ({"unpaired": ["101", "103-104"], "first_residue": 101}, "x.xx.........."),
        ({"paired": "-4--3", "first_residue": -5}, ".||..........."),
        ({"helix": "1,14,2", "unpaired": "5"}, "((..x.......))"),
        ({"helix": [(0, 13, 1), (3, 10, 2)]}, "(..((....))..)"),
        ({"helix": (0, 13, 2), "constraint": "(...x........)"}, "((..x.......))"),
    ],
)
def test_positions_are_a_constraint(keywords, constraint):
    assert same_ensemble(rnagpb.predict(UUCG, **keywords), rnagpb.predict(UUCG, constraint=constraint))


@pytest.mark.parametrize(("mark", "bracket"), ["<(", ">)"])
def test_a_direction_keeps_the_structures_that_have_it(mark, bracket):
    constraint = "." * 8 + mark + "." * 8
    share = sum(rnagpb.structure_probability(SHORT, s) for s in structures(SHORT) if s[8] == bracket)
    assert rnagpb.predict(SHORT, constraint=constraint).log_z - rnagpb.predict(SHORT).log_z == pytest.approx(
        np.log(share)
    )


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"unpaired": "3", "paired": "3"}, "position 3 is asked to be both"),
        ({"unpaired": "15"}, "position 15, outside 1 to 14"),
        ({"helix": "21,32,1", "first_residue": 21}, "position 21 with position 32, but G and G"),
        ({"helix": "1,14,9"}, "does not fit"),
        ({"helix": ["1,14,1", "1,13,1"]}, "position 1 is asked to have two partners"),
        ({"helix": ["1,8,1", "3,12,1"]}, "need --pseudoknots"),
        ({"constraint": "(.[....)...].."}, "need --pseudoknots"),
        ({"constraint": "..)...........", "first_residue": 11}, "position 13"),
        ({"constraint": ".............<", "first_residue": 11}, "position 24 cannot be paired"),
        ({"backbone": {8: "sin"}, "first_residue": 11}, "position 19 is no conformer"),
        ({"region": "10-20"}, "outside 1 to 14"),
    ],
)
def test_evidence_that_cannot_hold_is_named_in_the_users_numbers(keywords, cause):
    with pytest.raises(rnagpb.InputError, match=cause):
        rnagpb.predict(UUCG, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        *({"exact": "no"}, {"circular": "no"}, {"gamma": 1e308}, {"angles": "mean"}, {"first_residue": 1.5}),
        *({"reagent": "1M7"}, {"normalise": "yes"}, {"shape": [0] * 14, "reagent": "water"}),
        *({"keep_structure": True, "unpaired": "1"}, {"unpaired": "3-1"}, {"region": "7"}),
    ],
    ids=str,
)
def test_wrong_or_idle_options_are_refused(keywords):
    with pytest.raises(rnagpb.OptionError):
        rnagpb.predict(UUCG, **keywords)


def test_a_masked_reactivity_is_missing_and_a_thin_profile_gets_a_notice():
    values = np.ma.masked_array([1.0] * 14, mask=[1] * 5 + [0] * 4 + [1] * 5)
    with pytest.warns(rnagpb.Notice, match="only 4 of its 14"):
        assert same_ensemble(
            rnagpb.predict(UUCG, shape=values), rnagpb.predict(UUCG, shape=values.filled(np.nan))
        )


def test_a_region_is_folded_alone_and_keeps_its_numbers():
    whole, shape = f"GGCAC{UUCG}AAA", np.linspace(0.0, 1.5, 22)
    alone = rnagpb.predict(UUCG, shape=shape[5:19], unpaired="1", backbone={6: "1z"})
    for given in (shape, shape[5:19]):
        part = rnagpb.predict(
            whole, first_residue=11, region="16-29", shape=given, unpaired="16", backbone={11: "1z"}
        )
        assert same_ensemble(part, alone)
    table = part.to_dataframe()
    assert table["position"].tolist() == list(range(16, 30)) and table["partner"][1] == 28


def test_shape_and_dms_add_up():
    shape, dms = np.random.default_rng(0).random((2, len(SHORT))) * 1.3

    def log_odds(**evidence):
        closed, opened = (
            rnagpb.structure_probability(SHORT, s, log=True, **evidence)
            for s in ("(((...........)))", "." * 17)
        )
        return closed - opened

    assert log_odds(shape=shape, dms=dms) == pytest.approx(
        log_odds(shape=shape) + log_odds(dms=dms) - log_odds()
    )
    assert log_odds(dms=dms) != pytest.approx(log_odds(), abs=0.01)


def test_a_known_glycosidic_state_is_certain_and_turns_chi():
    syn, anti = (rnagpb.predict(UUCG, backbone={8: state}) for state in ("syn", "anti"))
    assert (syn.syn_probability[8], anti.syn_probability[8]) == pytest.approx((1.0, 0.0), abs=1e-4)
    assert np.exp([syn.log_z, anti.log_z]).sum() == pytest.approx(
        np.exp(rnagpb.predict(UUCG).log_z), rel=1e-3
    )
    assert abs(syn.angles[8, 6] - 50) < 50 < abs(anti.angles[8, 6] - 50)


@pytest.mark.parametrize("keywords", [{}, {"decode": "map"}, {"circular": True}, {"gamma": 50}], ids=str)
def test_no_lone_pairs(keywords):
    for seed in range(4):
        partners = rnagpb.predict(random_rna(30, seed) + TRNA[:45], no_lone_pairs=True, **keywords).partners
        padded = np.pad(partners, 1, constant_values=-9)
        assert (partners >= 0).any()
        assert (
            (partners < 0)
            | (padded[:-2] == partners + 1)
            | ((padded[2:] == partners - 1) & (padded[2:] >= 0))
        ).all()


def test_conformer_angles_lie_inside_the_reported_conformers():
    for result in (rnagpb.predict(TRNA, angles="conformer"), *rnagpb.sample(TRNA, 10, seed=0)):
        assert tuple(assign_conformers(result.angles)[0]) == result.conformers


def test_predict_many_loses_no_record_to_a_bad_one():
    first, bad, last = rnagpb.predict_many([UUCG, "GG7", "AAAA"], first_residue=5)
    assert (first.structure, last.structure, last.first_residue) == ("(((((....)))))", "....", 5)
    assert isinstance(bad, rnagpb.InputError)


def test_the_command_matches_profiles_and_constraints_to_records(tmp_path):
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles" / "a.txt").write_text("".join(f"{k} {int(5 < k < 10)}\n" for k in range(1, 15)))
    records = f">a\n{UUCG}\nx.............\n>b\n{UUCG}\n"
    done = run("predict", "-C", "--dms", tmp_path / "profiles", "--format", "dbn", stdin=records)
    assert done.status == 0 and done.out.split()[2::3] == [".((((....)))).", "(((((....)))))"]
    assert "no profile for b" in done.err and "b has no constraint" in done.err


def test_the_command_follows_the_users_numbers():
    rows = run(
        "predict", "-s", UUCG, "--first-residue", 21, "--backbone", "U27=4b,29=syn", "--format", "tsv"
    ).rows
    assert [rows[6][name] for name in ("position", "conformer")] == ["27", "4b"]
    assert (rows[0]["partner"], rows[8]["syn_probability"]) == ("34", "1.0000")
    assert "that base is U" in run("predict", "-s", UUCG, "--backbone", "G7=4b").err
