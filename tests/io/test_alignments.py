import pytest

from rnagpb.errors import InputError
from rnagpb.io import read_alignments
from tests.io.examples import SAVED_AS, read

ALIGNED = {
    "stockholm": "# STOCKHOLM 1.0\n#=GF CC\n\na\tGGGAA\nb G.gaa\n\na ACCCT\nb ACCC~\n//\n",
    "clustal": "CLUSTAL O(1.2.4) alignment\n\n\n"
    "a   GGGAA 5\nb   G-GAA 4\n    * ***\n\na   ACCCU 10\nb   ACCC- 8\n",
    "muscle": "MUSCLE (3.8) multiple sequence alignment\n\na  GGGAAACCCU\nb  G-GAAACCC-\n",
    "fasta": ">a first\nGGGAA\nACCCU\n>b\nG-GAAACCC-\n",
    "phylip": " 2 10\na  GGGAAACCCU\nb  G-GAAACCC-\n",
    "nexus": "#NEXUS\nbegin data;\ndimensions ntax=2 nchar=10;\nformat datatype=rna gap=-;\nmatrix\n"
    "a GGGAAACCCU\nb G-GAAACCC-\n;\nend;\n",
}


def alignments(tmp_path, content):
    (tmp_path / "family.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return list(read_alignments(tmp_path / "family.txt"))


@pytest.mark.parametrize("format", ALIGNED)
@pytest.mark.filterwarnings("ignore:alignment gaps")
def test_every_format_however_it_was_saved(tmp_path, format):
    for way, save in SAVED_AS.items():
        [found] = alignments(tmp_path, save(ALIGNED[format]))
        assert not isinstance(found, InputError), (way, found)
        assert (found.id, found.names, found.rows) == ("family", ("a", "b"), ("GGGAAACCCU", "G-GAAACCC-")), (
            way
        )
    assert read(tmp_path, ALIGNED[format]) == [("a", "GGGAAACCCU", None), ("b", "GGAAACCC", None)]


def test_layers_of_the_consensus_are_merged(tmp_path):
    text = "# STOCKHOLM 1.0\n#=GF ID knot\na GGACCACCAGG\n"
    text += "#=GC SS_cons <<....>>...\n#=GC SS_cons_1 ...<<....>>\n//\n"
    [found] = alignments(tmp_path, text)
    assert (found.id, found.structure) == ("knot", "((.[[.)).]]")
    assert read(tmp_path, text) == [("a", "GGACCACCAGG", "((.[[.)).]]")]


@pytest.mark.filterwarnings("ignore:over a tenth")
def test_each_letter_is_a_column_and_a_structure_is_no_row(tmp_path):
    [found] = alignments(tmp_path, ">a\nGGmAACC\n>b\nGG.yACC\n>SS_cons\n((...))\n")
    assert (found.rows, found.structure) == (("GGMAACC", "GG-YACC"), "((...))")
    assert read(tmp_path, ">a\nGGmAACC\n((...))\n") == [("a", "GGMAACC", "((...))")]


def test_a_broken_consensus_matters_only_to_those_who_use_it(tmp_path):
    text = "# STOCKHOLM 1.0\na GGAAAC\n#=GC SS_cons <<...\n//\n"
    assert alignments(tmp_path, text)[0].structure is None
    assert "SS_cons" in read(tmp_path, text)[0]
    assert read(tmp_path, text, structures=False) == [("a", "GGAAAC", None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# STOCKHOLM 1.0\na GGAC\na GGAU\n//\n", "2 rows are named 'a'"),
        (">a\nGGAC\n>a\nGGAU\n", "2 rows are named 'a'"),
        ("CLUSTAL W\n\na  GGAC\na  GGAU\n", "2 rows are named 'a'"),
        ("# STOCKHOLM 1.0\na GGAC\nb GGA\n//\n", "a has 4 columns and b has 3"),
        (">a\nGGAC\n>b\nGGA\n", "a has 4 columns and b has 3"),
        (">a\nGGAC\n>b\nGG7C\n", "row b: '7' at position 3"),
        (">a\n----\n", "no bases"),
        ("# STOCKHOLM 1.0\n//\n", "no rows"),
        ("# STOCKHOLM 1.0\na GGAC\n", "truncated"),
        ("GGAC\n", "not an alignment"),
    ],
    ids=range(10),
)
def test_errors(tmp_path, text, message):
    [error] = alignments(tmp_path, text)
    assert isinstance(error, InputError) and "family.txt" in str(error) and message in str(error)


def test_a_bad_alignment_costs_no_other(tmp_path):
    good = ALIGNED["stockholm"]
    first, error, last = alignments(tmp_path, good + good.replace("ACCCT", "A") + good)
    assert (first.id, last.id) == ("family", "family_3") and "alignment 2" in str(error)
