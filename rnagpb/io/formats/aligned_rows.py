"""The rows of Stockholm, with its structures, and of the other alignments that Biopython reads."""

import io
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from rnagpb.errors import InputError, Notice
from rnagpb.io.entry import Entry, letters_of, printable
from rnagpb.rna.structure import pairs_of, parse_dot_bracket, to_dot_bracket

_END = "//"
# Biopython's name for each format, and how its first line begins.
_FORMATS = {
    "stockholm": re.compile(r"#\s*STOCKHOLM"),
    "clustal": re.compile(r"CLUSTAL|(MUSCLE|PROBCONS|MSAPROBS|Kalign|T-COFFEE)\b.*(align|version|\()"),
    "nexus": re.compile(r"(?i)#NEXUS"),
    "phylip-relaxed": re.compile(r"[1-9]\d{0,6}\s+[1-9]\d{0,8}(\s+[IS])?$"),
}
_TITLES = {"stockholm": "Stockholm", "clustal": "Clustal", "nexus": "NEXUS", "phylip-relaxed": "PHYLIP"}


@dataclass
class Rows:
    """One alignment as its file gives it."""

    id: str = ""
    entries: list[Entry] = field(default_factory=list)
    layers: list[str] = field(default_factory=list)  # of the consensus structure
    fault: str = ""


def alignment_format(head: list[str]) -> str | None:
    """Biopython's name for the format of a file with these first lines, none of them blank."""
    first = head[0].strip()
    kind = next((kind for kind, start in _FORMATS.items() if start.match(first)), None)
    if kind == "phylip-relaxed" and not (head[1:] and re.search(r"[A-Za-z?-]{4}", head[1])):
        return None
    is_stockholm = any(line.startswith(("# STOCKHOLM", "#=GC ", "#=GF ")) for line in head)
    return "stockholm" if kind is None and is_stockholm and first[0] != ">" else kind


def parse_alignment_rows(kind: str, lines: Iterable[str]) -> Iterator[Entry]:
    """Each row as a record, with its own structure or else the consensus. `kind` is `alignment_format`'s."""
    for rows in parse_alignments(kind, lines):
        if rows.fault:
            yield Entry(fault=rows.fault)
        try:
            consensus, fault = merged_layers(rows.layers), ""
        except InputError as error:
            consensus, fault = None, f"in SS_cons, {error}"
        for entry in rows.entries:
            if entry.structure is None:
                entry.structure, entry.structure_fault = consensus, fault
            yield entry


def require_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} rows are named {printable(name)!r}; give each its own name")


def require_equal_lengths(lengths: dict[str, int]) -> None:
    if not lengths:
        raise InputError("it has no rows")
    first = next(iter(lengths))
    for name, length in lengths.items():
        if length != lengths[first]:
            raise InputError(
                f"the rows are of unequal length: {printable(first)} has {lengths[first]} columns and "
                f"{printable(name)} has {length}; are they aligned?"
            )


def merged_layers(layers: list[str]) -> str | None:
    """One dot-bracket for several layers. A column keeps the pair of the first layer that has one."""
    if not layers:
        return None
    partners = parse_dot_bracket(layers[0])
    for layer in layers[1:]:
        if len(layer) != len(partners):
            raise InputError(f"one layer has {len(partners)} columns and another has {len(layer)}")
        pairs = pairs_of(parse_dot_bracket(layer))
        free = pairs[np.all(partners[pairs] < 0, axis=1)]
        if (partners[pairs[:, 0]] == pairs[:, 1]).sum() + len(free) < len(pairs):
            warnings.warn("pairs of SS_cons layers that share a column were left out", Notice, stacklevel=2)
        partners[free] = free[:, ::-1]
    return to_dot_bracket(partners)


def parse_alignments(kind: str, lines: Iterable[str]) -> Iterator[Rows]:
    """Each alignment of a file. `kind` is `alignment_format`'s."""
    for block in _blocks(kind, lines):
        rows = Rows()
        try:
            if kind == "stockholm":
                _read_stockholm(block, rows)
            elif kind == "clustal":
                rows.entries = _clustal_rows(block)
            else:
                rows.entries = _biopython_rows(kind, block)
        except InputError as error:
            rows.entries, rows.fault = [], str(error)
        yield rows


def _blocks(kind: str, lines: Iterable[str]) -> Iterator[list[str]]:
    """The lines of each alignment. Biopython gets one at a time, so that a bad one stops no other."""
    block: list[str] = []
    for line in map(str.rstrip, lines):
        line = line.lstrip() if kind == "stockholm" else line
        if _FORMATS[kind].match(line) and any(text and not text.startswith("# ") for text in block):
            yield block
            block = []
        if line or block:
            block.append(line)
        if kind == "stockholm" and line == _END:
            yield block
            block = []
    if any(line and not line.startswith("# ") for line in block) or _FORMATS[kind].match("".join(block[:1])):
        yield block


def _read_stockholm(block: list[str], rows: Rows) -> None:
    """Biopython gets the rows alone: it refuses empty annotations, and reads one layer of structure."""
    annotations: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for line in block:
        if line.startswith("#="):
            words = line.split()
            keys = 2 if words[0] in ("#=GF", "#=GC") else 3
            annotations[tuple(words[:keys])] += words[keys:]
    rows.id = "_".join(annotations["#=GF", "ID"] or annotations["#=GF", "AC"])
    if next(filter(None, reversed(block))) != _END:
        raise InputError(f"the Stockholm record does not end in {_END}; is it truncated?")
    _check_named_rows(
        [
            "" if line.startswith(("#=GC", _END)) else line
            for line in block
            if line[:1] != "#" or line.startswith("#=GC")
        ]
    )
    plain = [" ".join(line.split()) for line in block if line and line[0] != "#"]
    rows.entries = _biopython_rows("stockholm", ["# STOCKHOLM 1.0", *plain])
    layers = sorted(key for key in annotations if re.fullmatch(r"#=GC SS_cons(_?\d+)?", " ".join(key)))
    rows.layers = ["".join(annotations[key]) for key in layers]
    for entry in rows.entries:
        entry.description = " ".join(annotations["#=GS", entry.id, "DE"])
        entry.structure = "".join(annotations["#=GR", entry.id, "SS"]) or None


def _clustal_rows(block: list[str]) -> list[Entry]:
    """Biopython gets no counts or conservation lines, whose columns an editor may have changed."""
    rows = [line.split() if line.strip(" *:.") else [] for line in block[1:]]
    _check_named_rows([" ".join(words) for words in rows])
    width = max(len(words[0]) for words in rows if words)
    lines = [f"{words[0]:{width}}  {letters_of(' '.join(words[1:]))}" if words else "" for words in rows]
    return _biopython_rows("clustal", ["CLUSTAL", "", *lines])


def _check_named_rows(lines: list[str]) -> None:
    """Biopython joins rows of one name, and names no row of another length. Blank lines end a paragraph."""
    lengths: Counter[str] = Counter()
    paragraph: list[str] = []
    for line in [*lines, ""]:
        if words := line.split():
            paragraph.append(words[0])
            lengths[words[0]] += sum(len(word) for word in words[1:] if not word.isdecimal())
        else:
            require_distinct(paragraph)
            paragraph = []
    require_equal_lengths(lengths)


def _biopython_rows(kind: str, lines: list[str]) -> list[Entry]:
    from Bio import AlignIO

    try:
        with warnings.catch_warnings(action="ignore"):
            alignment = AlignIO.read(io.StringIO("\n".join(lines) + "\n"), kind)
    except Exception as error:  # damaged text makes Biopython raise errors of many kinds
        cause = " ".join(str(error).split())[:200] or "a line is malformed"
        raise InputError(f"not valid {_TITLES[kind]}: {cause}") from None
    return [
        Entry(row.id, letters="".join(str(row.seq).upper().replace("?", "N").split())) for row in alignment
    ]
