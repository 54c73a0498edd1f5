"""The one way in for sequences and structures: recognise the format by content, and stream its records."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain

from rnagpb.errors import InputError
from rnagpb.io import connectivity, databases, fasta, json_results, table
from rnagpb.io.entry import Entry
from rnagpb.io.source import STANDARD_STREAM, Source, name_of, read_lines, stem_of
from rnagpb.rna.record import Record

Parser = Callable[[Iterable[str]], Iterator[Entry]]

_HEAD_LINES = 200
_UNNAMED = "sequence"
_PDB_LINE = re.compile(
    r"(ATOM  |HETATM)[ \dA-Z*]{5}|HEADER    |CRYST1 |REMARK [ \d]{3}|SEQRES |data_\S|_atom_site\."
)


def read_records(source: Source, *, structures: bool = True) -> Iterator[Record | InputError]:
    """The records of a file, or of standard input for "-", in order and one at a time.

    A bad record is yielded as an InputError that names the file, the record and the cause, and the rest
    still follow. So is a file that cannot be read. With `structures=False` only sequences are checked and
    returned. A record without a name is called after its file.
    """
    stem = _UNNAMED if source == STANDARD_STREAM else stem_of(source) or _UNNAMED
    try:
        with closing(read_lines(source)) as lines:
            head = _head_of(lines)
            if parse := _parser_for([line for line in head if line.strip()]):
                yield from _records(parse(chain(head, lines)), name_of(source), stem, structures)
            else:
                from rnagpb.io.coordinates import read_coordinates

                name = "stdin" if source == STANDARD_STREAM else name_of(source)
                yield from read_coordinates("\n".join(chain(head, lines, [""])), name)
    except InputError as error:
        yield InputError(f"{name_of(source)}: {error}")


def read_typed(texts: Sequence[str], name: str, *, structures: bool = True) -> Iterator[Record | InputError]:
    """The records in texts that were typed or pasted, each a sequence or FASTA."""
    entries = [entry for text in texts for entry in list(fasta.parse_fasta(text.splitlines())) or [Entry()]]
    if entries:
        yield from _records(entries, name, _UNNAMED, structures)


def _head_of(lines: Iterator[str]) -> list[str]:
    """Enough lines to tell the format, from the first that is not blank."""
    head: list[str] = []
    for line in lines:
        if head or line.strip():
            head.append(line)
            # Rows of BPSEQ may follow a `>` line; anything else there settles it.
            if len(head) == _HEAD_LINES or (len(head) == 2 and head[0][0] == ">" and line[:1].isalpha()):
                break
    if not head:
        raise InputError("it is empty")
    return head


def _parser_for(head: list[str]) -> Parser | None:
    """None stands for coordinates."""
    first = head[0].strip()
    if first[0] == "@":
        return databases.parse_fastq
    if first[0] == "{" and re.match(r'\{\s*("|$)', first):
        return json_results.parse_json
    for line in head:
        if connectivity.CT_ROW.fullmatch(line.strip()):
            return connectivity.parse_ct
        if (row := connectivity.BPSEQ_ROW.fullmatch(line.strip())) and len(row["base"]) == 1:
            return connectivity.parse_bpseq
        if line.startswith(">") or first[0] == ">":
            if line[:1].isalpha():
                break
        elif line.startswith("# STOCKHOLM"):
            return databases.parse_stockholm
        elif line.startswith("LOCUS "):
            return databases.parse_genbank
        elif line.startswith("ID   "):
            return databases.parse_embl
        elif _PDB_LINE.match(line):
            return None
        elif table.delimiter_of(line):
            return table.parse_table
    if fasta.is_bprna(head):
        return fasta.parse_bprna
    if fasta.is_seq(head):
        return fasta.parse_seq
    return fasta.parse_sequence_list if fasta.is_sequence_list(head) else fasta.parse_fasta


def _records(
    entries: Iterable[Entry], name: str, stem: str, structures: bool
) -> Iterator[Record | InputError]:
    number = 0
    for number, entry in enumerate(entries, 1):
        label = f"record {number} ({printable(entry.id)})" if entry.id else f"record {number}"
        entry.id = entry.id or (stem if number == 1 else f"{stem}_{number}")
        try:
            yield entry.to_record(structures=structures)
        except InputError as error:
            yield InputError(f"{name}: {label}: {error}")
    if not number:
        yield InputError(f"{name}: it holds no sequence")


def printable(name: str) -> str:
    """An id for a message: not too long, and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else "?" for letter in name[:100])
