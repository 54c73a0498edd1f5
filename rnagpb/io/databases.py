"""FASTQ, GenBank, EMBL and Stockholm. Biopython gets one record at a time, so a bad one stops no other."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from rnagpb.io.entry import Entry

_END = "//"


def parse_fastq(lines: Iterable[str]) -> Iterator[Entry]:
    """Reads, whose qualities are checked for length and dropped."""
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    for block in _fastq_blocks(lines):
        try:
            [(title, letters, _)] = FastqGeneralIterator(io.StringIO("\n".join(block) + "\n"))
            yield Entry.titled(title, letters=letters)
        except ValueError as error:
            yield Entry.titled(block[0][1:], fault=f"not valid FASTQ: {error}")


def _fastq_blocks(lines: Iterable[str]) -> Iterator[list[str]]:
    block: list[str] = []
    bases, qualities = 0, None
    for line in filter(None, map(str.strip, lines)):
        # A line of qualities may begin with @ too.
        awaited = (
            qualities is not None and qualities < bases and (not qualities or qualities + len(line) == bases)
        )
        if line[0] == "@" and block and not awaited:
            yield block
            block, bases, qualities = [], 0, None
        if qualities is not None:
            qualities += len(line)
        elif line[0] == "+":
            qualities = 0
        elif block:
            bases += len(line)
        block.append(line)
    yield block


def _parse_blocks(
    label: str, start: str, parse: Callable[[str], list[Entry]], lines: Iterable[str]
) -> Iterator[Entry]:
    for block in _blocks(start, lines):
        name = "" if start.startswith("#") else "".join(block[0].split()[1:2]).rstrip(";")
        if block[-1] != _END:
            yield Entry(name, fault=f"the {label} record does not end in {_END}; is it truncated?")
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about fields that are not used here
                warnings.filterwarnings("error", "Expected sequence length")
                entries = parse("\n".join(block) + "\n")
        except Exception as error:  # damaged text makes Biopython raise errors of many kinds
            cause = " ".join(str(error).split())[:200] or "a line is malformed"
            entries = [Entry(name, fault=f"not valid {label}: {cause}")]
        yield from entries


def _blocks(start: str, lines: Iterable[str]) -> Iterator[list[str]]:
    block: list[str] = []
    seen_start = False
    for line in filter(None, map(str.rstrip, lines)):
        if line.startswith(start):
            if block and seen_start:
                yield block
            block, seen_start = [], True
        block.append(line)
        if line == _END:
            yield block
            block = []
    if block:
        yield block


def _flat_file_entries(kind: str, text: str) -> list[Entry]:
    from Bio import SeqIO

    record = SeqIO.read(io.StringIO(text), kind)
    return [Entry(record.id, record.description, str(record.seq))]


def _alignment_entries(text: str) -> list[Entry]:
    from Bio import AlignIO

    alignment = AlignIO.read(io.StringIO(text), "stockholm")
    consensus = alignment.column_annotations.get("secondary_structure")
    return [
        Entry(
            row.id,
            "" if row.description == row.id else row.description,
            str(row.seq),
            row.letter_annotations.get("secondary_structure", consensus),
        )
        for row in alignment
    ]


parse_genbank = partial(_parse_blocks, "GenBank", "LOCUS ", partial(_flat_file_entries, "genbank"))
parse_embl = partial(_parse_blocks, "EMBL", "ID   ", partial(_flat_file_entries, "embl"))
parse_stockholm = partial(_parse_blocks, "Stockholm", "# STOCKHOLM", _alignment_entries)
