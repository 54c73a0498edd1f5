import base64
import io
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from Bio import SeqIO
from matplotlib.figure import Figure
from matplotlib.image import imread

import rnagpb
from rnagpb.io import write_records

HAIRPIN, STRUCTURE = "GGCACUUCGGUGCC", "(((((....)))))"


@pytest.fixture(scope="module", params=["mea", "map"])
def hairpin(request):
    return rnagpb.predict(rnagpb.Record("uucg", HAIRPIN, description="a hairpin"), decode=request.param)


class View(HTMLParser):
    """What a notebook would show: the tags with their attributes, and the pieces of text."""

    def __init__(self, prediction):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(prediction._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def find(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def test_the_data_frame_is_the_tsv_table(hairpin, tmp_path):
    write_records([hairpin], tmp_path / "out.tsv")
    frame, table = hairpin.to_dataframe(), pd.read_csv(tmp_path / "out.tsv", sep="\t")
    pd.testing.assert_frame_equal(frame, table, atol=0.051, rtol=0)
    for name in ("pair_probability", "conformer_probability"):
        np.testing.assert_allclose(frame[name], table[name], atol=1e-4)
    assert frame["partner"].tolist() == [14, 13, 12, 11, 10, 0, 0, 0, 0, 5, 4, 3, 2, 1]


def test_changing_the_data_frame_leaves_the_prediction(hairpin):
    frame, angles = hairpin.to_dataframe(), hairpin.angles.copy()
    frame.loc[:, ["alpha", "pair_probability"]] = -1.0
    np.testing.assert_array_equal(hairpin.angles, angles)
    assert hairpin.partner_probability.min() >= 0


def test_a_seqrecord_slices_and_keeps_its_structure(hairpin):
    record = hairpin.to_seqrecord()
    assert record.format("fasta") == f">uucg a hairpin\n{HAIRPIN}\n"
    assert record[6:9].letter_annotations["conformer"] == ["1z", "2[", "6n"]
    np.testing.assert_array_equal(record.letter_annotations["chi"], hairpin.to_dataframe()["chi"])
    stored = SeqIO.read(io.StringIO(record.format("stockholm")), "stockholm")
    assert stored.letter_annotations["secondary_structure"] == STRUCTURE


def test_a_seqrecord_goes_back_in_with_its_structure():
    opened = rnagpb.predict(HAIRPIN, constraint="((xxxxxxxxxx))").to_seqrecord()
    assert rnagpb.predict(opened, keep_structure=True).structure == "((..........))"


def test_forgi_and_the_callers_axes(hairpin):
    graph = hairpin.to_forgi()
    assert (graph.name, graph.to_dotbracket_string(), graph.defines["h0"]) == ("uucg", STRUCTURE, [6, 9])
    axes = Figure().add_subplot()
    assert hairpin.plot(ax=axes) is axes and axes.get_xlim() == (0.5, 14.5)


def test_the_notebook_view_is_two_pictures_and_the_unusual_conformers(hairpin):
    view = View(hairpin)
    drawing, arcs = view.find("img")
    assert int(arcs["width"]) > 200
    for picture in (drawing, arcs):
        pixels = imread(io.BytesIO(base64.b64decode(picture["src"].removeprefix("data:image/png;base64,"))))
        assert pixels.shape[1] > int(picture["width"]) > 100 and pixels[..., :3].std() > 0.05
    assert {"1z", "2[", "6n"} <= set(view.texts) and not {"1a", "__"} & set(view.texts)


def test_an_id_stays_text_in_the_notebook():
    name = '<script>alert("$a_{$")</script>'
    view = View(rnagpb.predict(rnagpb.Record(name, HAIRPIN)))
    assert name in view.texts and not view.find("script")


def test_a_long_prediction_is_shown_short():
    prediction = rnagpb.predict((HAIRPIN + "AA") * 6, constraint=(STRUCTURE + "xx") * 6)
    view = View(prediction)
    assert len(view.find("tr")) == 11 and "other than 1a: 10 of " in "".join(view.texts)
    assert repr(prediction) == f"<Prediction 'sequence', 96 nt: {(STRUCTURE + '..') * 5} and 16 more>"


def test_one_nucleotide_shows_no_table():
    prediction = rnagpb.predict("A")
    view = View(prediction)
    assert not view.find("table") and "other than 1a: none" in "".join(view.texts)
    assert repr(prediction) == "<Prediction 'sequence', 1 nt: .>"
