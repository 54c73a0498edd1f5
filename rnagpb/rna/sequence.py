"""Nucleotide letters: cleaning what users type, and the codes that the model reads."""

import re
import warnings
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice
from rnagpb.rna.modifications import unmodified
from rnagpb.rna.topology import NICK

BASES = "ACGU"
UNKNOWN = len(BASES)  # the code of every other IUPAC letter
GAPS = "-.~_"
MOST_BASES = 50_000_000
TOO_LONG = f"the sequence is longer than the limit of {MOST_BASES:,} bases; split it into parts"

_CODES = np.full(256, UNKNOWN, dtype=np.int64)
_CODES[list(BASES.encode())] = range(len(BASES))
_AMBIGUOUS = "RYSWKMBDHV"
_NOT_A_BASE = re.compile(f"[^ACGTUNacgtun{re.escape(GAPS + NICK)}]")
_NOT_A_LETTER = re.compile(f"[^ACGTUNacgtun{_AMBIGUOUS}{_AMBIGUOUS.lower()}{re.escape(GAPS + NICK)}]")
_WITHOUT_GAPS = str.maketrans("", "", GAPS)

CAN_PAIR = np.zeros((UNKNOWN + 1, UNKNOWN + 1), dtype=bool)
for _first, _last in ("AU", "UA", "GC", "CG", "GU", "UG"):
    CAN_PAIR[BASES.index(_first), BASES.index(_last)] = True


def clean_sequence(text: str) -> str:
    """Upper-case RNA without white space or alignment gaps, and with `&` between two strands.

    A modified base becomes the base that it pairs like. Anything else raises InputError.

    >>> clean_sequence("acg tn & GG")
    'ACGUN&GG'
    """
    sequence = without_gaps(plain_letters(text))
    require_two_strands_at_most(sequence)
    return sequence


def plain_letters(text: str) -> str:
    """`text` as upper-case IUPAC letters with U for T. Its gaps and any number of `&` stay."""
    letters = "".join(text.split())
    if len(letters) > MOST_BASES:
        raise InputError(TOO_LONG)
    if not _NOT_A_BASE.search(letters):
        return letters.upper().replace("T", "U")
    if (hint := _other_than_rna(letters[:1000])) and (wrong := _NOT_A_LETTER.search(letters)):
        raise InputError(f"{wrong[0]!r} at position {wrong.start() + 1} is not a nucleotide; {hint}")
    strands, notices = zip(*map(unmodified, letters.split(NICK)), strict=True)
    letters = NICK.join(strands)
    if wrong := _NOT_A_LETTER.search(letters):
        position = wrong.start() + 1 - letters.count(NICK, 0, wrong.start())
        hint = "it may be a modified base: write the base that it pairs like"
        if wrong[0] == "+":
            hint = "join two strands with '&', or leave it out if it marks a modified base"
        raise InputError(f"{wrong[0]!r} at position {position} is not a nucleotide; {hint}")
    for notice in dict.fromkeys(chain.from_iterable(notices)):
        warnings.warn(notice, Notice, stacklevel=2)
    letters = letters.upper().replace("T", "U")
    if sum(map(letters.count, _AMBIGUOUS)) > 0.1 * (len(letters) - sum(map(letters.count, GAPS + NICK))):
        warnings.warn(
            "over a tenth of a sequence is ambiguity codes other than N, which never pair; "
            "has a name or a mark slipped into it?",
            Notice,
            stacklevel=2,
        )
    return letters


def _other_than_rna(sample: str) -> str:
    """A question for an error, if too few of the letters are bases for the others to be marks."""
    sample = sample.rstrip("*").translate(_WITHOUT_GAPS)
    bases = sum(map(sample.upper().count, "ACGTUNI"))
    if sample.isascii() and sample.isalpha() and sample[1:] in (sample[1:].upper(), sample[1:].lower()):
        is_one_case = sample[0].isupper() == sample[-1].isupper()
        return "is this a protein?" if is_one_case and bases < 0.75 * len(sample) else ""
    has_marks = re.search(r"[(\[{<*/+'\u2032\u2019]|[mrdfsp\d][ACGTUΨ]|[ACGTU][mf]", sample)
    return "" if has_marks or bases >= 0.6 * len(sample) else "is this text, and not a sequence?"


def without_gaps(letters: str) -> str:
    """The sequence of `plain_letters`. Raises InputError if it, or one of its strands, is empty."""
    sequence = letters.translate(_WITHOUT_GAPS)
    if not sequence:
        raise InputError("the sequence is empty")
    if NICK in sequence and "" in (strands := sequence.split(NICK)):
        raise InputError(f"strand {strands.index('') + 1} is empty: '&' must stand between two strands")
    if len(sequence) < len(letters):
        warnings.warn("alignment gaps were removed", Notice, stacklevel=3)
    return sequence


def require_two_strands_at_most(sequence: str) -> None:
    if (count := sequence.count(NICK) + 1) > 2:
        raise InputError(f"the sequence has {count} strands, and at most two strands are supported")


def encode(sequence: str) -> NDArray[np.int64]:
    """0 to 3 for A, C, G and U, and UNKNOWN for the other letters of a clean sequence."""
    return _CODES[np.frombuffer(sequence.encode("ascii"), dtype=np.uint8)]
