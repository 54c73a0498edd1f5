"""Files as labs bring them: spreadsheets, other programs' output, odd encodings and huge records."""

import gzip
import io
import tracemalloc
import zipfile

import openpyxl
import pytest

from rnagpb.errors import InputError, Notice
from rnagpb.io import read_records
from rnagpb.io.reading import read_typed
from tests.io.examples import CT_ROWS, PARTNERS, SAVED_AS, SEQUENCE, STRUCTURE, read, summary

OTHER = "GCGAAAGCUU"
TWO = [("WT", SEQUENCE, None), ("mut", OTHER, None)]
pytestmark = pytest.mark.filterwarnings("error::rnagpb.errors.Notice")


@pytest.mark.parametrize(
    "text",
    [
        "id,sequence\nWT,{}\nmut,{}\n",
        "WT\t{}\nmut\t{}\n",
        "WT {}\nmut {}\n",
        "WT, {}\nmut, {}\n",
        "Sequences of May;;\n;;\nNo.;Oligo name;Sequence (5'-3');Tm\n1;WT;{};55,1\n;;;\n2;mut;5'-{}-3';60\n",
        "sep=;\nseq;name\n{};WT\n{};mut\n",
        '"","name","seq"\n"1","WT","{}"\n"2","mut","{}"\n',
        '"name" "seq"\n"1" "WT" "{}"\n"2" "mut" "{}"\n',
        ",name,sequence\n0,WT,{}\n1,mut,{}\n",
        '#name\tsequence\tnote\nWT\t{}\t"two\nlines"\nmut\t{}\n',
        "| Name | Sequence |\n|---|---|\n| WT | {} |\n| mut | {} |\n",
        "id,primer,sequence\nWT,ACGUACGU,{}\nmut,ACGUACGA,{}\n",
        '>WT,,\n{},,\n">mut second, better",,\n"{}",,\n',
        ">WT\t{}\n>mut\t{}\n",
        ">WT\n{}\n>mut\n{}\n@\n",
    ],
    ids=range(15),
)
def test_names_and_sequences_however_they_were_laid_out(tmp_path, text):
    for way in ("plain", "utf-16", "trailing spaces"):
        assert read(tmp_path, SAVED_AS[way](text.format(SEQUENCE, OTHER))) == TWO, way


def test_names_on_lines_of_their_own(tmp_path):
    with pytest.warns(Notice, match="names"):
        assert read(tmp_path, f"WT\n{SEQUENCE}\nmut\n{OTHER}\n") == TWO


def test_between_spaces_a_name_may_be_two_words_and_a_sequence_in_blocks(tmp_path):
    records = read(tmp_path, f"WT {SEQUENCE}\nmy rna {OTHER}\nsplit GGGGA AAACC CC {STRUCTURE}\n")
    assert records == [TWO[0], ("my_rna", OTHER, None), ("split", SEQUENCE, STRUCTURE)]


def test_a_name_may_be_bases_and_a_shifted_row_is_an_error(tmp_path):
    assert read(tmp_path, f"GAAA\t{SEQUENCE}\n") == [("GAAA", SEQUENCE, None)]
    assert "wrong column" in read(tmp_path, f"id,sequence\nWT,{SEQUENCE}\nmut,a,{OTHER}\n")[1]


def test_a_header_of_unknown_words_is_reported(tmp_path):
    with pytest.warns(Notice, match="'Sample,RNA' was taken as a heading"):
        assert read(tmp_path, f"Sample,RNA\nWT,{SEQUENCE}\nmut,{OTHER}\n") == TWO


def test_a_bad_first_row_is_not_taken_for_a_header(tmp_path):
    error, *good = read(tmp_path, f"p\tMKLVFFAEDVGSNKGAIIGLMVGGVV\nWT\t{SEQUENCE}\nmut\t{OTHER}\n")
    assert "record 1 (p)" in error and good == TWO


def test_numbers_are_names_unless_they_count_the_bases(tmp_path):
    assert read(tmp_path, f"1\t{SEQUENCE}\n2\t{OTHER}\n") == [("1", SEQUENCE, None), ("2", OTHER, None)]
    assert read(tmp_path, f"1\t{SEQUENCE}\n13\t{OTHER}\n") == [("input", SEQUENCE + OTHER, None)]


def test_a_table_may_have_structures_or_only_sequences(tmp_path):
    assert read(tmp_path, f"id,sequence,structure\na,{SEQUENCE},{STRUCTURE}\n") == [
        ("a", SEQUENCE, STRUCTURE)
    ]
    assert [record[1] for record in read(tmp_path, "sequence\nGGGAAACCC\nGCGAAACGC\n")] == [
        "GGGAAACCC",
        "GCGAAACGC",
    ]


@pytest.mark.parametrize("text", ["GGGGAA AACC\nCC\n", "1 GGGGAAAA\n20 CCCC 3\n", "GGGGAA\nAACCCC 5\n"])
def test_nothing_is_joined_without_a_notice(tmp_path, text):
    with pytest.warns(Notice, match="joined"):
        assert read(tmp_path, text) == [("input", SEQUENCE, None)]


def test_a_workbook_is_read_from_its_sheet_of_data(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Ordered in May"])
    sheet = workbook.create_sheet("oligos")
    for row in (
        ["Order 7"],
        [],
        [None, "Name", "Sequence", "nmol"],
        [None, "WT", SEQUENCE, 2.5],
        [None, "mut", OTHER],
    ):
        sheet.append(row)
    workbook.save(content := io.BytesIO())
    with pytest.warns(Notice, match="2 sheets; only 'oligos'"):
        assert read(tmp_path, content.getvalue()) == TWO


def zipped(member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(member, SEQUENCE)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            f"name,sense,antisense\na,{SEQUENCE},{OTHER}\n",
            "cannot be told among 'name', 'sense', 'antisense'",
        ),
        ("id,sequence\n", "no rows"),
        (f">all\nWT {SEQUENCE}\nmut {OTHER}\n", "seems to hold a name"),
        (f"@HD\tVN:1.6\nr\t0\tc\t1\t60\t12M\t*\t0\t0\t{SEQUENCE}\t*\n", "SAM"),
        (f"r\t4\t*\t0\t0\t*\t*\t0\t0\t{SEQUENCE}\t*\n", "SAM"),
        (f"##maf version=1\na score=1\ns hg.1 0 12 + 99 {SEQUENCE}\n", "MAF"),
        ("chr1\tsrc\tgene\t1\t90\t.\t+\t.\tID=a\n", "GFF"),
        (f"##gff-version 3\nc\ts\tgene\t1\t9\t.\t+\t.\tID=a\n##FASTA\n>c\n{SEQUENCE}\n", "GFF"),
        ("chr1\t100\t200\tpeak\t0\t+\n", "BED"),
        ("1\t100\t200\n1\t300\t400\n", "BED"),
        ("##fileformat=VCFv4.2\n", "VCF"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("1 0.25\n2 0.5\n", "reactivities"),
        ("{\\rtf1\\ansi GGGAAACCC}", "RTF"),
        (zipped("word/document.xml"), "Word"),
        (zipped("a.fa"), "zip archive"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Excel or Word"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, content, message):
    [error] = read(tmp_path, content)
    assert message in error and "protein" not in error


def test_a_table_of_reactivities_gives_its_bases(tmp_path):
    rows = "".join(f"{at}\t0.5\t0.1\t{base}\n" for at, base in enumerate(SEQUENCE, 1))
    with pytest.warns(Notice, match="read for its bases"):
        assert read(tmp_path, rows) == [("input", SEQUENCE, None)]
    assert "give it to --shape" in read(tmp_path, rows.replace("2\t0.5\t0.1\tG\n", ""))[0]


def test_two_structures_may_share_a_sequence(tmp_path):
    with pytest.warns(Notice, match="sequence of the record before"):
        records = read(tmp_path, f">a\n{SEQUENCE}\n{STRUCTURE}\n>b\n.(((....))).\n>c\n............\n")
    assert records == [("a", SEQUENCE, STRUCTURE), ("b", SEQUENCE, ".(((....)))."), ("c", SEQUENCE, "." * 12)]


def test_contrafold_and_quadruplexes(tmp_path):
    assert read(tmp_path, f">a\n{SEQUENCE}\n>structure\n{STRUCTURE}\n") == [("a", SEQUENCE, STRUCTURE)]
    assert read(tmp_path, f">WT\n{SEQUENCE}\n>structure\n{OTHER}\n")[1] == ("structure", OTHER, None)
    assert read(tmp_path, ">q\nGGAGGAGGAGG\n++.++.++.+~ (-5.00)\n") == [("q", "GGAGGAGGAGG", "." * 11)]


def test_rnalfold(tmp_path):
    text = ">a\n.(...). ( -0.10)   14\n.(((....))). ( -3.00)    1\n"
    text += f"{STRUCTURE}. ( -5.40)    1\n{SEQUENCE}AAGAAACA\n ( -5.50)\n"
    with pytest.warns(Notice, match="RNALfold"):
        assert read(tmp_path, text) == [("a", SEQUENCE + "AAGAAACA", STRUCTURE + "..(...).")]


@pytest.mark.parametrize(
    "line", ["xxxx........", "x" * 12, "xxxx", "((|x....<.))", ">...........", "<<<........."]
)
def test_a_constraint_is_never_sequence(tmp_path, line):
    with pytest.warns(Notice, match="not used without -C"):
        assert read(tmp_path, f">a\n{SEQUENCE}\n{line}\n>b\n{OTHER}\n") == [
            ("a", SEQUENCE, None),
            ("b", OTHER, None),
        ]
    records = read_records(tmp_path / "input.dat", structures=False, constraints=True)
    assert [record.constraint for record in records] == [line, None]


def test_constraints_without_names(tmp_path):
    (tmp_path / "c").write_text(f"{SEQUENCE}\n{'x' * 12}\nGGG&CCC\n(((&)))\n")
    records = read_records(tmp_path / "c", structures=False, constraints=True)
    assert [(each.sequence, each.constraint) for each in records] == [
        (SEQUENCE, "x" * 12),
        ("GGG&CCC", "(((&)))"),
    ]


@pytest.mark.parametrize(
    "line", ["[mG][mG][mG][mG][mA][mA][mA][mA][mC][mC][mC][mC]", "GGGG(m6A)AAACCCC", "/5HEX/GGGGAAAACCCC"]
)
def test_marks_are_not_taken_for_a_structure(tmp_path, line):
    with pytest.warns(Notice, match="modified bases"):
        assert read(tmp_path, f">a\n{line}\n{STRUCTURE}\n") == [("a", SEQUENCE, STRUCTURE)]


def only_record(tmp_path, text):
    (tmp_path / "one").write_text(text)
    [record] = read_records(tmp_path / "one")
    return record


def ct_text(shift=0, own_shift=0):
    rows = zip(range(1 + shift, 13 + shift), SEQUENCE, PARTNERS, strict=True)
    return "12 hp\n" + "".join(
        f"{at} {base} {at - 1} {at + 1} {partner and partner + shift} {at + own_shift}\n"
        for at, base, partner in rows
    )


@pytest.mark.parametrize("text", [ct_text(shift=40), ct_text(own_shift=40)], ids=["offset", "section"])
def test_a_ct_file_keeps_its_numbers(tmp_path, text):
    record = only_record(tmp_path, text)
    assert (record.structure, record.first_residue, record.circular) == (STRUCTURE, 41, False)
    assert len(read(tmp_path, text + text + ct_text(shift=52))) == 3


def test_a_ct_file_keeps_its_circle_and_its_strands(tmp_path):
    assert only_record(
        tmp_path, "12 hp\n" + CT_ROWS.replace("G 0 2", "G 12 2").replace("11 0 1", "11 1 1")
    ).circular
    assert only_record(tmp_path, "12 hp\n" + CT_ROWS.replace("7 A 6", "7 A 0")).structure == "((((..&..))))"
    with pytest.warns(Notice, match="linker"):
        linked = "12 hp\n" + CT_ROWS.replace("5 A", "5 I").replace("6 A", "6 I").replace("7 A", "7 I")
        assert summary(only_record(tmp_path, linked)) == ("hp", "GGGG&ACCCC", "((((.))))")


@pytest.mark.parametrize(
    ("name", "encoding"), [("петля_2", "cp1251"), ("ステムループ", "cp932"), ("Löwe", "cp1252")]
)
def test_a_name_in_a_legacy_encoding(tmp_path, name, encoding):
    with pytest.warns(Notice, match="not UTF-8"):
        assert read(tmp_path, f">{name}\nGGGGAAAACCCC\n".encode(encoding)) == [(name, SEQUENCE, None)]


def test_a_misleading_extension_does_not_matter(tmp_path):
    (tmp_path / "plain.gz").write_text(SEQUENCE)
    assert [record.sequence for record in read_records(tmp_path / "plain.gz")] == [SEQUENCE]


def test_a_file_name_is_not_folded():
    [error] = read_typed(["trna.dat"], "-s")
    assert isinstance(error, InputError) and "name of a file" in str(error)


def test_dna_is_marked():
    assert [record.written_as_dna for record in read_typed(["acgt", "ACGU", "ACG"], "-s")] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("lines", "width", "message"), [(1, 30_000_000, "line is longer"), (30_000, 1000, "limit of")]
)
def test_a_huge_record_is_refused_in_bounded_memory_and_costs_no_other(
    tmp_path, monkeypatch, lines, width, message
):
    monkeypatch.setattr("rnagpb.io.source.LONGEST_LINE", 2_000_000)
    monkeypatch.setattr("rnagpb.io.formats.fasta_lines.MOST_BASES", 1_000_000)
    content = gzip.compress(b">big\n" + (b"A" * width + b"\n") * lines + f">WT\n{SEQUENCE}\n".encode(), 1)
    tracemalloc.start()
    try:
        error, record = read(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 15_000_000
    finally:
        tracemalloc.stop()
    assert "input.dat: record 1 (big)" in error and message in error and record == TWO[0]
