"""The lines of one record of FASTA or its relatives: which are sequence, structure or constraint."""

import re

from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE
from rnagpb.io.cells import excerpt
from rnagpb.io.entry import Entry, letters_of
from rnagpb.io.source import CUT, LINE_TOO_LONG
from rnagpb.rna.sequence import GAPS, MOST_BASES, TOO_LONG
from rnagpb.rna.structure import CLOSING, OPENING, UNPAIRED
from rnagpb.rna.topology import NICK, Topology

# The labels of the lines that the text format puts under a structure.
CONFORMER_HEADING = f"conformers other than {CONFORMERS[0]}:"
ELEMENT_HEADING = "elements:"

_BRACKET = re.compile(r"[()\[\]{}<>]")
_MODIFIED_BASE = re.compile(r"[(\[{<][^.()\[\]{}<>]*[^\W_x][^.()\[\]{}<>]*[)\]}>]")
_ENERGY = re.compile(r"[(\[{]\s*[-+]?\d+(?![\w'-]).*|\s[-+]?\d.*")
_REMARKS = ("frequency of mfe", "free energy of ensemble", "minimum free energy", "delta G", ELEMENT_HEADING)
_CONFORMER_ROW = re.compile(r"(-?\d{1,15})\s+[A-Za-z]\s+(\S\S)(\s+[\d.,]+)?")
_LOCAL_STRUCTURE = re.compile(r"([.()+~]+)\s+\(\s*(-?\d+\.\d+)\)\s+(\d{1,9})(\s+z=.*)?")
_NAME_AND_SEQUENCE = re.compile(r"(?i)(\S*[^ACGTUN\d\s.'-]\S*)\s+([ACGTUN]{8,})")
_NO_BRACKET = UNPAIRED + "|x+" + NICK  # + is a base of a quadruplex
_GAPS_AND_NICK = "_~-" + NICK  # alone on a line, these are sequence


def is_structure(line: str) -> bool:
    """Whether a line is a structure or a constraint. Among letters, dots are gaps and brackets are marks."""
    word = _ENERGY.sub("", line.split(maxsplit=1)[0])
    if not _BRACKET.search(word):
        return not word.strip(_NO_BRACKET) and bool(word.strip(_GAPS_AND_NICK))
    if _is_balanced(word):
        return True
    if not _BRACKET.search(_MODIFIED_BASE.sub("", word)) and "." not in word:
        return False
    return 2 * sum(map(str.isalpha, word.replace("x", ""))) <= len(word)


def _is_balanced(word: str) -> bool:
    return all(word.count(first) == word.count(last) for first, last in zip(OPENING, CLOSING, strict=True))


class Draft:
    """A record whose lines are still being read."""

    def __init__(self, title: str) -> None:
        self.entry = Entry.titled(title)
        self.letters: list[str] = []
        self.structure: list[str] = []
        self.width = 0  # of the sequence, with its gaps
        self.covered = 0  # by the structure
        self.numbered_lines = 0  # of sequence, with a position number that fits
        self._conformers: dict[int, str] | None = None  # by the number in the file
        self._local: list[tuple[float, int, str]] = []  # RNALfold's: energy, start, structure

    def take(self, line: str) -> bool:
        """Add a line that is neither blank nor a title, unless it begins the next record."""
        if line.isalpha() and line[0] != "x" and not self.structure:
            return self._take_letters(line)
        if line.endswith(CUT):
            self.entry.fault = LINE_TOO_LONG
        elif len(line) > MOST_BASES:
            self.entry.fault = TOO_LONG
        elif self.structure and line.startswith(_REMARKS):
            pass
        elif self.structure and line.startswith(CONFORMER_HEADING):
            self._conformers = {}
        elif self._conformers is not None and (row := _CONFORMER_ROW.fullmatch(line)):
            self._conformers[int(row[1])] = row[2]
        elif not self.letters and (local := _LOCAL_STRUCTURE.fullmatch(line)):
            self._local.append((float(local[2]), int(local[3]) - 1, local[1]))
        elif self.letters and re.fullmatch(r"\(\s*-?\d+\.\d+\)", line):
            pass  # an energy on a line of its own
        elif is_structure(line) or (self.awaits_structure() and "." in line and not self._only_gaps()):
            self._take_structure("".join(_ENERGY.sub("", line).split()))
        else:
            return self._take_pasted(line)
        return True

    def _take_pasted(self, line: str) -> bool:
        if (named := _NAME_AND_SEQUENCE.fullmatch(line)) and len(named[1]) < len(named[2]):
            self.entry.fault = f"the line {excerpt(line)} seems to hold a name; put each name on a '>' line"
        words, letters = line.split(), letters_of(line)
        is_numbered = str(self.width + 1) == words[0] or str(self.width + len(letters)) == words[-1]
        if not letters:  # a ruler
            return True
        taken = self._take_letters(letters)
        self.numbered_lines += taken and is_numbered
        return taken

    def _take_letters(self, letters: str) -> bool:
        if self.structure:
            if (self.entry.id and self._only_gaps()) or self._structure_is_sequence():
                letters = "".join(self.structure) + letters
                self.structure, self.covered = [], 0
            elif not self.entry.id or _is_balanced("".join(self.structure).replace("x", "")):
                return False  # otherwise wrapped lines of sequence and structure take turns
        self.letters.append(letters)
        self.width += len(letters)
        if self.width > MOST_BASES:
            self.entry.fault, self.letters = TOO_LONG, []
        return True

    def _take_structure(self, symbols: str) -> None:
        if self.structure and not self.awaits_structure() and len(symbols) == self.covered:
            if symbols != "".join(self.structure):
                self.entry.remark = "where a record has several structures, the first is read"
        else:
            self.structure.append(symbols)
            self.covered += len(symbols)

    def awaits_structure(self) -> bool:
        return 0 < self.covered < self.width

    def _only_gaps(self) -> bool:
        """Whether what looked like a structure has only gaps, or the x of masked bases."""
        symbols = "".join(self.structure)
        return not symbols.strip(GAPS) or not symbols.strip("x")

    def _structure_is_sequence(self) -> bool:
        """Whether what looked like a structure is rather a line of a wrapped alignment."""
        if not self.structure or not self._only_gaps():
            return False
        text = "".join(self.letters)
        if "x" in self.structure[0]:
            return not text or "x" in text  # masked bases come first, or are on other lines too
        bases = len(text) - sum(map(text.count, GAPS))
        return self.covered not in (self.width, bases) and (bases < self.width or len(self.letters) != 1)

    def finish(self) -> Entry:
        """The entry of all the lines that were taken."""
        entry = self.entry
        if self._structure_is_sequence():
            self.letters, self.structure = self.letters + self.structure, []
        entry.letters = "".join(self.letters)
        if self.structure:
            entry.constraint = symbols = "".join(self.structure).replace("+", ".")
            if not _is_constraint(symbols):
                entry.structure = symbols
        elif self._local:
            entry.structure = _assembled(self._local, self.width)
            entry.remark = "of RNALfold's local structures, the most stable that do not overlap are read"
        if self._conformers is not None:
            self._finish_conformers(self._conformers)
        return entry

    def _finish_conformers(self, listed: dict[int, str]) -> None:
        entry = self.entry
        topology = Topology.of(entry.letters, entry.facts.get("circular", False))
        first = entry.facts.get("first_residue", 1)
        names = usual_conformers(topology)
        for number, name in listed.items():
            if not 0 <= number - first < topology.length:
                last = first + topology.length - 1
                entry.structure_fault = f"a conformer is at position {number}, outside {first} to {last}"
                return
            names[number - first] = name
        entry.columns["conformers"] = tuple(names)


def usual_conformers(topology: Topology) -> list[str]:
    """The conformers that the text format does not list."""
    names = [CONFORMERS[0]] * topology.length
    for end in topology.five_prime_ends:
        names[end : end + 1] = [INCOMPLETE]
    return names[: topology.length]


def _is_constraint(symbols: str) -> bool:
    """Whether it has RNAfold's letters that no structure has. `Xx` would be a pseudoknot's brackets."""
    if "X" in symbols or ("," in symbols and "|" in symbols):
        return False
    return "x" in symbols or "|" in symbols or symbols.count("<") != symbols.count(">")


def _assembled(local: list[tuple[float, int, str]], length: int) -> str:
    symbols = bytearray(b"." * length)
    taken = bytearray(length)
    for _, start, structure in sorted(local):
        core = structure.replace("+", ".").replace("~", ".").strip(".")
        start += structure.find("(")
        stop = start + len(core)
        if core and start >= 0 and stop <= length and not any(taken[start:stop]):
            symbols[start:stop], taken[start:stop] = core.encode(), b"\1" * len(core)
    return symbols.decode()
