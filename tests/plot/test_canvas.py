import io
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from rnagpb import plot
from rnagpb.errors import OptionError
from tests.plot.folds import hairpin_fold


def saved(figure, format):
    file = io.BytesIO()
    plot.save(figure, file, format)
    return file.getvalue()


@pytest.mark.parametrize("draw", [plot.arc_diagram, plot.dot_plot, plot.conformer_map, plot.angle_plot])
def test_an_id_stays_text(draw):
    picture = ElementTree.fromstring(saved(draw(hairpin_fold(id="$a_{$ <b>\x01&")), "svg"))
    assert "$a_{$ <b> &" in picture.itertext()


@pytest.mark.parametrize(("format", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_the_same_picture_gives_the_same_bytes(format, start, tmp_path):
    path = tmp_path / f"x.{format.upper()}"
    plot.save(plot.arc_diagram(hairpin_fold()).figure, path)
    assert path.read_bytes().startswith(start)
    assert path.read_bytes() == saved(plot.arc_diagram(hairpin_fold()), format)


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(OptionError, match="svg, pdf or png"):
        plot.save(plot.dot_plot(hairpin_fold()), tmp_path / "x.doc")


def test_a_notebook_shows_the_axes_and_the_figure():
    formatters = pytest.importorskip("IPython.core.formatters")
    ax = plot.arc_diagram(hairpin_fold())
    assert all("image/png" in formatters.DisplayFormatter().format(item)[0] for item in (ax, ax.figure))


def test_pyplot_is_not_used():
    code = (
        "import io, sys; from rnagpb import plot; from rnagpb.rna.record import Record;"
        "plot.save(plot.arc_diagram(Record('x', 'A')), io.BytesIO(), 'png');"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
