import pytest

from rnagpb.errors import InputError
from rnagpb.io.known_backbone import read_known_backbone


@pytest.mark.parametrize(
    ("text", "base"),
    [
        ("U7,4b\n9,1a/1c\n", "U"),
        ("7 4b\n# a comment\n9 1a/1c\n", None),
        ("7\tt\t4b\tfrom NMR\n9\t\t1a/1c\n", "U"),
        ("7=4b\n9=1a/1c\n", None),
        ("From NMR\nResidue;State\n7;4b\n9;1a/1c\n", None),
        ("id,conformer,base,position\nx,__,G,1\nx,4b,U,7\nx,!!,C,8\nx,1a/1c,N,9\n", "U"),
    ],
)
def test_layouts(tmp_path, text, base):
    (tmp_path / "known").write_text(text)
    assert read_known_backbone(tmp_path / "known") == [(7, base, "4b"), (9, None, "1a/1c")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seven 4b\n9 1a\n", "line 1"),
        ("7 4b\nnine\n", "line 2"),
        ("7 4b 1a\n", "two conformers"),
        ("a b\n", "no row"),
    ],
)
def test_no_row_is_dropped(tmp_path, text, message):
    (tmp_path / "known").write_text(text)
    with pytest.raises(InputError, match=f"known: .*{message}"):
        read_known_backbone(tmp_path / "known")
