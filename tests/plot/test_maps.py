import numpy as np
import pytest

from rnagpb.errors import InputError
from rnagpb.plot import conformer_map, dot_plot, mutation_map
from tests.plot.folds import hairpin_fold


def squares_of(ax, label):
    (squares,) = (each for each in ax.collections if each.get_label().startswith(label))
    corners = (path.vertices[:4] for path in squares.get_paths())
    return {tuple(each.mean(axis=0).round()): round(np.ptp(each, axis=0).prod(), 6) for each in corners}


def test_a_squares_area_is_its_probability():
    ax = dot_plot(hairpin_fold())
    assert squares_of(ax, "pair") == {(10, 1): 0.5, (9, 2): 1, (8, 3): 0.8, (8, 4): 0.1, (9, 1): 0.01}
    assert squares_of(ax, "structure") == {(1, 10): 1, (2, 9): 1, (3, 8): 1}


def test_a_reference_takes_the_lower_half():
    ax = dot_plot(hairpin_fold(), reference="(.(...)..)")
    assert [list(squares_of(ax, f"reference, {kind}")) for kind in ("shared", "missed")] == [
        [(1, 10)],
        [(3, 7)],
    ]


def test_only_conformers_that_matter_in_the_region_get_a_row():
    ax = conformer_map(hairpin_fold(), region=(3, 6))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1a", "1z", "2["]
    np.testing.assert_allclose(ax.images[0].get_array(), np.diag([0.9, 0.85, 0.6]))
    assert ax.images[0].get_extent()[:2] == [3.5, 6.5]


def test_mutation_map():
    shift = np.where(np.eye(4), np.nan, np.arange(16).reshape(4, 4))
    ax = mutation_map("ACGU", shift, 0 * shift)
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), shift.T)
    assert [image.norm.vmax for image in ax.images] == [14, 1]
    with pytest.raises(InputError, match="shape"):
        mutation_map("ACG", shift, shift)
