"""GenBank and EMBL. Biopython gets one record at a time, so that a bad one stops no other."""

import io
import warnings
from collections.abc import Iterable, Iterator
from functools import partial

from rnagpb.io.entry import Entry
from rnagpb.rna.sequence import MOST_BASES, TOO_LONG

GENBANK_START = "LOCUS "
EMBL_START = "ID   "
_END = "//"
_LARGEST_RECORD = 3 * MOST_BASES  # characters, with position numbers and features


def _parse(label: str, start: str, lines: Iterable[str]) -> Iterator[Entry]:
    from Bio import SeqIO

    for block, size in _blocks(start, lines):
        name = "".join(block[0].split()[1:2]).rstrip(";")
        if size > _LARGEST_RECORD:
            yield Entry(name, fault=TOO_LONG)
            continue
        if block[-1] != _END:
            yield Entry(name, fault=f"the {label} record does not end in {_END}; is it truncated?")
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about fields that are not used here
                warnings.filterwarnings("error", "Expected sequence length")
                record = SeqIO.read(io.StringIO("\n".join(block) + "\n"), label.lower())
            entry = Entry(record.id, record.description, str(record.seq))
        except Exception as error:  # damaged text makes Biopython raise errors of many kinds
            cause = " ".join(str(error).split())[:200] or "a line is malformed"
            entry = Entry(name, fault=f"not valid {label}: {cause}")
        yield entry


def _blocks(start: str, lines: Iterable[str]) -> Iterator[tuple[list[str], int]]:
    """The lines of each record, up to _LARGEST_RECORD, and the size of them all."""
    block: list[str] = []
    size, seen_start = 0, False
    for line in filter(None, map(str.rstrip, lines)):
        if line.startswith(start):
            if block and seen_start:
                yield block, size
            block, size, seen_start = [], 0, True
        size += len(line)
        if size <= _LARGEST_RECORD or not block:
            block.append(line)
        if line == _END:
            yield block, size
            block, size = [], 0
    if block:
        yield block, size


parse_genbank = partial(_parse, "GenBank", GENBANK_START)
parse_embl = partial(_parse, "EMBL", EMBL_START)
