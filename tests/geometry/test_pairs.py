import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rnagpb.geometry.pairs import find_pairs
from tests.geometry.building import flat_base, nucleotides


def partners(*residues):
    return find_pairs(nucleotides(residues)).tolist()


def test_only_complementary_bases_pair_in_the_watson_crick_frame():
    facing = itertools.product("ACGU", repeat=2)
    paired = {a + b for a, b in facing if partners(flat_base(a), flat_base(b, turned=True)) == [1, 0]}
    assert paired - {"GU", "UG"} == {"AU", "UA", "GC", "CG"}


def test_wobble():
    assert partners(flat_base("G"), flat_base("U", turned=True, shift=(2.2, 0.1, 0))) == [1, 0]


def test_inosine_pairs_with_two_bonds():
    inosine = {name: at for name, at in flat_base("G").items() if name != "N2"}
    assert partners(inosine, flat_base("C", turned=True)) == [1, 0]


@pytest.mark.parametrize("shift", [(0, -0.9, 0), (0, 0.4, 2.2), (0, 1.6, 0)])
def test_too_far_too_high_or_too_close(shift):
    assert partners(flat_base("A"), flat_base("U", turned=True, shift=shift)) == [-1, -1]


@pytest.mark.parametrize(("degrees", "expected"), [(40, [1, 0]), (60, [-1, -1])])
def test_propeller_twist(degrees, expected):
    turn = Rotation.from_euler("y", degrees, degrees=True)
    twisted = {name: turn.apply(at) for name, at in flat_base("U", turned=True).items()}
    assert partners(flat_base("A"), twisted) == expected


def test_the_closer_of_two_rivals_wins():
    rivals = [flat_base("C", turned=True, shift=(0, 0, z)) for z in (1.5, -0.5)]
    assert partners(flat_base("G"), *rivals) == [2, -1, 0]


def test_finds_every_pair_of_a_shuffled_stack():
    stack = [flat_base(b, turned=b == "C", shift=(0, 0, 3.3 * k)) for k in range(100) for b in "GC"]
    order = np.random.default_rng(0).permutation(len(stack))
    assert order[partners(*(stack[at] for at in order))].tolist() == (order ^ 1).tolist()


def test_nothing_to_pair():
    assert partners() == []
    assert partners({"C1'": (0, 0, 0)}, flat_base("G")) == [-1, -1]
