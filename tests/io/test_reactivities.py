import pickle
import random
import warnings

import numpy as np
import pytest

from rnagpb.errors import InputError, Notice
from rnagpb.io import read_profiles, read_reactivities, read_records
from rnagpb.rna.record import Record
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
    "position\tcoverage\treactivity\n1\t900\t0.3\n2\t900\t\n3\t900\t0\n4\t900\t-0.1\n",
    "Read depth,SHAPE reactivity,Std. error,Nucleotide,Note\n"
    "70,0.3,0.1,G1,rep 2\n80,0,0.1,A3,\n90,-0.1,0,U4,ok\n",
    '"pos" "norm"\n"1" 1 0.3\n"2" 2 NA\n"3" 3 0\n"4" 4 -0.1\n',
    ",base,reactivity\n0,G,0.3\n1,G,\n2,A,0\n3,U,-0.1\n4,C,\n",
    "position,DMS,SHAPE\n1,9,0.3\n3,9,0\n4,9,-0.1\n",
    "1 0.3 checked twice\n3 0\n4 -0.1 lane 2\n",
    "0.3\nNA\n0\n-0.1\n-999\n",
    "reactivity\n0,3\nNA\n0\n-0,1\nNA\n",
    "0.3,nan,0,-0.1,nan\n",
    "G 0.3\nG nan\nA 0\nU -0.1\nC nan\n",
    "1 G e1 0.3\n2 G e1 nan\n3 A e1 0\n4 U e1 -0.1\n",
    '<?xml version="1.0"?>\n<data><transcript id="t">\n<sequence>\nGGA\nTC\n</sequence>\n'
    "<reactivity>\n0.3,NaN,0,\n-0.1,NaN\n</reactivity></transcript></data>\n",
    "RDAT_VERSION 0.34\nNAME t\nSEQUENCE GGAUC\nOFFSET 10\nSEQPOS G11 A13 U14\n"
    "ANNOTATION_DATA:1 modifier:DMS\nANNOTATION_DATA:2 modifier:1M7\n"
    "REACTIVITY:1 9 9 9\nREACTIVITY:2 0.3 0 -0.1\nREACTIVITY_ERROR:2 1 1 1\n",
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
        ("1 G 5\n2 G 0\n3 A 0\n4 U 0\n5 C 1\n", r"a structure \(BPSEQ\)"),
        ("1,0,95\n2,1,20\n", "ambiguous"),
        ("1 900 0.3\n2 800 0.1\n", "ambiguous"),
        ("position,day 1,day 2\n1,0.3,0.2\n", "cannot be told among 'position', 'day 1', 'day 2'"),
        ("position,depth\n1,900\n", "cannot be told among 'position', 'depth'"),
        (
            '<!DOCTYPE d [<!ENTITY a "0.1">]>\n<d><transcript><reactivity>&a;</reactivity></transcript></d>',
            "entities",
        ),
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


def profile_of(profiles, name, sequence="GAC", **fields):
    values = pickle.loads(pickle.dumps(profiles)).along(Record(name, sequence, **fields))
    return None if values is None else np.nan_to_num(values, nan=-1).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "id,position,reactivity\na,1,0.1\nb,1,0.7\na,3,0.3\nb,2,0.8\n",
        "a 1 0.1\na 3 0.3\nb 1 0.7\nb 2 0.8\n",
        "id\treagent\treactivities\na\t2A3\t0.1,,0.3\na\tDMS\t9,9,9\nb\t1M7\t0.7,0.8,\n",
        "sequence_id,sequence,reactivity_0001,reactivity_0002,reactivity_0003,reactivity_0004\n"
        "a,GAC,0.1,,0.3,\nb,GAC,0.7,0.8,,\n",
        ">a\n1 0.1\n3 0.3\n>b\n1 0.7\n2 0.8\n",
    ],
    ids=range(5),
)
def test_the_profiles_of_a_table_are_matched_by_id(tmp_path, text):
    (tmp_path / "table").write_text(text)
    profiles = read_profiles(tmp_path / "table")
    assert not profiles.is_single and profile_of(profiles, "c") is None
    assert (profile_of(profiles, "a"), profile_of(profiles, "b")) == ([0.1, -1, 0.3], [0.7, 0.8, -1])


def test_columns_may_be_named_after_records(tmp_path):
    (tmp_path / "table").write_text("position,a,b\n1,0.1,0.7\n2,,0.8\n3,0.3,\n")
    profiles = read_profiles(tmp_path / "table")
    assert (profile_of(profiles, "a"), profile_of(profiles, "b", "GA")) == ([0.1, -1, 0.3], [0.7, 0.8])


def test_of_several_rdat_profiles_the_first_with_the_sequence_is_used(tmp_path):
    notes = "ANNOTATION_DATA:1 mutation:G1C\nANNOTATION_DATA:2 mutation:WT\n"
    values = "".join(f"REACTIVITY:{row} 0.{row} 0\n" for row in (1, 2, 3))
    (tmp_path / "r").write_text(f"RDAT_VERSION 0.34\nNAME x\nSEQUENCE GAC\nSEQPOS 1 2\n{notes}{values}")
    profiles = read_profiles(tmp_path / "r")
    with pytest.warns(Notice, match="2 profiles of one RNA"):
        assert profile_of(profiles, "mine") == [0.2, 0, -1]
    assert (
        profile_of(profiles, "x_G1C", "CAC") == [0.1, 0, -1] and profile_of(profiles, "other", "UUU") is None
    )


def test_a_bad_profile_costs_no_other(tmp_path):
    (tmp_path / "table").write_text("id,position,reactivity\na,1,high\nb,1,0.7\nb,2,0.1\n")
    profiles = read_profiles(tmp_path / "table")
    assert profile_of(profiles, "b") == [0.7, 0.1, -1]
    with pytest.raises(InputError, match="table: line 2"):
        profile_of(profiles, "a")


def test_the_files_of_a_folder_are_matched_by_name(tmp_path):
    files = {
        "a.shape": "1 0.1",
        "a.dms": "1 0.2",
        "a.fa": ">a\nGAC",
        "X1.1.map": "1 0.3",
        "b_profile.txt": "1 0.4",
    }
    for name, text in (files | {"c_5-13": "1 0.5", "d.txt": "1 0.1", "d.csv": "1,0.2"}).items():
        (tmp_path / name).write_text(text)
    profiles = read_profiles(tmp_path)
    assert [profile_of(profiles, name)[0] for name in ("a", "X1.1", "b", "c/5-13")] == [0.1, 0.3, 0.4, 0.5]
    assert profile_of(read_profiles(tmp_path, "dms"), "a")[0] == 0.2
    assert profile_of(profiles, "X1") is None and profile_of(profiles, "../a/b") is None
    with pytest.raises(InputError, match="each named after this record"):
        profile_of(profiles, "d")


def test_positions_follow_the_numbering_that_fits_and_cover_both_strands(tmp_path):
    for first in (1, 41):
        (tmp_path / "r").write_text(f"{first} G 0.1\n{first + 2} C 0.3\n")
        profiles = read_profiles(tmp_path / "r")
        assert profiles.is_single and profile_of(profiles, "any", "GA&C", first_residue=41) == [0.1, -1, 0.3]
    with pytest.raises(InputError, match="position 41 is outside the sequence, 11 to 13"):
        profile_of(profiles, "any", first_residue=11)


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


@pytest.mark.parametrize("misspelt", [1, 4, 9])
def test_a_row_with_a_misspelt_id_is_noticed(tmp_path, misspelt):
    def table(misspelt):
        rows = [f"{'Wt' if k == misspelt else 'WT'},{k},0.{k}" for k in range(1, 10)]
        rows += [f"mutant,{k},0.5" for k in range(1, 10) if k != 3]
        (tmp_path / "all.csv").write_text("\n".join(["id,position,reactivity", *rows]))
        return read_profiles(tmp_path / "all.csv")

    with pytest.warns(Notice, match=f"WT has no row for position {misspelt}, but Wt has"):
        table(misspelt).along(Record("WT", "GGGAAACCC"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.isnan(table(None).along(Record("mutant", "GGGAAACCC"))).sum() == 1
