import numpy as np
import pytest

from rnagpb.analysis.check import BackboneCheck
from rnagpb.errors import InputError, OptionError
from rnagpb.plot import angle_plot, check_plot, reliability_plot
from rnagpb.rna.record import Record
from tests.plot.folds import hairpin_fold


def points_of(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return line.get_xydata()


def test_angles_run_from_0_to_360_and_errors_wrap_round():
    reference = Record("x", "A" * 10, angles=np.full((10, 9), -10.0))
    ax = angle_plot(hairpin_fold(), angles=["alpha"], region=(1, 3), reference=reference)
    np.testing.assert_allclose(points_of(ax, "predicted"), [(2, 295), (3, 295)], atol=0.1)
    np.testing.assert_allclose(points_of(ax, "reference"), [(2, 350), (3, 350)])
    bands = [band.get_paths()[0].vertices[:, 1] for band in ax.collections[:2]]
    np.testing.assert_allclose([(y.min(), y.max()) for y in bands], [(0, 5), (225, 360)], atol=0.1)


def test_angles_must_exist():
    with pytest.raises(OptionError, match="phi"):
        angle_plot(hairpin_fold(), angles=["phi"])
    with pytest.raises(InputError, match="no angles"):
        angle_plot(Record("x", "A"))


def test_check_plot_names_the_improbable_by_the_authors_number():
    record = Record("x", "GCAU", conformers=("__", "1a", "1m", "!!"), residue_numbers=("7", "8", "8A", "9"))
    ax = check_plot(BackboneCheck(record, np.tile([0.9, 0.0] + [0.1 / 52] * 52, (4, 1))))
    assert (points_of(ax, "improbable")[:, 0], points_of(ax, "outlier")[:, 0]) == ([3], [4])
    assert "A8A\n1m" in [text.get_text() for text in ax.texts]
    assert ax.get_ylim()[0] < points_of(ax, "improbable")[0, 1]


def test_reliability_leaves_out_empty_bins_and_keeps_names_as_text():
    ax = reliability_plot({"_$a_{$": ([0.1, np.nan, 0.9], [0.2, np.nan, 0.8], [100, 0, 4])})
    ax.figure.draw_without_rendering()
    assert ax.lines[-1].get_xydata().tolist() == [[0.1, 0.2], [0.9, 0.8]]
    np.testing.assert_allclose(
        [np.ptp(bar[:, 1]) / 2 for bar in ax.collections[0].get_segments()], [0.04, 0.2]
    )
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_$a_{$"]
