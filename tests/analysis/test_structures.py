"""The likeliest structures, partial probabilities and clusters of draws."""

import numpy as np
import pytest

import rnagpb
from rnagpb.analysis.clusters import cluster_draws
from rnagpb.rna.structure import parse_dot_bracket
from tests.analysis.enumeration import MOLECULES, structures_of

SWITCH = "GGACUGCUUCGGCAGUCCAAAAGGACUGC"
LEFT, RIGHT = "(((((((....)))))))...........", "...........(((((((....)))))))"


@pytest.mark.parametrize("name", MOLECULES)
def test_suboptimal_structures_match_enumeration(name):
    sequence, keywords = MOLECULES[name]
    structures, probability = structures_of(name)
    known = {partners.tobytes(): value for partners, value in zip(structures, probability, strict=True)}
    for count in (3, 500):
        table = rnagpb.suboptimal(sequence, count, **keywords)
        assert table["probability"].tolist() == pytest.approx(sorted(probability)[::-1][:count], rel=1e-4)
        own = [known[parse_dot_bracket(text).tobytes()] for text in table["structure"]]
        assert table["probability"].tolist() == pytest.approx(own, rel=1e-4)
        assert table["structure"].is_unique and table["rank"].tolist() == list(range(1, len(table) + 1))


@pytest.mark.parametrize(
    ("name", "structure"),
    [("plain", ".(......)..."), ("evidence", "............"), ("two strands", ".(..&..)..")],
)
def test_a_partial_probability_sums_the_structures_with_those_pairs(name, structure):
    sequence, keywords = MOLECULES[name]
    structures, probability = structures_of(name)
    pairs = parse_dot_bracket(structure)
    expected = probability[((structures == pairs) | (pairs < 0)).all(axis=1)].sum()
    found = rnagpb.structure_probability(sequence, structure, partial=True, **keywords)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("structure", "keywords", "blamed"),
    [
        ("(..(....)....)", {"first_residue": 11}, "A14-G19 cannot form, as A and G cannot pair"),
        (".....(..).....", {}, "U6-G9 cannot form, as a hairpin"),
        ("(.[....)...]..", {}, "crosses another"),
        ("(((((....)))))", {"max_span": 12}, "G1-C14 cannot form, as the maximum span is 12"),
        ("(((((....)))))", {"unpaired": "12"}, "C3-G12 is ruled out by the evidence"),
        ("(((((....)))))", {"depth": 3}, "A4-U11 is ruled out by a depth of 3"),
        ("((.(......).))", {"no_lone_pairs": True}, "A4-U11 is a lone pair"),
        ("((((......))))", {"paired": "5"}, "position 5 is unpaired"),
    ],
)
def test_an_impossible_structure_names_what_is_to_blame(structure, keywords, blamed):
    with pytest.warns(rnagpb.Notice, match=blamed):
        assert rnagpb.structure_probability("GGCACUUCGGUGCC", structure, **keywords) == 0.0


def test_a_structure_may_be_of_the_region_or_of_the_whole_record():
    alone = rnagpb.structure_probability("GGCACUUCGGUGCC", "(((((....)))))")
    for structure in ("(((((....)))))", "..(((((....)))))."):
        assert rnagpb.structure_probability("AAGGCACUUCGGUGCCA", structure, region="3-16") == pytest.approx(
            alone
        )


def test_clusters_recover_the_groups_that_draws_were_made_from():
    frayed = [LEFT] * 50 + [".((((((....))))))............"] * 35 + [RIGHT] * 10
    frayed += ["...........((((((......))))))"] * 5
    draws = [rnagpb.Record("switch", SWITCH, parse_dot_bracket(text)) for text in frayed]
    found = cluster_draws(draws, 2, np.random.default_rng(0))
    assert [(cluster.structure, cluster.share) for cluster in found] == [(LEFT, 0.85), (RIGHT, 0.15)]
    assert len(cluster_draws(draws, 9, np.random.default_rng(0))) == 4


def test_the_states_of_a_switch_have_the_shares_of_their_pairs():
    pairs = rnagpb.predict(SWITCH).pair_probabilities
    clusters = rnagpb.sample(SWITCH, 400, clusters=2, seed=1)
    shares = {int(cluster.partners[14]): cluster.share for cluster in clusters}
    assert shares == pytest.approx({3: pairs[3, 14], 25: pairs[14, 25]}, abs=0.08)
    assert rnagpb.sample("AAAAA", 5, clusters=2)[0].share == 1.0
