import numpy as np
import pytest
from scipy.spatial.distance import pdist

import rnagpb
from rnagpb.building.distances import medians_and_spreads
from rnagpb.building.residues import C1_SITE
from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.geometry.torsions import measure_angles
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.training.building import _shapes
from rnagpb.training.distances import fit_network, pieces_of, restore


@pytest.fixture(scope="module")
def chain():
    sequence = "GGCACUUCGGUGCCAAGAA"
    atoms = rnagpb.build(sequence, backbone={15: "C2'-endo", 16: "C2'-endo", 6: "1z", 7: "2["})[0].atoms
    return [Nucleotide(*residue) for residue in zip(sequence, atoms, strict=True)]


def test_the_shapes_of_a_built_chain_are_those_that_it_was_built_from(chain):
    difference = _shapes([chain]) - rnagpb.load_model().part("building")["shapes"]
    assert np.sin(difference / 2) == pytest.approx(0, abs=1e-4)


def test_a_chain_is_restored_from_its_torsions_and_pairs(chain):
    sequence = "".join(each.base for each in chain)
    record = rnagpb.Record(
        "x", sequence, parse_dot_bracket("(((((....)))))....."), angles=measure_angles(chain)
    )
    (piece,) = pieces_of(record)
    skeleton, places = restore(piece, rnagpb.load_model().part("building"))
    expected = pdist([each.atoms["C1'"] for each in chain])
    assert pdist(places[skeleton.sites[:, C1_SITE]]) == pytest.approx(expected, abs=1.5)


def test_the_network_learns_medians_and_not_means():
    pytest.importorskip("optax")
    rng = np.random.default_rng(0)
    features = rng.integers(2, size=(12_000, 1))
    distances = 5.0 + 4 * features + 30 * (rng.random((12_000, 9)) < 0.15)
    weights = fit_network(features, np.ones(12_000), distances, rng=rng)
    medians, _ = medians_and_spreads(weights, np.array([[0], [1]]), np.ones(2))
    assert medians.mean(axis=1) == pytest.approx([5, 9], abs=0.5)
