"""Choose a format, and join the texts of single records into one file."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO

import numpy as np

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.io.entry import Result, printable
from rnagpb.io.formats import bpseq, ct, fasta, json, tsv
from rnagpb.io.output import atomic_write
from rnagpb.io.source import Source, name_of, suffix_of
from rnagpb.io.tables import Section
from rnagpb.rna.record import Record

_RENDERERS: dict[str, Callable[..., str]] = {
    "text": fasta.as_text,
    "dbn": fasta.as_dbn,
    "tsv": tsv.as_tsv,
    "csv": partial(tsv.as_tsv, delimiter=","),
    "json": json.as_json,
    "ct": ct.as_ct,
    "bpseq": bpseq.as_bpseq,
    "fasta": fasta.as_fasta,
}
FORMATS_WITH_ELEMENTS = ("text", "tsv", "csv", "json")
_FORMATS_WITH_EVERYTHING = ("tsv", "csv", "json")
# The format that each extension names, whether or not any command writes it.
_EXTENSIONS = (
    {name: name for name in (*_RENDERERS, "stockholm", "bedgraph", "html", "pdb", "cif", "svg", "png", "pdf")}
    | {name: name for name in ("xlsx", "xls", "docx", "jpg", "jpeg", "tif", "tiff", "eps", "ps", "gb", "xml")}
    | {"txt": "text", "db": "dbn", "dot": "dbn", "tab": "tsv", "fa": "fasta", "fna": "fasta", "fas": "fasta"}
    | {
        "sto": "stockholm",
        "stk": "stockholm",
        "bg": "bedgraph",
        "htm": "html",
        "mmcif": "cif",
        "aln": "clustal",
    }
)


def format_for(path: Source | None, default: str) -> str:
    """The format that the extension of `path` names, or `default`."""
    return default if path is None else _EXTENSIONS.get(suffix_of(path), default)


def warn_of_extension(path: Source | None, format: str) -> None:
    """Say so if the extension of `path` names another format than the one that it gets."""
    named = format_for(path, format)
    if path is not None and named not in (format, "text") and (named, format) != ("json", "JSON Lines"):
        warnings.warn(
            f"{name_of(path)} is written as {format}, and not as the {named} that its extension names",
            Notice,
            stacklevel=2,
        )


def render(item: Result, format: str, *, elements: bool = False) -> str:
    """The text of one Record or Prediction, for `Writer.write`. Raises InputError if it does not fit."""
    return _RENDERERS[format](item, elements=True) if elements else _RENDERERS[format](item)


def warn_of_losses(record: Record, format: str) -> None:
    """Say what a record from coordinates loses in a format that has only a sequence and its pairs."""
    if format in _FORMATS_WITH_EVERYTHING:
        return
    if record.break_before is not None and (gaps := np.flatnonzero(record.break_before[1:]) + 1).size:
        numbers = record.residue_numbers or record.numbers.tolist()
        places = ", ".join(f"{numbers[at - 1]} and {numbers[at]}" for at in gaps[:5].tolist())
        warnings.warn(
            f"{printable(record.id)} has a gap in its chain between residues {places}"
            f"{', and more' * (len(gaps) > 5)}; {format} shows none, so missing residues look closed up",
            Notice,
            stacklevel=2,
        )
    if record.paired_other_chain is not None and record.paired_other_chain.any() and format != "fasta":
        warnings.warn(
            "pairs between chains are left out; 'rnagpb annotate --complex' keeps those between RNA chains",
            Notice,
            stacklevel=2,
        )


class Writer:
    """Joins rendered records. A table gets its header once, and JSON becomes one document."""

    def __init__(self, file: IO[str], format: str) -> None:
        self._file = file
        self._format = format
        self._header = ""
        self._first: Section | None = None  # of BPSEQ, until it is known whether others follow
        self.count = 0

    def write(self, text: str) -> None:
        """Add the text of one record, or a part of it."""
        if self._format == "json":
            text = (",\n" if self.count else json.OPENING + "\n") + text
        elif self._format == "bpseq" and isinstance(text, Section):
            self._first, text = (None, (self._first or "") + text) if self.count else (text, "")
        elif isinstance(text, Section):
            text = self._under_header(text)
        self._file.write(text)
        self.count += 1

    def _under_header(self, table: Section) -> str:
        if table.head == self._header:
            return table.body
        if self._header:
            warnings.warn(
                "the records differ in their columns, so the header is repeated", Notice, stacklevel=2
            )
        self._header = table.head
        return table

    def finish(self) -> None:
        """Write what follows the last record."""
        if self._format == "json":
            self._file.write(f"{'' if self.count else json.OPENING}\n{json.CLOSING}\n")
        if self._first is not None:  # it goes without its name line, which many programs cannot read
            self._file.write(self._first.body)


def write_records(items: Iterable[Result], path: Source, *, format: str | None = None) -> None:
    """Write Records or Predictions to `path`, or to standard output for "-".

    `format` is text, dbn, tsv, csv, json, ct, bpseq or fasta. By default the extension chooses, else text.
    Raises InputError for an item whose arrays do not fit its sequence or each other.
    """
    if format is not None and format not in _RENDERERS:
        raise OptionError(f"format must be one of {', '.join(_RENDERERS)}, not {format!r}")
    chosen = format or format_for(path, "text")
    chosen = chosen if chosen in _RENDERERS else "text"
    warn_of_extension(path, chosen)
    with atomic_write(path) as file:
        writer = Writer(file, chosen)
        for item in items:
            if isinstance(item, InputError):  # what `read_records` yields in place of a bad record
                raise item
            try:
                if isinstance(item, Record):  # which anyone may have made
                    item.check()
                writer.write(render(item, chosen))
            except InputError as error:
                raise InputError(f"{printable(item.id)}: {error}") from None
        writer.finish()
