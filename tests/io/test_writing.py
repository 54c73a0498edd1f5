import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.io import read_records, write_records
from rnagpb.rna.elements import to_forgi
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket, partners_of
from tests.io.examples import SEQUENCE, STRUCTURE, summary

IDS = [
    "a",
    "a",
    "X1.1/5-13",
    "../x",
    "=1+1",
    "'=1",
    "$a_{$",
    "<b>",
    'say"hi"',
    "#1",
    "12",
    "é",
    "NA",
    "a,b;c",
    "...",
    "<>",
    "structure",
    "sequence",
    "GGGAAACCC",
]
AUTHORS = ("residue_numbers", "residue_names")
BACKBONE = ("conformers", "angles", "suiteness", "break_before", "paired_other_chain", *AUTHORS)
KEPT = {
    "fasta": ("description",),
    "dbn": ("description", "partners"),
    "ct": ("description", "partners"),
    "bpseq": ("description", "partners"),
    "text": ("description", "partners", "conformers"),
    "tsv": ("partners", *BACKBONE),
    "csv": ("partners", *BACKBONE),
    "json": ("description", "partners", *BACKBONE),
}
HAIRPIN = Record("hp", SEQUENCE, parse_dot_bracket(STRUCTURE))


def random_record(rng, name):
    length = rng.choice([1, 2, 15, 90])
    pairs = rng.permutation(length)[: 2 * rng.integers(length // 2 + 1)].reshape(-1, 2)
    angles = rng.integers(-1799, 1801, (length, 9)) / 10
    angles[1:][rng.random((length - 1, 9)) < 0.2] = np.nan
    return Record(
        name,
        "".join(rng.choice(list("ACGUN"), length)),
        partners_of(length, pairs),
        str(rng.choice(["", "two words"])),
        tuple(rng.choice([*CONFORMERS, "__", "!!"], length).tolist()),
        angles,
        rng.random(length) < 0.2,
        rng.random(length) < 0.2,
        tuple(f"{at - 3}{rng.choice(['', 'A'])}" for at in range(length)),
        tuple(rng.choice(["G", "PSU", "5MC", "NA", "+U"], length).tolist()),
        np.where(np.arange(length) == 1, np.nan, rng.integers(1001, size=length) / 1000),
    )


@pytest.mark.parametrize("format", KEPT)
def test_every_format_reads_back(tmp_path, format):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        records = [random_record(rng, name) for name in rng.permutation(IDS).tolist()]
        write_records(records, tmp_path / "out", format=format)
        for written, found in zip(records, read_records(tmp_path / "out"), strict=True):
            assert isinstance(found, Record), found
            for name in ("id", "sequence", *KEPT[format]):
                np.testing.assert_equal(getattr(found, name), getattr(written, name), name)


@pytest.mark.parametrize("format", ["text", "tsv", "csv", "json"])
def test_what_is_unknown_stays_unknown(tmp_path, format):
    write_records([Record("a", "GC")], tmp_path / "out", format=format)
    [found] = read_records(tmp_path / "out")
    assert all(getattr(found, name) is None for name in ("partners", *BACKBONE))


KNOT = parse_dot_bracket("((.[[.)).]].")
MOLECULES = {
    "two strands": Record("m", "GGACC&ACCAGGA", KNOT),
    "three strands": Record("m", "GGACC&ACCA&GGA", KNOT),
    "a circle": Record("m", "GGACCACCAGGA", KNOT, "a ring", circular=True),
    "numbered": Record("m", "GGACCACCAGGA", KNOT, first_residue=101),
    "through zero": Record("m", "GGACCACCAGGA", KNOT, first_residue=-3),
    "from zero": Record("m", "GGACCACCAGGA", KNOT, first_residue=0, circular=True),
}


@pytest.mark.parametrize("format", [name for name in KEPT if name != "fasta"])
@pytest.mark.parametrize("kind", MOLECULES)
def test_every_kind_of_molecule_reads_back_or_is_refused_by_name(tmp_path, format, kind):
    written = replace(MOLECULES[kind], conformers=("1a", "1c", *["1a"] * 3, "__", *["1a"] * 6))
    if format == "bpseq" and "strands" in kind:
        with pytest.raises(InputError, match="BPSEQ cannot hold two strands"):
            write_records([written], tmp_path / "out", format=format)
        return
    for count in (1, 2):
        write_records([written] * count, tmp_path / "out", format=format)
        found = list(read_records(tmp_path / "out"))
        assert len(found) == count and isinstance(found[-1], Record), found
        for name in ("sequence", "structure", "circular", "first_residue", *{"conformers"} & {*KEPT[format]}):
            assert getattr(found[-1], name) == getattr(written, name), name


def test_one_header_serves_one_strand_and_two_in_the_users_numbers(tmp_path):
    write_records([HAIRPIN, replace(MOLECULES["two strands"], first_residue=11)], tmp_path / "a.tsv")
    row = list(csv.DictReader((tmp_path / "a.tsv").read_text().splitlines(), delimiter="\t"))[12 + 6]
    assert list(row)[-2:] == ["strand", "strand_position"]
    assert [row[name] for name in ("position", "partner", "strand", "strand_position")] == [
        "17",
        "12",
        "2",
        "2",
    ]


@pytest.mark.parametrize("format", ["tsv", "csv", "json"])
def test_chain_model_and_probabilities_read_back(tmp_path, format):
    own = np.where(HAIRPIN.partners < 0, 0.9, 0.75)
    pairs = np.array([0, 1, 2, 3, 4]), np.array([11, 10, 9, 8, 9]), np.array([0.75] * 4 + [0.125])
    table = np.tile(np.r_[0.75, 0.25, np.zeros(len(CONFORMERS) - 2)], (12, 1))
    table[0] = np.nan
    stored = {"partner_probability": own, "conformer_probability": table[:, 0], "syn_probability": own / 5}
    written = replace(
        HAIRPIN, chain="B", model_number=3, pair_list=pairs, conformer_probabilities=table, **stored
    )
    write_records([written], tmp_path / "out", format=format)
    [found] = read_records(tmp_path / "out")
    assert (found.chain, found.model_number) == ("B", 3)
    for name, values in stored.items():
        np.testing.assert_allclose(getattr(found, name), values)
    np.testing.assert_equal(found.pair_list, pairs if format == "json" else tuple(part[:4] for part in pairs))
    np.testing.assert_equal(found.conformer_probabilities, table if format == "json" else None)


def test_a_title_like_an_energy_reads_back_from_ct(tmp_path):
    write_records([replace(HAIRPIN, id="dG", description="= 5")], tmp_path / "a.ct")
    [found] = read_records(tmp_path / "a.ct")
    assert (found.id, found.description) == ("dG", "= 5")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"partners": np.array([11, *[-1] * 11])}, "position 1 pairs with 12, but 12 has no partner"),
        ({"partners": np.array([40, *[-1] * 11])}, "outside 1 to 12"),
        ({"conformers": ("1a",)}, "conformers has 1 rows"),
    ],
)
def test_a_record_that_contradicts_itself_is_not_written(tmp_path, fields, message):
    with pytest.raises(InputError, match=f"hp: .*{message}"):
        write_records([replace(HAIRPIN, **fields)], tmp_path / "a.ct")


def test_an_extension_that_is_not_written_gets_a_notice(tmp_path):
    with pytest.warns(Notice, match="written as text, and not as the pdb"):
        write_records([HAIRPIN], tmp_path / "a.pdb")


def test_the_extension_chooses_format_and_compression(tmp_path):
    write_records([HAIRPIN], tmp_path / "a.CT")
    assert (tmp_path / "a.CT").read_text().startswith("   12  hp\n    1 G       0    2   12    1\n")
    for name, magic in (("a.ct.gz", b"\x1f\x8b"), ("a.ct.bz2", b"BZh"), ("a.ct.xz", b"\xfd7z")):
        write_records([HAIRPIN], tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(magic)
        assert [summary(record) for record in read_records(tmp_path / name)] == [summary(HAIRPIN)]


def test_ids_are_no_formulas_and_angles_stay_in_range(tmp_path):
    record = replace(HAIRPIN, id="=1+1", angles=np.tile([-179.99, -0.01, *[np.nan] * 7], (12, 1)))
    write_records([record], tmp_path / "a.tsv")
    row = next(csv.DictReader((tmp_path / "a.tsv").read_text().splitlines(), delimiter="\t"))
    assert [row[name] for name in ("id", "alpha", "beta", "gamma")] == ["'=1+1", "180.0", "0.0", ""]


@pytest.mark.parametrize("count", [0, 1, 3])
def test_json_is_one_document_and_survives_a_new_layout(tmp_path, count):
    write_records([HAIRPIN] * count, tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    assert (document["version"], len(document["records"])) == (1, count)
    for indent in (None, 2) if count else ():
        (tmp_path / "b.json").write_text(json.dumps(document, indent=indent, sort_keys=True))
        assert [summary(record) for record in read_records(tmp_path / "b.json")] == [summary(HAIRPIN)] * count


def test_a_stored_version_1_result_still_reads():
    [record] = read_records(Path(__file__).parent / "data" / "version_1.json")
    assert summary(record) == ("uucg", "GGCACUUCGGUGCC", "(((((....)))))")
    assert record.conformers[6:9] == ("1z", "2[", "6n")
    assert record.angles.shape == (14, 9) and np.isnan(record.angles[0, 0])


def test_what_cannot_be_written_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="no structure"):
        write_records([HAIRPIN, Record("a", "GC")], tmp_path / "a.ct")
    with pytest.raises(OptionError, match="xml"):
        write_records([HAIRPIN], tmp_path / "a.ct", format="xml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("format", "loader"), [("ct", "from_ct_string"), ("bpseq", "from_bpseq_str"), ("dbn", "from_fasta_text")]
)
def test_forgi_loads_the_output(tmp_path, format, loader):
    pytest.importorskip("forgi")
    record = Record("knot", "GGGAACCAACCCAAGGA", parse_dot_bracket("(((..[[..)))..]]."))
    write_records([record], tmp_path / "out", format=format)
    graph = getattr(type(to_forgi("A", ".")), loader)((tmp_path / "out").read_text())
    graph = graph[0] if format == "dbn" else graph
    assert (str(graph.seq), graph.to_pair_table()[1:]) == (record.sequence, (record.partners + 1).tolist())
