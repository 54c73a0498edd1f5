import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from rnagpb import InputError, OptionError, Record, plot
from rnagpb.rna.structure import parse_dot_bracket
from tests.plot.folds import hairpin_fold

KNOT = Record("knot", "GGGAAGCACCCAAGC", parse_dot_bracket("(((..[[.)))..]]"))


def words(axes):
    return [text.get_text() for text in axes.texts]


def part(axes, label):
    return next(each for each in axes.collections if each.get_label() == label)


def saved(axes, format="svg"):
    file = io.BytesIO()
    plot.save(axes, file, format)
    return file.getvalue()


def test_knots_are_lines_between_their_bases():
    axes = plot.structure_diagram(KNOT)
    points = part(axes, "bases").get_offsets()
    assert np.array(part(axes, "pseudoknot").get_segments()) == pytest.approx(points[[[5, 14], [6, 13]]])
    assert len(part(axes, "pair").get_segments()) == 3


@pytest.mark.parametrize(
    ("changes", "bonds", "ends"),
    [({}, 14, 1), ({"circular": True}, 15, 0), ({"sequence": "GGGA&AGCACCCAAGC"}, 13, 2)],
)
def test_strands_and_circles(changes, bonds, ends):
    axes = plot.structure_diagram(replace(KNOT, **changes))
    assert len(part(axes, "backbone").get_segments()) == bonds
    assert words(axes).count("5\N{PRIME}") == words(axes).count("3\N{PRIME}") == ends


@pytest.mark.parametrize("draw", [plot.structure_diagram, plot.arc_diagram, plot.dot_plot])
@pytest.mark.parametrize(
    "changes", [{"first_residue": 501}, {"residue_numbers": ("501", "501A", *map(str, range(502, 515)))}]
)
def test_the_users_numbers_are_shown(draw, changes):
    axes = draw(replace(KNOT, **changes))
    shown = (
        words(axes)
        if draw is plot.structure_diagram
        else [each.get_text() for each in axes.get_xticklabels()]
    )
    assert {"501", "510"} <= set(shown) and "10" not in shown


def test_colours_follow_the_values_and_missing_ones_stand_apart():
    def lightness(**options):
        return (
            part(plot.structure_diagram(hairpin_fold(), **options), "bases")
            .get_facecolors()[:, :3]
            .sum(axis=1)
        )

    by_probability = lightness()
    assert by_probability[0] > by_probability[2] > by_probability[1] == by_probability[4]
    by_reactivity = lightness(reactivities=[0, 0.5, 1, np.nan, 0, 0, 0, 0, 0, 0])
    assert by_reactivity[0] > by_reactivity[1] > by_reactivity[2] and len(set(by_reactivity)) == 4
    assert "1z" in words(plot.structure_diagram(hairpin_fold(), color="conformer"))


@pytest.mark.parametrize("draw", [plot.structure_diagram, plot.arc_diagram])
def test_a_mark_stays_text_and_the_size_is_exact(draw):
    assert b"$a_{$ &lt;b&gt;" in saved(draw(replace(KNOT, first_residue=-5), mark="-3--1=$a_{$ <b>"))
    assert imread(io.BytesIO(saved(draw(KNOT, size=(3.5, 2)), "png"))).shape[:2] == (600, 1050)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"color": "entropy"}, InputError, "no entropy"),
        ({"color": "red"}, OptionError, "one of probability"),
        ({"mark": "14-16=x"}, InputError, "reaches 16"),
        ({"mark": "AUG"}, OptionError, "like 10-80"),
        ({"size": (0.1, 3)}, OptionError, "inches"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        plot.structure_diagram(KNOT, **options)


def test_tracks_are_chosen_by_name_and_covariation_shows_by_itself():
    def rows(source, **options):
        return [label.get_text() for label in plot.arc_diagram(source, **options).get_yticklabels()]

    assert rows(hairpin_fold(), tracks="syn,conformer") == ["P(syn)", "conformer"]
    assert rows(hairpin_fold(), tracks="none") == []
    assert rows(hairpin_fold(covariation=np.ones(10)))[-1] == "covariation"
    with pytest.raises(InputError, match="no reactivity"):
        rows(KNOT, tracks=["reactivity"])


def test_threads_save_the_same_files_and_leave_the_settings_alone():
    before, alone = matplotlib.rcParams.copy(), saved(plot.structure_diagram(KNOT))
    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(saved, [plot.structure_diagram(KNOT) for _ in range(4)])) == {alone}
    assert matplotlib.rcParams.copy() == before
