"""The compiled terms, against plain NumPy and finite differences."""

import numpy as np
import pytest

import rnagpb
from rnagpb.building.distances import expected_springs
from rnagpb.building.minimising import Stage, Stretch
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.springs import closure_springs, helix_springs, joined
from rnagpb.building.tangles import Loops, clashes
from rnagpb.building.terms import contact_energy
from rnagpb.building.wells import backbone_mixtures, packed
from rnagpb.geometry.conformers import suite_angles
from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.geometry.torsions import measure_angles
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.rna.topology import Topology

BASES, PARTNERS = "GGCAUACGAGCC", parse_dot_bracket("(((......)))")
STAGE = Stage(rounds=1, sharpness=0.5, hardness=2.0, slack=0.3, stacking=1.0)


@pytest.fixture(scope="module")
def tables():
    return rnagpb.load_model().part("building")


def random_chain(tables, seed, topology=None, bases=BASES):
    rng = np.random.default_rng(seed)
    skeleton = Skeleton(
        bases, rng.integers(2, size=len(bases)), topology or Topology(len(bases)), tables["shapes"]
    )
    return skeleton, rng.uniform(-np.pi, np.pi, len(skeleton.owner))


def stretch_of(skeleton, tables, start=0, free=range(12)):
    rng = np.random.default_rng(0)
    probabilities = rng.dirichlet(np.ones(54), 12)
    mixtures = backbone_mixtures(
        BASES, skeleton.topology, np.zeros(12, int), probabilities, rng.random(12), tables
    )
    springs = [make(skeleton, PARTNERS, tables) for make in (helix_springs, expected_springs)]
    springs = joined([*springs, closure_springs(skeleton)])
    return Stretch(skeleton, packed(mixtures), springs, start, 12, np.isin(np.arange(12), free))


def test_atoms_have_the_torsions_asked_for_even_far_along_a_chain(tables):
    skeleton, torsions = random_chain(tables, 0, bases=BASES * 25)
    places = skeleton.places(torsions)
    chain = [
        Nucleotide(base, {name: places[atom] for name, atom in atoms.items()})
        for base, atoms in zip(skeleton.bases, skeleton.atom_at, strict=True)
    ]
    angles = measure_angles(chain)
    measured = np.radians(np.column_stack([suite_angles(angles)[:, 1:6], angles[:, 6]]))
    assert np.cos(measured - torsions.reshape(-1, 6))[1:] == pytest.approx(1)


@pytest.mark.parametrize("topology", [Topology(12), Topology(12, (6,)), Topology(12, circular=True)])
@pytest.mark.parametrize(("start", "free"), [(0, range(12)), (2, (3, 4, 6, 10))])
def test_the_gradient_is_that_of_finite_differences(tables, topology, start, free):
    skeleton, torsions = random_chain(tables, 1, topology)
    stretch = stretch_of(skeleton, tables, start, free)
    steps = 1e-6 * np.eye(len(torsions))[stretch.turning]
    rises = [
        stretch.energy(torsions + step, STAGE)[0] - stretch.energy(torsions - step, STAGE)[0]
        for step in steps
    ]
    gradient = stretch.energy(torsions, STAGE)[1][stretch.turning]
    assert gradient == pytest.approx(np.array(rises) / 2e-6, rel=1e-4, abs=1e-2)


def test_rigid_blocks_leave_out_only_a_constant(tables):
    skeleton, torsions = random_chain(tables, 2)
    part, whole = stretch_of(skeleton, tables, free=(3, 4, 9)), stretch_of(skeleton, tables)
    moved = torsions.copy()
    moved[part.turning] += 0.7
    changes = [each.energy(moved, STAGE)[0] - each.energy(torsions, STAGE)[0] for each in (part, whole)]
    assert changes[0] == pytest.approx(changes[1]) and abs(changes[0]) > 1


@pytest.mark.parametrize("seed", range(3))
def test_contacts_are_those_of_all_pairs_of_atoms(tables, seed):
    skeleton, torsions = random_chain(tables, seed)
    places, bodies = skeleton.places(torsions), skeleton.bodies
    atoms = np.concatenate([np.arange(*run) for run in bodies.atoms])
    body = np.repeat(np.arange(36), np.diff(bodies.atoms)[:, 0])
    apart = (body[:, None] > body) & (bodies.bonded[body][:, None] != body)
    distance = np.linalg.norm(places[atoms][:, None] - places[atoms], axis=2)
    polar, radius = bodies.polar[atoms], bodies.radius[atoms]
    nearest = np.where(polar[:, None] & polar, 2.6, radius[:, None] + radius)
    expected = ((nearest - distance).clip(0)[apart] ** 2).sum()
    every = np.arange(36)
    assert expected > 1
    assert contact_energy(
        bodies, every, every, 1.0, 0.0, places, np.zeros((len(places), 6))
    ) == pytest.approx(expected)
    assert len(clashes(skeleton, places, 0, 12)) == (distance[apart] <= 2.2).sum()


def test_a_tail_through_a_hairpin_loop_is_threading_and_one_beside_it_is_not(tables):
    partners = parse_dot_bracket("(......)....")
    skeleton, _ = random_chain(tables, 0)
    position = np.repeat(np.arange(12), np.diff(skeleton.first_atom))
    turn = 2 * np.pi * np.arange(len(position)) / skeleton.first_atom[8]
    ring = np.column_stack([8 * np.cos(turn), 8 * np.sin(turn), 0 * turn])
    for x, threaded in ((1.0, [(0, 10)]), (20.0, [])):
        tail = np.column_stack([np.full(len(turn), x), 0 * turn + 0.3, position - 9.5])
        places = np.where(position[:, None] < 8, ring, tail)
        assert Loops(skeleton, partners).threaded(places, 0, 12) == threaded
