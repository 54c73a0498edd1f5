"""Small files of every format that is read, and ways to save them."""

import bz2
import gzip
import lzma

from rnagpb.errors import InputError
from rnagpb.io import read_records
from rnagpb.rna.structure import to_dot_bracket

SEQUENCE = "GGGGAAAACCCC"
STRUCTURE = "((((....))))"
PARTNERS = [12, 11, 10, 9, 0, 0, 0, 0, 4, 3, 2, 1]


def _rows(template):
    return "".join(
        template.format(at=at, base=base, partner=partner, previous=at - 1, next=(at + 1) % 13) + "\n"
        for at, (base, partner) in enumerate(zip(SEQUENCE, PARTNERS, strict=True), 1)
    )


CT_ROWS = _rows("{at:>5} {base} {previous} {next} {partner} {at}")
BPSEQ_ROWS = _rows("{at} {base} {partner}")
TABLE_HEADER = "id\tposition\tbase\tpartner\tconformer\talpha\n"
CRW_HEADER = "Filename: hp.ct\nOrganism: Escherichia coli\nAccession Number: X1\nCitation available\n"

# Each holds one record, called hp.
WITHOUT_STRUCTURE = {
    "fasta": ">hp a hairpin\nGGGGAA\nAACCCC\n",
    "fastq": "@hp\nGGGGAAAACCCC\n+\n@IIIIIIIIIII\n",
    "seq": "; a comment\nhp\nGGGGAA\nAACCCC1\n",
    "spreadsheet": "Name,Length,\"Sequence, 5' to 3'\"\nhp,12,GGGGAAAACCCC\n",
    "named rows": "hp\tGGGGAAAACCCC\n",
    "clustal": "CLUSTAL W (1.83)\n\nhp    GGGGAA\n      ******\n\nhp    AACCCC\n",
    "genbank": (
        "LOCUS       hp                        12 bp    RNA     linear   SYN 01-JAN-2000\n"
        "DEFINITION  a hairpin.\nFEATURES             Location/Qualifiers\nORIGIN\n"
        "        1 ggggaaaacc cc\n//\n"
    ),
    "embl": (
        "ID   hp; ; linear; RNA; ; SYN; 12 BP.\nXX\nDE   a hairpin\nXX\nSQ   Sequence 12 BP;\n"
        f"     {'ggggaaaacc cc':<66}{12:>9}\n//\n"
    ),
}
WITH_STRUCTURE = {
    "dbn": f">hp\n{SEQUENCE}\n{STRUCTURE}\n",
    "rnafold": f">hp\n{SEQUENCE}\n{STRUCTURE} ( -1.20)\n",
    "wrapped dbn": ">hp\nGGGGAAAA\nCCCC\n<<<<....\n>>>>\n",
    "interleaved dbn": ">hp\nGGGGAA\n((((..\nAACCCC\n..))))\n",
    "text": f">hp\n{SEQUENCE}\n{STRUCTURE}\nconformers other than 1a:\n     6 A  1g  0.80\n",
    "bprna": f"#Name: hp\n#Length: 12\n{SEQUENCE}\n{STRUCTURE}\nSSSSHHHHSSSS\nNNNNNNNNNNNN\nS1 1..4\n",
    "stockholm": f"# STOCKHOLM 1.0\nhp {SEQUENCE}\n#=GC SS_cons <<<<____>>>>\n//\n",
    "ct": f"   12  ENERGY = -1.2  hp\n{CT_ROWS}",
    "mfold ct": f"12\tdG = -1.20 [Initially -1.50] hp\n{CT_ROWS.lower()}",
    "crw ct": f"{CRW_HEADER}   12  dG = 0.00 [initially 0.0]\n{CT_ROWS}",
    "bpseq": f"#hp\n{BPSEQ_ROWS}",
    "crw bpseq": CRW_HEADER + BPSEQ_ROWS,
    "tsv": TABLE_HEADER + _rows("hp\t{at}\t{base}\t{partner}\t#a\t-65.5"),
    "csv": "Base;Position;Partner;Id;Alpha\n" + _rows('{base};{at};{partner}.0;"hp";-65,5'),
    "json": (
        '{"format": "rnagpb", "version": 1, "records": [\n'
        f'{{"id": "hp", "sequence": "{SEQUENCE}", "partners": {PARTNERS}}}\n]}}\n'
    ),
}
EXAMPLES = WITHOUT_STRUCTURE | WITH_STRUCTURE

SAVED_AS = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "leading blank lines": lambda text: f"\n  \n{text}".encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode("cp1252"),
    "no last line end": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


def summary(record):
    """(id, sequence, structure), or the message of an error."""
    if isinstance(record, InputError):
        return str(record)
    return record.id, record.sequence, None if record.partners is None else to_dot_bracket(record.partners)


def read(folder, content, **options):
    """The summaries of a file with this content."""
    path = folder / "input.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return [summary(record) for record in read_records(path, **options)]
