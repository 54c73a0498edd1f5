"""FASTA and its relatives: bare sequences, dot-bracket files, RNAfold's output, bpRNA files and .seq."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, groupby

from rnagpb.errors import Notice
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE
from rnagpb.io.entry import Entry, letters_of
from rnagpb.rna.sequence import GAPS
from rnagpb.rna.structure import CLOSING, OPENING, UNPAIRED

# The labels of the lines that the text format puts under a structure.
CONFORMER_HEADING = f"conformers other than {CONFORMERS[0]}:"
ELEMENT_HEADING = "elements:"

_COMMENT = ("#", ";")
_BRACKET = re.compile(r"[()\[\]{}<>]")
_WRAPPED_AT_ANGLE = re.compile(r">[.()\[\]{}<>]+(\s+\(.*\))?")
_ENERGY = re.compile(r"[(\[{]\s*[-+]?\d.*|\s[-+]?\d.*")
_REMARK = ("frequency of mfe", "free energy of ensemble", "minimum free energy", ELEMENT_HEADING)
_CONFORMER_ROW = re.compile(r"(\d{1,9})\s+[A-Za-z]\s+(\S\S)(\s+[\d.,]+)?")
_BPRNA_NAME = re.compile(r"#\s*Name:", re.IGNORECASE)
_LOOKS_LIKE_SEQUENCE = "_~-x"  # gaps and masked bases, when nothing else is on the line
_LINE_END = "\0"


def parse_fasta(lines: Iterable[str]) -> Iterator[Entry]:
    """Records with a `>` line, after any that have none."""
    rest = (line for line in map(str.strip, lines) if line and not line.startswith(_COMMENT))
    first_header: list[str] = []

    def before_first_header() -> Iterator[str]:
        for line in rest:
            if _is_header(line):
                first_header.append(line)
                return
            yield line

    yield from _entries(None, before_first_header())
    if first_header:
        from Bio.SeqIO.FastaIO import SimpleFastaParser

        # Biopython joins a record's lines and drops their spaces, which would glue a structure to its
        # sequence, so both are disguised on the way through.
        disguised = (
            line if _is_header(line) else _LINE_END + line.replace(" ", "\t")
            for line in chain(first_header, rest)
        )
        for title, body in SimpleFastaParser(disguised):
            yield from _entries(title, body.replace("\t", " ").split(_LINE_END)[1:])


def _is_header(line: str) -> bool:
    return line[0] == ">" and not _WRAPPED_AT_ANGLE.fullmatch(line)


def _is_structure(line: str) -> bool:
    """Whether a line is a structure. Dots among letters are gaps; brackets among bases are a fault."""
    word = _ENERGY.sub("", line.split(maxsplit=1)[0])
    if _BRACKET.search(word):
        return 2 * sum(map(str.isalpha, word.replace("x", ""))) <= len(word) or _is_balanced(word)
    return not word.strip(UNPAIRED + "|x") and bool(word.strip(_LOOKS_LIKE_SEQUENCE))


def _is_balanced(word: str) -> bool:
    return all(word.count(first) == word.count(last) for first, last in zip(OPENING, CLOSING, strict=True))


class _Draft:
    """A record whose lines are still being read."""

    def __init__(self, title: str) -> None:
        self.entry = Entry.titled(title)
        self.letters: list[str] = []
        self.structure: list[str] = []
        self.width = 0  # of the sequence, with its gaps
        self.covered = 0  # by the structure
        self.conformers: dict[int, str] | None = None

    def take(self, line: str) -> bool:
        """Add a line, unless it begins the next record."""
        if self.structure and line.startswith(_REMARK):
            return True
        if self.structure and line.startswith(CONFORMER_HEADING):
            self.conformers = {}
        elif self.conformers is not None and (row := _CONFORMER_ROW.fullmatch(line)):
            self.conformers[int(row[1]) - 1] = row[2]
        elif _is_structure(line) or (self._awaits_structure() and "." in line and not self._only_dots()):
            self._take_structure("".join(_ENERGY.sub("", line).split()))
        else:
            return self._take_letters(letters_of(line))
        return True

    def _take_letters(self, letters: str) -> bool:
        if (self.entry.id and self._only_dots()) or self._is_gaps():
            letters = "".join(self.structure) + letters
            self.structure, self.covered = [], 0
        elif self.structure and (not self.entry.id or _is_balanced("".join(self.structure))):
            return False  # otherwise wrapped lines of sequence and structure take turns
        self.letters.append(letters)
        self.width += len(letters)
        return True

    def _take_structure(self, symbols: str) -> None:
        if self.structure and not self._awaits_structure() and len(symbols) == self.covered:
            if symbols != "".join(self.structure):
                self.entry.remark = "where a record has several structures, the first is read"
        else:
            self.structure.append(symbols)
            self.covered += len(symbols)

    def _awaits_structure(self) -> bool:
        return 0 < self.covered < self.width

    def _only_dots(self) -> bool:
        return not "".join(self.structure).strip(GAPS)

    def _is_gaps(self) -> bool:
        """Whether what looked like a structure is rather a line of a wrapped alignment."""
        if not self.structure or not self._only_dots():
            return False
        text = "".join(self.letters)
        bases = len(text) - sum(map(text.count, GAPS))
        return self.covered not in (self.width, bases) and (bases < self.width or len(self.letters) != 1)

    def finish(self) -> Entry:
        if self._is_gaps():
            self.letters += self.structure
        elif self.structure:
            self.entry.structure = "".join(self.structure)
        self.entry.letters = "".join(self.letters)
        if self.conformers is not None:
            if outside := [at for at in self.conformers if not 0 <= at < self.width]:
                self.entry.fault = f"a conformer is at position {outside[0] + 1}, outside 1 to {self.width}"
            names = {0: INCOMPLETE} | self.conformers
            self.entry.columns["conformers"] = tuple(names.get(at, CONFORMERS[0]) for at in range(self.width))
        return self.entry


def _entries(title: str | None, lines: Iterable[str]) -> Iterator[Entry]:
    """The record under one title, and any without a title that follow its structure."""
    draft = _Draft(title or "")
    plain_lines = 0
    for line in lines:
        plain_lines += line.isalpha()
        if not draft.take(line):
            yield draft.finish()
            draft, plain_lines = _Draft(""), 1
            draft.take(line)
    if title is None and not draft.structure and plain_lines > 1:
        warnings.warn(
            "lines without a '>' line were joined into one sequence; give each its own to keep them apart",
            Notice,
            stacklevel=2,
        )
    if title is not None or draft.letters or draft.structure:
        yield draft.finish()


def is_sequence_list(head: list[str]) -> bool:
    """Whether the first lines are bare sequences whose lengths wrapping would not give."""
    words = [line.strip() for line in head if not line.startswith(_COMMENT)]
    if len(words) < 2 or not all(word.isalnum() and word[0].isalpha() for word in words):
        return False
    widths = [len(word) for word in words]
    return len(set(widths[:-1])) > 1 or widths[-1] > widths[0]


def parse_sequence_list(lines: Iterable[str]) -> Iterator[Entry]:
    """A sequence on each line, as RNAfold takes them."""
    warnings.warn(
        "lines of unequal length without a '>' line were read as one sequence each", Notice, stacklevel=2
    )
    for line in lines:
        yield from (
            parse_fasta([line]) if line[:1] != ">" else [Entry(fault="a '>' line follows bare sequences")]
        )


def is_bprna(head: list[str]) -> bool:
    """Whether the first lines are those of a bpRNA .dbn or .st file."""
    body = [line.strip() for line in head if not line.startswith("#")]
    return bool(_BPRNA_NAME.match(head[0])) and len(body) > 1 and _is_structure(body[1]) and body[0][0] != ">"


def parse_bprna(lines: Iterable[str]) -> Iterator[Entry]:
    """`#Name:`, other comments, a sequence and a structure. The annotation of a .st file is passed over."""
    title = ""
    for is_comment, group in groupby(filter(None, map(str.strip, lines)), lambda line: line[0] == "#"):
        if is_comment:
            for line in group:
                if name := _BPRNA_NAME.match(line):
                    if title:
                        yield Entry.titled(title)
                    title = line[name.end() :]
        elif title:
            yield next(_entries(title, group))
            title = ""
    if title:
        yield Entry.titled(title)


def is_seq(head: list[str]) -> bool:
    """Whether the first lines are those of an RNAstructure .seq file."""
    body = [line.strip() for line in head if not line.startswith(";")]
    if not head[0].startswith(";") or not body or body[0][0] == ">":
        return False
    has_title = len(body) > 1 and not set(letters_of(body[0]).upper()) <= set("ACGTUN")
    return has_title or any(line.endswith("1") for line in body)


def parse_seq(lines: Iterable[str]) -> Iterator[Entry]:
    """`;` comments, a title, and a sequence that ends in `1`."""
    for is_comment, group in groupby(map(str.strip, lines), lambda line: line.startswith(";")):
        if is_comment or not any(block := list(group)):
            continue
        title, *body = filter(None, block)
        if not body or (not block[0] and set(title.upper()) <= set("ACGTUN ")):  # the title is blank
            title, body = "", [title, *body]
        text = " ".join(body)
        fault = "" if text.endswith("1") else "the sequence of a .seq file must end in 1; is it truncated?"
        yield Entry.titled(title, letters=letters_of(text.removesuffix("1")), fault=fault)
