"""FASTQ. Biopython gets one read at a time, so that a bad one stops no other."""

import io
from collections.abc import Iterable, Iterator

from rnagpb.io.entry import Entry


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
