"""FASTA and its relatives: bare sequences, dot-bracket files, RNAfold's output and rnagpb's text."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import groupby

from rnagpb.errors import Notice
from rnagpb.io.entry import Entry, Result, require_structure, title_of
from rnagpb.io.formats.fasta_lines import (
    CONFORMER_HEADING,
    ELEMENT_HEADING,
    Draft,
    is_structure,
    usual_conformers,
)

_COMMENTS = ("#", ";", "```")
_END_OF_INPUT = "@"  # RNAfold's
_BEGINS_WITH_BRACKET = re.compile(r">[.()\[\]{}<>x|&]*(\s+\(.*\))?")
SAME_SEQUENCE = "a structure without a sequence was given the sequence of the record before it"


def parse_fasta(lines: Iterable[str]) -> Iterator[Entry]:
    """Records with a `>` line, and any without one that come first or follow a structure."""
    previous = Entry()
    for draft, is_titled in _drafts(lines):
        entry = draft.finish()
        if not is_titled and not draft.structure and len(draft.letters) > max(1, draft.numbered_lines):
            warnings.warn(
                "lines without a '>' line were joined into one sequence; "
                "give each its own to keep them apart",
                Notice,
                stacklevel=2,
            )
        if not entry.letters and previous.letters and entry.structure:
            entry.letters, entry.remark = previous.letters, SAME_SEQUENCE
        elif entry.letters and previous.structure and not entry.letters.strip("."):
            entry.letters, entry.structure, entry.remark = previous.letters, entry.letters, SAME_SEQUENCE
        previous = entry
        yield entry


def _drafts(lines: Iterable[str]) -> Iterator[tuple[Draft, bool]]:
    """Each record once its lines are read, and whether it had a `>` line."""
    draft, is_titled, is_refused = Draft(""), False, False
    waiting_title = None  # CONTRAfold puts ">structure" between a sequence and its structure
    for line in _content(lines):
        if waiting_title is not None:
            if line[0] == ">" or not is_structure(line):
                yield draft, is_titled
                draft, is_titled = Draft(waiting_title), True
            waiting_title = None
        is_title = line[0] == ">" and not _continues_structure(line, draft)
        if is_title and line == ">structure" and draft.letters and not draft.structure:
            waiting_title = line[1:]
        elif is_title or line == _END_OF_INPUT:
            if not is_refused and (is_titled or _has_content(draft)):
                yield draft, is_titled
            draft, is_titled, is_refused = Draft(line[1:]), is_title, False
        elif not is_refused:
            if not draft.take(line):
                yield draft, is_titled
                draft, is_titled = Draft(""), False
                draft.take(line)
            if draft.entry.fault:  # said at once, since the rest of it may be gigabytes
                is_refused = is_titled or draft.width > len(line)  # a bare line is a record of its own
                yield draft, True
                draft = Draft("")
    if not is_refused and (is_titled or _has_content(draft)):
        yield draft, is_titled
    if waiting_title is not None:
        yield Draft(waiting_title), True


def _has_content(draft: Draft) -> bool:
    return bool(draft.letters or draft.structure)


def _content(lines: Iterable[str]) -> Iterator[str]:
    """The lines that are neither blank nor comments, without what a spreadsheet or R adds to them."""
    for line in map(str.strip, lines):
        if not line.isalpha():
            line = without_cell_marks(line)
        if line and not line.startswith(_COMMENTS):
            yield line


def without_cell_marks(line: str) -> str:
    """A line that was saved as a row of one cell: perhaps in quotes, and with empty cells after it."""
    if line.endswith((",", ";")) and (line[0] in '>"' or not is_structure(line) or not line.strip(",;")):
        line = line.rstrip(",;")
    if len(line) > 1 and line[0] == line[-1] == '"':
        line = line[1:-1].replace('""', '"').strip()
    return line


def _continues_structure(line: str, draft: Draft) -> bool:
    """Whether a line that begins with `>` is a bracket, and no title."""
    if not draft.letters or not _BEGINS_WITH_BRACKET.fullmatch(line):
        return False
    symbols = "".join(draft.structure)
    if symbols:
        return symbols.count("<") > symbols.count(">") and (
            draft.awaits_structure() or draft.covered == draft.width > len(line)
        )
    return len(line) == draft.width > 8


def is_named_list(head: list[str]) -> bool:
    """Whether names and sequences take turns in the first lines, as in FASTA without its `>`."""
    lines = list(_content(head))
    is_bases = [bool(re.fullmatch("[ACGTUNacgtun]{4,}", line)) for line in lines]
    if len(lines) < 2 or any(is_bases[::2]) or not all(is_bases[1::2]):
        return False
    pairs = zip(lines[::2], lines[1::2], strict=False)
    return all(name[0].isalnum() and 2 * len(name) <= len(sequence) for name, sequence in pairs)


def parse_named_list(lines: Iterable[str]) -> Iterator[Entry]:
    """A name on one line and its sequence on the next."""
    warnings.warn(
        "every other line was read as the names of sequences, though it has no '>'", Notice, stacklevel=2
    )
    content = _content(lines)
    for name in content:
        yield Entry.titled(name, letters="".join(next(content, "").split()))


def is_sequence_list(head: list[str]) -> bool:
    """Whether the first lines are bare sequences that wrapping would not give."""
    lines = [line for line in _content(head) if line != _END_OF_INPUT]
    if len(lines) < 2 or any(line[0] == ">" or is_structure(line) for line in lines):
        return False
    if all(re.match(r"[53]['\u2018\u2019\u2032]|\S+&", line) for line in lines):
        return True
    if any(len(line.split()) > 1 for line in lines):
        return False
    widths = [len(line) for line in lines]
    return len(set(widths[:-1])) > 1 or widths[-1] > widths[0]


def parse_sequence_list(lines: Iterable[str]) -> Iterator[Entry]:
    """A sequence on each line, as RNAfold takes them."""
    warnings.warn(
        "lines of unequal length without a '>' line were read as one sequence each", Notice, stacklevel=2
    )
    for line in _content(lines):
        yield from (
            parse_fasta([line]) if line[0] != ">" else [Entry(fault="a '>' line follows bare sequences")]
        )


def as_fasta(item: Result) -> str:
    """The title and the sequence."""
    return f">{title_of(item)}\n{item.sequence}\n"


def as_dbn(item: Result) -> str:
    """Three lines: the title, the sequence and the dot-bracket."""
    require_structure(item)
    return f"{as_fasta(item)}{item.structure}\n"


def as_text(item: Result, *, elements: bool = False) -> str:
    """The three lines of dbn, then a line for each conformer other than the A-form one."""
    if item.partners is None:
        return as_fasta(item)
    lines = []
    if elements:
        lines.append(f"{ELEMENT_HEADING} {', '.join(_runs(item.elements, item.first_residue))}\n")
    if item.conformers is not None:
        usual, bases = usual_conformers(item.topology), item.bases
        unusual = [at for at, name in enumerate(item.conformers) if name != usual[at]]
        lines.append(CONFORMER_HEADING + ("\n" if unusual else " none\n"))
        probabilities = item.conformer_probability if unusual else None
        for at in unusual:
            probability = "" if probabilities is None else f"  {probabilities[at]:.2f}"
            lines.append(f"{at + item.first_residue:>6} {bases[at]}  {item.conformers[at]}{probability}\n")
    return as_dbn(item) + "".join(lines)


def _runs(names: Iterable[str], first_residue: int) -> Iterator[str]:
    last = first_residue - 1
    for name, run in groupby(names):
        first, last = last + 1, last + len(list(run))
        yield f"{name} {first}-{last}" if last > first else f"{name} {first}"
