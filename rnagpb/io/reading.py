"""The one way in for sequences and structures: recognise the format by content, and stream its records."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial

from rnagpb.errors import InputError
from rnagpb.io.entry import Entry, printable
from rnagpb.io.formats import (
    aligned_rows,
    bprna,
    bpseq,
    ct,
    fasta,
    fastq,
    genbank,
    json,
    probed,
    seq,
    sequence_table,
    tsv,
)
from rnagpb.io.formats.foreign import refuse_foreign
from rnagpb.io.formats.numbered_rows import as_row
from rnagpb.io.source import STANDARD_STREAM, Source, name_of, read_lines, reject_file_name, stem_of
from rnagpb.io.tables import head_of
from rnagpb.rna.record import UNNAMED, Record

Parser = Callable[[Iterable[str]], Iterator[Entry]]

_PDB_LINE = re.compile(
    r"(ATOM  |HETATM)[ \dA-Z*]{5}|HEADER    |CRYST1 |REMARK [ \d]{3}|SEQRES |data_\S+\s*$|_atom_site\."
)


def read_records(
    source: Source, *, structures: bool = True, constraints: bool = False
) -> Iterator[Record | InputError]:
    """The records of a file, or of standard input for "-", in order and one at a time.

    A bad record is yielded as an InputError that names the file, the record and the cause, and the rest
    still follow. So is a file that cannot be read. With `structures=False` only sequences are checked and
    returned. With `constraints`, the line under each sequence is its `Record.constraint`. A record without
    a name is called after its file.
    """
    stem = UNNAMED if source == STANDARD_STREAM else stem_of(source) or UNNAMED
    try:
        with closing(read_lines(source, cut=True)) as rest:
            head, lines = head_of(rest)
            if parse := _parser_for(head):
                yield from _records(parse(lines), name_of(source), stem, structures, constraints)
            else:
                from rnagpb.io.coordinates import read_coordinates

                name = "stdin" if source == STANDARD_STREAM else name_of(source)
                yield from read_coordinates("\n".join([*lines, ""]), name)
    except InputError as error:
        yield InputError(f"{name_of(source)}: {error}")


def read_typed(
    texts: Sequence[str], name: str, *, structures: bool = True, constraints: bool = False
) -> Iterator[Record | InputError]:
    """The records in texts that were typed or pasted: each a sequence, FASTA, or names with sequences."""
    entries: list[Entry] = []
    for text in texts:
        lines = [line for line in text.replace("\N{NO-BREAK SPACE}", " ").splitlines() if line.strip()]
        try:
            reject_file_name(text)
            is_table = sequence_table.is_sequence_table(lines)
            entries += list(
                (sequence_table.parse_sequence_table if is_table else fasta.parse_fasta)(lines)
            ) or [Entry()]
        except InputError as error:
            entries.append(Entry(fault=str(error)))
    if entries:
        yield from _records(entries, name, UNNAMED, structures, constraints)


def _parser_for(head: list[str]) -> Parser | None:
    """The parser for a file with these first lines. None stands for coordinates."""
    first = head[0].strip()
    if re.match(r'\{\s*("|$)', first):
        return json.parse_json
    if kind := aligned_rows.alignment_format(head):
        return partial(aligned_rows.parse_alignment_rows, kind)
    if first[0] == "@" and not re.match(r"@[A-Z]{2}\t", first):
        return fastq.parse_fastq
    for line in head:
        if as_row(ct.CT_ROW, line):
            return ct.parse_ct
        if (row := as_row(bpseq.BPSEQ_ROW, line)) and len(row["base"]) == 1:
            return bpseq.parse_bpseq
        if line.startswith(">") or first[0] == ">":
            if line[:1].isalpha():
                break
        elif line.startswith(genbank.GENBANK_START):
            return genbank.parse_genbank
        elif line.startswith(genbank.EMBL_START) and re.search(r";|\d", line):
            return genbank.parse_embl
        elif _PDB_LINE.match(line):
            return None
        elif tsv.is_header(line):
            return tsv.parse_tsv
    if bprna.is_bprna(head):
        return bprna.parse_bprna
    if seq.is_seq(head):
        return seq.parse_seq
    if probed.is_reactivity_table(head):
        return probed.parse_probed
    refuse_foreign(head)
    if sequence_table.is_sequence_table(head):
        return sequence_table.parse_sequence_table
    if fasta.is_named_list(head):
        return fasta.parse_named_list
    return fasta.parse_sequence_list if fasta.is_sequence_list(head) else fasta.parse_fasta


def _records(
    entries: Iterable[Entry], name: str, stem: str, structures: bool, constraints: bool
) -> Iterator[Record | InputError]:
    number = 0
    for number, entry in enumerate(entries, 1):
        given_id = entry.id
        entry.id = given_id or (stem if number == 1 else f"{stem}_{number}")
        try:
            yield entry.to_record(structures=structures, constraints=constraints)
        except InputError as error:
            label = f"record {number} ({printable(given_id)})" if given_id else f"record {number}"
            yield InputError(f"{name}: {label}: {error}")
    if not number:
        yield InputError(f"{name}: it holds no sequence")
