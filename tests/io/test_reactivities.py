import random

import numpy as np
import pytest

from rnagpb.errors import InputError, Notice
from rnagpb.io import read_reactivities, read_records
from tests.io.examples import SAVED_AS

LAYOUTS = [
    "1 0.3\n2 -999\n3 0\n4 -0.1\n",
    "1 G 0.3\n2 G nan\n3 A 0.0\n4 u -0.1\n5 C NA\n",
    "1\t0.3\t0.05\tG\n2\t-999.000000\t0\tG\n3\t0\t0.1\tA\n4\t-0.1\t0.1\tT\n",
    "position,reactivity\n1,0.3\n2,\n3,0\n4,-1e-1\n",
    "1, 0.3\n3, 0\n4, -0.1\n",
    "Probing, day 2\n\nnt;base;value\n4;U;-0,1\n1;G;0,3\n3;A;0\n",
    "# a comment\n1 0,3\n3 0\n4 -0,1\n",
    'reactivity,base,position\n"0,3",G,1\n0,A,3\n-0.1,U,4\n',
    "Nucleotide\tSequence\tModified_rate\tHQ_profile\tNorm_profile\tNorm_stderr\n"
    "1\tG\t0.9\t0.8\t0.3\t0.1\n2\tg\t0.9\tnan\tnan\tnan\n3\tA\t0.9\t0.8\t0\t0.1\n4\tU\t0.9\t0.8\t-0.1\t0.1\n",
]


@pytest.mark.parametrize("text", LAYOUTS, ids=range(len(LAYOUTS)))
def test_every_layout_however_it_was_saved(tmp_path, text):
    for way, save in SAVED_AS.items():
        (tmp_path / "r").write_bytes(save(text))
        np.testing.assert_equal(
            read_reactivities(tmp_path / "r", "GGAUC"), [0.3, np.nan, 0, -0.1, np.nan], way
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 G 0.3\n2 C 0.1\n", "position 2 is C, but G in the sequence"),
        ("6 0.3\n", "position 6 is outside the sequence, 1 to 5"),
        ("0 0.3\n", "position 0 is outside"),
        ("1 0.3\n1 0.4\n", "line 2: position 1 is given twice"),
        ("1 0.3\n2 high\n", "line 2: '2 high'"),
        ("1 inf\n", "line 1"),
        ("0.3\n0.4\n", "2 values without positions, and the sequence has 5"),
        ("1 0.3 0.4 0.5 0.6\n", "line 1"),
        ("position,reactivity\n1,0,3\n", "line 2"),
        (">a\nGGAUC\n", "no reactivities"),
    ],
)
def test_errors(tmp_path, text, message):
    (tmp_path / "r.shape").write_text(text)
    with pytest.raises(InputError, match=f"r.shape: .*{message}"):
        read_reactivities(tmp_path / "r.shape", "GGAUC")


def test_a_file_of_missing_values_gets_a_notice(tmp_path):
    (tmp_path / "r").write_text("1 -999\n2 G\n")
    with pytest.warns(Notice, match="every reactivity is missing"):
        assert np.isnan(read_reactivities(tmp_path / "r", "GG")).all()


@pytest.mark.filterwarnings("ignore::rnagpb.errors.Notice")
def test_damage_gives_values_or_an_input_error(tmp_path):
    rng = random.Random(0)
    for _ in range(1000):
        content = bytearray(rng.choice(LAYOUTS).encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice((0, 1, 9))] = rng.choices(
                b'\n\t ,;"-.e019G\0\xff', k=rng.randint(0, 2)
            )
        (tmp_path / "r").write_bytes(content)
        try:
            values = read_reactivities(tmp_path / "r", "GGAUC")
        except InputError:
            continue
        assert values.shape == (5,) and not np.isinf(values).any()


def test_public_samples(shared):
    folder = shared / "samples" / "sequences"
    [intron] = read_records(folder / "P546.seq")
    assert read_reactivities(folder / "P546.shape", intron.sequence)[[0, -1]].tolist() == [
        0.949369084,
        0.516741206,
    ]
    rows = [line.split() for line in (folder / "16S.1m7.map.txt").read_text().splitlines()]
    values = read_reactivities(folder / "16S.1m7.map.txt", "".join(row[3] for row in rows))
    np.testing.assert_equal(values[:5], [np.nan, np.nan, np.nan, 1.066321, np.nan])
    for name in ("daslab", "hajdin2013"):
        for record in read_records(shared / "data" / "shape" / f"{name}.dbn"):
            values = read_reactivities(
                shared / "data" / "shape" / name / f"{record.id}.shape", record.sequence
            )
            assert np.isfinite(values).any()
