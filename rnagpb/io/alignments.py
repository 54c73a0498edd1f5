"""Alignments of homologues, from any format that holds one."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress

from rnagpb.errors import InputError
from rnagpb.io.entry import printable
from rnagpb.io.formats.aligned_rows import (
    Rows,
    alignment_format,
    merged_layers,
    parse_alignments,
    require_distinct,
    require_equal_lengths,
)
from rnagpb.io.formats.fasta import SAME_SEQUENCE, parse_fasta
from rnagpb.io.formats.foreign import refuse_foreign
from rnagpb.io.source import STANDARD_STREAM, Source, name_of, read_lines, stem_of
from rnagpb.io.tables import head_of
from rnagpb.rna.alignment import Alignment
from rnagpb.rna.sequence import GAPS

_TO_DASH = str.maketrans(dict.fromkeys(GAPS, "-"))


def read_alignments(source: Source) -> Iterator[Alignment | InputError]:
    """The alignments of a file, or of standard input for "-". A bad one is yielded as an InputError.

    One without a name is called after its file. A consensus structure that cannot be read is None.
    """
    stem = "alignment" if source == STANDARD_STREAM else stem_of(source)
    try:
        with closing(read_lines(source)) as rest:
            head, lines = head_of(rest)
            if kind := alignment_format(head):
                found: Iterable[Rows] = parse_alignments(kind, lines)
            elif any(line.lstrip('" ').startswith(">") for line in head):
                found = [_fasta_rows(lines)]
            else:
                refuse_foreign(head)
                raise InputError("it is not an alignment in Stockholm, Clustal or aligned FASTA format")
            for number, rows in enumerate(found, 1):
                label = f"alignment {number} ({printable(rows.id)})" if rows.id else f"alignment {number}"
                try:
                    yield _checked(rows, rows.id or (stem if number == 1 else f"{stem}_{number}"))
                except InputError as error:
                    yield InputError(f"{name_of(source)}: {label}: {error}")
    except InputError as error:
        yield InputError(f"{name_of(source)}: {error}")


def _fasta_rows(lines: Iterable[str]) -> Rows:
    """A title over nothing but a structure holds the consensus, and is no row."""
    rows = Rows()
    for entry in parse_fasta(lines):
        if entry.remark == SAME_SEQUENCE and "(" in str(entry.structure):
            rows.layers.append(str(entry.structure))
        else:
            entry.letters = entry.letters.upper()  # each letter is a column, so no small one is a mark
            rows.entries.append(entry)
    return rows


def _checked(rows: Rows, name: str) -> Alignment:
    if rows.fault:
        raise InputError(rows.fault)
    names = tuple(entry.id or f"row_{number}" for number, entry in enumerate(rows.entries, 1))
    require_distinct(names)
    letters = []
    for row_name, entry in zip(names, rows.entries, strict=True):
        try:
            letters.append(entry.checked_letters().translate(_TO_DASH))
            if "&" in letters[-1]:
                raise InputError("it has two strands, and an alignment must be of one")
        except InputError as error:
            raise InputError(f"row {printable(row_name)}: {error}") from None
    require_equal_lengths(dict(zip(names, map(len, letters), strict=True)))
    if not "".join(letters).strip("-"):
        raise InputError("it holds no bases")
    structure = None
    with suppress(InputError):
        structure = merged_layers(rows.layers)
    return Alignment(
        name, names, tuple(letters), structure if len(structure or "") == len(letters[0]) else None
    )
