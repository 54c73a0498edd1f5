import numpy as np
import pandas as pd
import pytest

from rnagpb.geometry import ANGLES, CONFORMERS, MEANS, PUCKERS, assign_conformers
from rnagpb.geometry.conformers import distances_to_means


def assign(suite):
    angles = np.zeros((2, 9))
    angles[0, 3:6], angles[1, :4] = suite[:3], suite[3:]
    names, suiteness = assign_conformers(angles)
    return names[1], suiteness[1]


def changed(conformer, **angles):
    suite = dict(zip(("before", *ANGLES[4:6], *ANGLES[:4]), MEANS[CONFORMERS.index(conformer)], strict=True))
    return list((suite | angles).values())


def test_each_mean_is_its_own_conformer_whatever_the_range_of_angles():
    assert len(set(CONFORMERS)) == 54
    for name, mean in zip(CONFORMERS, MEANS, strict=True):
        assert assign(mean) == assign(mean - 360) == (name, pytest.approx(1))


def test_names_tell_the_puckers():
    assert PUCKERS[:, 0].tolist() == [int(name[0] in "02468#") for name in CONFORMERS]
    assert PUCKERS[:, 1].tolist() == [int(name[1] in "b[opqrstuz") for name in CONFORMERS]


@pytest.mark.parametrize("angles", [{"delta": 115}, {"epsilon": 150}, {"gamma": 120}, {"alpha": 235}])
def test_outliers(angles):
    assert assign(changed("1a", **angles)) == ("!!", 0)


def test_a_missing_angle_makes_the_suite_incomplete():
    name, suiteness = assign(changed("1a", zeta=np.nan))
    assert name == "__" and np.isnan(suiteness)


def test_the_dominant_conformer_reaches_past_halfway_to_its_satellite():
    assert [assign(changed("1a", beta=beta))[0] for beta in (203, 212)] == ["1a", "1m"]


def test_distances_go_round_the_circle():
    distance = distances_to_means(np.array([changed("1a", alpha=MEANS[0, 3] + 100 - 360)]))
    assert distance[0, 0] == pytest.approx(2)


def test_agrees_with_suitename(shared):
    table = pd.read_csv(shared / "data/torsions/test.tsv.gz", sep="\t")
    assert assign_conformers(table[list(ANGLES)].to_numpy())[0] == tuple(table.conformer)
