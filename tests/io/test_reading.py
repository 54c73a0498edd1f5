import gzip
import io
import random
from itertools import islice

import numpy as np
import pytest

from rnagpb.errors import InputError, Notice
from rnagpb.io import read_records
from rnagpb.rna.record import Record
from tests.io.examples import (
    BPSEQ_ROWS,
    CT_ROWS,
    EXAMPLES,
    SAVED_AS,
    SEQUENCE,
    STRUCTURE,
    WITH_STRUCTURE,
    read,
    summary,
)

without_notices = pytest.mark.filterwarnings("error::rnagpb.errors.Notice")
ignoring_notices = pytest.mark.filterwarnings("ignore::rnagpb.errors.Notice")


def expected(format):
    return "hp", SEQUENCE, STRUCTURE if format in WITH_STRUCTURE else None


@pytest.mark.parametrize("format", EXAMPLES)
@without_notices
def test_every_format_however_it_was_saved(tmp_path, format):
    for way, save in SAVED_AS.items():
        assert read(tmp_path, save(EXAMPLES[format])) == [expected(format)], way


@pytest.mark.parametrize("format", EXAMPLES)
def test_a_bad_record_costs_no_other(tmp_path, format):
    good = EXAMPLES[format]
    bad = good
    for old, new in (("GGGG", "GGGJ"), ("gggg", "gggj"), ("4 G", "4 J"), ("4 g", "4 j"), ("4\tG", "4\tJ")):
        bad = bad.replace(old, new)
    first, error, last = read(tmp_path, good + bad.replace("G;4;", "J;4;") + good)
    assert first == last == expected(format)
    assert "input.dat: record 2 (hp): 'J' at position 4".lower() in error.lower()


@pytest.mark.parametrize("format", ["dbn", "ct", "fastq"])
def test_standard_input(monkeypatch, format):
    stdin = io.TextIOWrapper(io.BytesIO(gzip.compress(EXAMPLES[format].encode("utf-16"))))
    monkeypatch.setattr("sys.stdin", stdin)
    assert [summary(record) for record in read_records("-")] == [expected(format)]
    assert not stdin.closed


@pytest.mark.parametrize(
    "text",
    ["GGGGAAUUCCCC", "ggggaattcccc\n", "   1 ggggaa uucc 10\n  11 cc\n", "; note\nGGGG AAUU CCCC\n"],
)
@without_notices
def test_bare_and_pasted_sequences(tmp_path, text):
    assert read(tmp_path, text) == [("input", "GGGGAAUUCCCC", None)]


def test_bare_lines_are_joined_only_if_they_look_wrapped(tmp_path):
    with pytest.warns(Notice, match="joined"):
        assert read(tmp_path, "GGGGA\nAAACC\nCC\n") == [("input", SEQUENCE, None)]
    with pytest.warns(Notice, match="one sequence each"):
        assert read(tmp_path, "GGG\nAAAAC\n") == [("input", "GGG", None), ("input_2", "AAAAC", None)]


def test_rnafold_output_without_names(tmp_path):
    block = (
        f"{SEQUENCE}\n{STRUCTURE} ( -5.40)\n{{(((,...)))}} [ -5.6]\n............ {{  0.00 d=3.1}}\n"
        " frequency of mfe structure in ensemble 0.7; ensemble diversity 0.9\n"
    )
    with pytest.warns(Notice, match="the first is read"):
        records = read(tmp_path, block + "AAAA\n.... (  0.00)\n" + block)
    assert [record[1:] for record in records] == [
        (SEQUENCE, STRUCTURE),
        ("AAAA", "...."),
        (SEQUENCE, STRUCTURE),
    ]


@pytest.mark.parametrize(
    ("text", "structure"),
    [
        (">a\n..GGG-AAACCC\n", None),
        (">a\nGGGA\n....\n....\nAACC\nC---\n....\n", None),
        (">a\n-GGG-AAACCC-\n((((....))))\n", "(((...)))"),
        (">a\n-GGG-AAACCC-\n(((...)))\n", "(((...)))"),
    ],
)
def test_gaps_are_removed_with_one_notice(tmp_path, text, structure):
    with pytest.warns(Notice, match="gaps") as notices:
        assert read(tmp_path, text) == [("a", "GGGAAACCC", structure)]
    assert len(notices) == 1


@ignoring_notices
def test_an_alignment_gives_each_row_the_pairs_that_it_has(tmp_path):
    text = (
        "# STOCKHOLM 1.0\na GGGAA\nb G-GAA\n#=GC SS_cons <<<A.\n\na ACCCU\nb ACCC.\n#=GC SS_cons .>>>a\n//\n"
    )
    assert read(tmp_path, text) == [("a", "GGGAAACCCU", "((([..)))]"), ("b", "GGAAACCC", "((...).)")]


@ignoring_notices
def test_masked_bases_are_unknown(tmp_path):
    with pytest.warns(Notice, match="X was read as N"):
        assert read(tmp_path, ">a\nGGXXRYCC\n") == [("a", "GGNNRYCC", None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (">a\nGGG7AACCC\n", "record 1 (a): '7' at position 4 is not a nucleotide"),
        (">a\nGGGAAACCC\nGGG(AACCC\n", "'(' at position 13"),
        (">a\nMKXTAYIAKQRQ\n", "'I' at position 7 is not a nucleotide; is this a protein?"),
        (">a\n", "record 1 (a): the sequence is empty"),
        (">a\nGG&GG&CCCC\n", "3 strands, and at most two"),
        (">a\nGGGG&\n", "strand 2 is empty"),
        (">a\nGGGG&CCCC\n(((&())))\n", "differ in length"),
        ("", "it is empty"),
        ("# only a comment\n", "no sequence"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"PK\x03\x04\x14\0\0\0", "spreadsheet"),
        (gzip.compress(b">a\nGGGAAACCC\n")[:-9], "truncated"),
        (">a\nGGGAAACCC\n(((...))\n", "position 1 of the structure is never closed"),
        (">a\nGGGAAACCC\n((...))\n", "the structure has 7 positions and the sequence has 9"),
        (">a\nGGGAAACCC\n.....\n", "the structure has 5 positions"),
        (";\nhp\nGGGAAACCC\n", "must end in 1"),
        ("@a\nGGGAAACCC\n+\nIII\n", "not valid FASTQ"),
        (EXAMPLES["genbank"].removesuffix("//\n"), "truncated"),
        (EXAMPLES["genbank"].replace("cc cc", "cc"), "length 12, found 10"),
        (f"13 hp\n{CT_ROWS}", "promises 13 nucleotides and 12 rows"),
        (BPSEQ_ROWS.replace("2 G 11", "2 G 10"), "position 2 pairs with 10, but 10 has the partner 3"),
        (BPSEQ_ROWS.replace("5 A 0", "5 A 40"), "position 5 pairs with 40, outside 1 to 12"),
        (BPSEQ_ROWS.replace("5 A 0\n", ""), "position 5 is missing"),
        ("1 A 0\n2 A 0\n3 A\n", "'3 A' is malformed"),
        ("1 A 0\n2 A ?\n3 A 0\n", "'2 A ?' is malformed"),
        (EXAMPLES["tsv"].replace("#a", "zz"), "'zz' at position 1 is not a conformer"),
        (EXAMPLES["tsv"].replace("-65.5", "inf"), "'inf' in row 1 is no value for alpha"),
        (EXAMPLES["json"].replace('"version": 1', '"version": 2'), "version 2 of the JSON format"),
        (EXAMPLES["json"].replace("12,", "Infinity,"), "not a finite number"),
        ('{"length": 4, "labels": ["a"]}', "not written by rnagpb"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else None,
)
def test_errors_name_the_file_and_the_cause(tmp_path, content, message):
    [error] = read(tmp_path, content)
    assert error.startswith(str(tmp_path / "input.dat")) and message in error


def test_a_missing_file_and_a_folder_are_errors(tmp_path):
    for path in (tmp_path / "absent.fa", tmp_path):
        [error] = read_records(path)
        assert isinstance(error, InputError) and f"{path}: cannot be read" in str(error)


@pytest.mark.parametrize(("format", "cut"), [("ct", "   12  ENERGY\n"), ("json", None)])
def test_a_file_cut_between_records_is_noticed(tmp_path, format, cut):
    record, error = read(tmp_path, EXAMPLES[format] + cut if cut else EXAMPLES[format].removesuffix("]}\n"))
    assert record == expected(format) and isinstance(error, str)


@ignoring_notices
def test_a_bad_structure_does_not_matter_when_only_the_sequence_is_wanted(tmp_path):
    assert read(tmp_path, ">a\nGGGAAACCC\n((xx.|)\n", structures=False) == [("a", "GGGAAACCC", None)]


@ignoring_notices
@pytest.mark.parametrize("format", EXAMPLES)
def test_damage_gives_records_or_errors_and_never_silence(tmp_path, format):
    rng = random.Random(format)
    path = tmp_path / "damaged"
    scraps = [
        *(bytes([byte]) for byte in b'\n\t >#;@+-.()[]{}",:019AGx\0\xff'),
        b"9" * 5000,
        b"//\n",
        "²".encode(),
    ]
    for _ in range(150):
        content = bytearray(2 * EXAMPLES[format].encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice((0, 1, 1, 8, 1000))] = rng.choice((b"", rng.choice(scraps)))
        path.write_bytes(content)
        results = list(read_records(path))
        assert results, content
        for record in results:
            if isinstance(record, Record):
                assert set(record.sequence) <= set("ACGURYSWKMBDHVN") and record.id
                if record.partners is not None:
                    paired = np.flatnonzero(record.partners >= 0)
                    assert len(record.partners) == len(record)
                    assert (record.partners[record.partners[paired]] == paired).all()


@pytest.mark.parametrize("format", EXAMPLES)
def test_records_stream(monkeypatch, format):
    stream = io.BytesIO(EXAMPLES[format].encode() * 20_000)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(stream))
    assert [summary(record) for record in islice(read_records("-"), 20)] == [expected(format)] * 20
    assert stream.tell() < 50_000


def test_a_record_of_100000_nucleotides(tmp_path):
    record = ("long", "GGGAAACCCA" * 10_000, "(((...)))." * 10_000)
    assert read(tmp_path, ">{}\n{}\n{}\n".format(*record)) == [record]


@ignoring_notices
@pytest.mark.parametrize(
    ("name", "count", "length", "pairs"),
    [
        ("AllSub_without_options_OK.ct", 4, 18, 4),
        ("CYVaV_structure.ct", 1, 180, 56),
        ("Fold_minimum_free_energy_option_OK.ct", 1, 76, 21),
        ("P546.seq", 1, 155, None),
        ("TPP_riboswitch,_E._coli.ct", 1, 79, 22),
        ("alignment_stockholm.stk", 3, 84, 20),
        ("bpRNA_PDB_650.bpseq", 1, 71, 29),
        ("bpRNA_PDB_650.st", 1, 71, 29),
        ("bpRNA_RFAM_37138.db", 1, 100, 15),
        ("cor6_6.gb", 6, 513, None),
        ("d.16.a.H.volcanii.ct.txt", 1, 1474, 458),
        ("d.5.a.H.marismortui.bpseq", 1, 122, 38),
        ("example.fastq", 3, 25, None),
        ("f002", 3, 633, None),
        ("rfam1.seed.txt", 3, 205, 45),
        ("rfam2.seed.txt", 13, 145, 23),
        ("rnafold.fasta", 3, 100, None),
        ("rnafold.fasta.mfe.gold", 3, 100, 26),
        ("rnafold.small.pf.gold", 50, 100, 26),
    ],
)
def test_public_samples(shared, name, count, length, pairs):
    records = list(read_records(shared / "samples" / "sequences" / name))
    assert len(records) == count and all(isinstance(record, Record) for record in records)
    first = records[0]
    assert (len(first), None if first.partners is None else (first.partners >= 0).sum() // 2) == (
        length,
        pairs,
    )


@ignoring_notices
@pytest.mark.parametrize(
    ("name", "count"), [("pairs/rivas_trainseta.dbn.gz", 3166), ("torsions/test.tsv.gz", 174)]
)
def test_reference_sets_lose_no_record(shared, name, count):
    assert [type(record) for record in read_records(shared / "data" / name)] == [Record] * count


def test_coordinates_are_named_after_the_file(shared, tmp_path):
    (tmp_path / "run.2.pdb.gz").symlink_to(shared / "data" / "coordinates" / "2KOC_A.pdb.gz")
    [record] = read_records(tmp_path / "run.2.pdb.gz")
    assert summary(record) == ("run.2_A", "GGCACUUCGGUGCC", "(((((....)))))")
