import numpy as np
import pytest
from scipy.spatial.distance import pdist

from rnagpb.errors import InputError
from rnagpb.plot import layout
from rnagpb.rna.structure import pairs_of, parse_dot_bracket

TRNA = "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))...."


def points_of(structure, **options):
    return layout(structure, **options) @ [1, 1j]


def random_structure(rng, depth=5):
    pairs = int(rng.integers(1, 8))
    branches = [
        random_structure(rng, depth - 1) for _ in range(rng.choice([0, 1, 1, 1, 2, 3]) if depth else 0)
    ]
    runs = ["." * int(rng.choice([0, 0, 1, 2, 3, 8]) + 3 * (not branches)) for _ in range(len(branches) + 1)]
    return "(" * pairs + "".join(map(str.__add__, runs, [*branches, ""])) + ")" * pairs


def crosses_itself(points):
    tails, steps = points[:-1, None], np.diff(points)[:, None]
    parts = ((points[:-1] - tails) / steps).imag * ((points[1:] - tails) / steps).imag < -1e-9
    return (parts & parts.T).any()


@pytest.mark.parametrize("seed", range(25))
def test_no_bases_overlap_and_the_backbone_does_not_cross_itself(seed):
    rng = np.random.default_rng(seed)
    structure = "..".join(random_structure(rng) for _ in range(3))
    assert pdist(layout(structure)).min() > 0.5 and not crosses_itself(points_of(structure))


def test_a_trna_is_a_cloverleaf_of_straight_helices_and_round_loops():
    points, arms = points_of(TRNA), []
    for first, count in ((0, 7), (9, 4), (26, 5), (48, 5)):
        steps = np.diff(points[first : first + count])
        assert steps == pytest.approx(steps[0]) and abs(steps[0]) == pytest.approx(1)
        arms.append(steps[0] if first else -steps[0])
    assert np.degrees(np.angle(arms / np.roll(arms, -1))) == pytest.approx([90] * 4, abs=20)
    bends = np.diff(points[30:39])[1:] / np.diff(points[30:39])[:-1]
    assert bends == pytest.approx(bends[0])
    assert np.abs(np.diff(points[pairs_of(parse_dot_bracket(TRNA))])) == pytest.approx(1.6)


@pytest.mark.parametrize(
    "structure", [".", "..", "()", "(.)", "." * 40, "(&)", ".&.", "((&))((&))", "(.[).]"]
)
@pytest.mark.parametrize("tail", ["", "...."])
def test_odd_structures(structure, tail):
    points = layout(structure + tail)
    assert points.shape == (len(structure.replace("&", "") + tail), 2)
    assert np.isfinite(points).all() and pdist(points).min(initial=1) > 0.5


def test_a_circle_closes_and_strands_part():
    for structure in ("..((((....))))..", "..........", "((...))..((...))."):
        points = points_of(structure, circular=True)
        assert abs(points[0] - points[-1]) == pytest.approx(1)
    assert np.abs(np.diff(points_of("((((..&..))))")))[5] > 2


def test_round_brackets_shape_a_knot():
    assert layout("((..[[[..))..]]]") == pytest.approx(layout("((.......))....."))


def test_a_helix_of_any_depth_and_a_bad_structure():
    assert len(layout("(" * 1100 + "..." + ")" * 1100)) == 2203
    with pytest.raises(InputError, match="never closed"):
        layout("((.)")
