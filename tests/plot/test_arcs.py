import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from rnagpb.errors import InputError, OptionError
from rnagpb.plot import arc_diagram
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket
from tests.plot.folds import hairpin_fold


def record_of(structure, **fields):
    return Record("x", "A" * len(structure), parse_dot_bracket(structure), **fields)


def arcs_of(ax):
    """{(first, last, "above" or "below"): (kind, opacity)}, read back from the curves."""
    found = {}
    for arcs in ax.collections:
        if isinstance(arcs, PathCollection):
            for path, colour in zip(arcs.get_paths(), arcs.get_edgecolors(), strict=True):
                x, y = path.vertices.T
                key = round(x.min()), round(x.max()), "above" if y.sum() > 0 else "below"
                found[key] = arcs.get_label(), colour[3]
    return found


def kinds_of(ax):
    return {key: kind for key, (kind, _) in arcs_of(ax).items()}


def texts_of(ax):
    return [text.get_text() for text in ax.texts]


def rows_of(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_likelier_pairs_are_darker_and_negligible_ones_are_left_out():
    arcs = arcs_of(arc_diagram(hairpin_fold()))
    assert [key[:2] for key in sorted(arcs, key=lambda key: -arcs[key][1])] == [
        (2, 9),
        (3, 8),
        (1, 10),
        (4, 8),
    ]
    assert arcs[4, 8, "above"][0] == "alternative pair"


def test_a_reference_is_mirrored_with_shared_missed_and_extra_pairs_apart():
    assert kinds_of(arc_diagram(record_of("((.....))"), reference="(.(...).)")) == {
        (1, 9, "above"): "shared",
        (1, 9, "below"): "shared",
        (2, 8, "above"): "extra",
        (3, 7, "below"): "missed",
    }


def test_pseudoknots():
    kinds = kinds_of(arc_diagram(record_of("((.[.)).]")))
    assert [key for key, kind in kinds.items() if kind == "pseudoknot"] == [(4, 9, "above")]


def test_tracks():
    ax = arc_diagram(hairpin_fold(), reactivities=[np.nan, *range(9)], elements=True)
    assert rows_of(ax) == ["conformer", "P(conformer)", "P(structure)", "reactivity", "element"]
    assert {"1z", "2[", "6n", "s0", "h0"} <= set(texts_of(ax)) and "1a" not in texts_of(ax)
    assert "not probed" in [text.get_text() for text in ax.get_legend().get_texts()]
    assert rows_of(arc_diagram(hairpin_fold(), conformers=False, confidence=False)) == []


def test_letters_are_dropped_when_crowded_and_return_in_a_region():
    long = record_of("((((....))))" * 250)
    whole = arc_diagram(long)
    assert (len(arcs_of(whole)), texts_of(whole)) == (1000, [])
    zoomed = arc_diagram(long, region=(12, 26))
    assert (zoomed.get_xlim(), len(arcs_of(zoomed)), texts_of(zoomed)) == ((12.5, 26.5), 6, ["A"] * 14)


@pytest.mark.parametrize("record", [Record("x", "A"), record_of("." * 30)])
def test_no_pairs(record):
    ax = arc_diagram(record, elements=True, reference="." * len(record), reactivities=np.zeros(len(record)))
    assert (arcs_of(ax), texts_of(ax).count("A")) == ({}, len(record))


@pytest.mark.parametrize("size", [(2, 0.5), (12, 9)])
def test_everything_fits_inside_the_callers_axes(size):
    ax = Figure(size).add_subplot()
    assert arc_diagram(hairpin_fold(), ax=ax, reference="((......))") is ax
    low, high = ax.get_ylim()
    heights = np.concatenate([path.vertices[:, 1] for each in ax.collections for path in each.get_paths()])
    assert low <= heights.min() < heights.max() <= high


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"region": (5, 11)}, OptionError, "stop <= 10"),
        ({"reference": "(...)"}, InputError, "5 positions"),
        ({"reference": Record("x", "A" * 10)}, InputError, "no structure"),
        ({"reactivities": [1, 2]}, InputError, "2 reactivities"),
    ],
)
def test_what_does_not_fit_the_sequence_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        arc_diagram(hairpin_fold(), **options)
