"""Choose a format, and join the texts of single records into one file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

from rnagpb.errors import OptionError
from rnagpb.io import formats, json_results
from rnagpb.io.output import atomic_write
from rnagpb.io.source import Source, suffix_of

if TYPE_CHECKING:
    from rnagpb.io.formats import Result

_RENDERERS: dict[str, Callable[..., str]] = {
    "text": formats.as_text,
    "dbn": formats.as_dbn,
    "tsv": formats.as_tsv,
    "json": formats.as_json,
    "ct": formats.as_ct,
    "bpseq": formats.as_bpseq,
    "fasta": formats.as_fasta,
}
_EXTENSIONS = {name: name for name in _RENDERERS} | {
    "txt": "text",
    "db": "dbn",
    "dot": "dbn",
    "tab": "tsv",
    "fa": "fasta",
    "fna": "fasta",
}
FORMATS_WITH_ELEMENTS = ("text", "tsv", "json")


def format_for(path: Source | None, default: str) -> str:
    """The format that the extension of `path` names, or `default`."""
    return default if path is None else _EXTENSIONS.get(suffix_of(path), default)


def render(item: "Result", format: str, *, elements: bool = False) -> str:
    """The text of one Record or Prediction, for `Writer.write`. Raises InputError if it lacks a structure."""
    return _RENDERERS[format](item, elements=True) if elements else _RENDERERS[format](item)


class Writer:
    """Joins rendered records: a table keeps its first header only, and JSON becomes one document."""

    def __init__(self, file: IO[str], format: str) -> None:
        self._file = file
        self._format = format
        self._held = ""
        self.count = 0

    def write(self, text: str) -> None:
        """Add the text of one record."""
        if self._format == "json":
            text = (",\n" if self.count else json_results.OPENING + "\n") + text
        elif self._format == "tsv" and self.count:
            text = text.partition("\n")[2]
        elif self._format == "bpseq":
            self._held, text = ("", self._held + text) if self.count else (text, "")
        self._file.write(text)
        self.count += 1

    def finish(self) -> None:
        """Write what follows the last record."""
        if self._format == "json":
            self._file.write(f"{'' if self.count else json_results.OPENING}\n{json_results.CLOSING}\n")
        # A lone BPSEQ record goes without its name line, which many programs cannot read.
        self._file.write(self._held.partition("\n")[2])


@contextmanager
def open_writer(path: Source | None, format: str) -> Iterator[Writer]:
    """A Writer on a file that appears whole or not at all, or on standard output for None and "-"."""
    with atomic_write(path) as file:
        writer = Writer(file, format)
        yield writer
        writer.finish()


def write_records(items: Iterable["Result"], path: Source, *, format: str | None = None) -> None:
    """Write Records or Predictions to `path`, or to standard output for "-".

    `format` is text, dbn, tsv, json, ct, bpseq or fasta. By default the extension chooses, else text.
    """
    chosen = format or format_for(path, "text")
    if chosen not in _RENDERERS:
        raise OptionError(f"format must be one of {', '.join(_RENDERERS)}, not {chosen!r}")
    with open_writer(path, chosen) as writer:
        for item in items:
            writer.write(render(item, chosen))
