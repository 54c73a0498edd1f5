import numpy as np

from rnagpb.building.restraints import pair_restraints, torsion_restraints
from tests.plot.folds import hairpin_fold

SPREAD = np.full((54, 9), 10.0)


def test_epsilon_and_zeta_follow_the_next_conformer():
    spread = SPREAD.copy()
    spread[0] = 7  # 1a
    widths = {(each.position, each.name): each.width for each in torsion_restraints(hairpin_fold(), spread)}
    angles_at = [" ".join(angle for at, angle in widths if at == position) for position in (0, 4, 5, 6, 9)]
    own = "alpha beta gamma delta chi"
    assert angles_at == ["epsilon zeta", own, "", "epsilon zeta", own]
    assert (widths[3, "delta"], widths[3, "zeta"]) == (7, 10)


def test_the_threshold_chooses():
    counts = [len(torsion_restraints(hairpin_fold(), SPREAD, min_probability=p)) for p in (0, 0.9, 1)]
    assert counts == [9 * 7, 6 * 7, 0]


def test_what_is_unknown_is_not_restrained_and_widths_stay_usable():
    spread = np.tile([0, 170, np.nan, 9, 9, 9, 9, 9, 9], (54, 1))
    restraints = torsion_restraints(hairpin_fold(sequence="N" * 10), spread)
    widths = {each.name: each.width for each in restraints}
    assert widths == {"alpha": 3, "beta": 55, "delta": 9, "epsilon": 9, "zeta": 9}


def test_chi_is_held_where_the_base_is_surely_syn_or_surely_anti():
    fold = hairpin_fold(syn_probability=np.array([0, 0, 0.4, 0, 0, 0, 0.9, 0, 0, 0]))
    held = [each.position for each in torsion_restraints(fold, SPREAD) if each.name == "chi"]
    assert held == [1, 3, 4, 6, 7, 8, 9]  # 6 has an unsure conformer, and 2 a sure one


def test_likely_pairs_get_their_hydrogen_bonds():
    restraints = pair_restraints(hairpin_fold(sequence="GGUUUCGGCC"))
    assert [each.atoms for each in restraints] == [
        (("N1", 1), ("N3", 8)),
        (("O6", 1), ("N4", 8)),
        (("N2", 1), ("O2", 8)),
        (("O6", 7), ("N3", 2)),
        (("N1", 7), ("O2", 2)),
    ]
