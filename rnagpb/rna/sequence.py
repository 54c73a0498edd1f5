"""Nucleotide letters: cleaning what users type, and the codes that the model reads."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice

BASES = "ACGU"
UNKNOWN = len(BASES)  # the code of every other IUPAC letter
GAPS = "-.~_"

_CODES = np.full(256, UNKNOWN, dtype=np.int64)
_CODES[list(BASES.encode())] = range(len(BASES))
_NOT_A_LETTER = re.compile(f"[^ACGTURYSWKMBDHVNacgturyswkmbdhvn{re.escape(GAPS)}]")
_WITHOUT_GAPS = str.maketrans("T", "U", GAPS)

CAN_PAIR = np.zeros((UNKNOWN + 1, UNKNOWN + 1), dtype=bool)
for _first, _last in ("AU", "UA", "GC", "CG", "GU", "UG"):
    CAN_PAIR[BASES.index(_first), BASES.index(_last)] = True


def clean_sequence(text: str) -> str:
    """Upper-case RNA without white space or alignment gaps. Anything else raises InputError.

    >>> clean_sequence("acg tn")
    'ACGUN'
    """
    letters = "".join(text.split())
    if wrong := _NOT_A_LETTER.search(letters):
        where = f"{wrong[0]!r} at position {wrong.start() + 1}"
        if wrong[0] in "&+":
            raise InputError(f"{where} joins two strands, and two strands are not supported")
        hint = "; is this a protein?" if wrong[0] in "EFILPQefilpq" else ""
        raise InputError(f"{where} is not a nucleotide{hint}")
    sequence = letters.upper().translate(_WITHOUT_GAPS)
    if not sequence:
        raise InputError("the sequence is empty")
    if len(sequence) < len(letters):
        warnings.warn("alignment gaps were removed", Notice, stacklevel=2)
    return sequence


def encode(sequence: str) -> NDArray[np.int64]:
    """0 to 3 for A, C, G and U, and UNKNOWN for the other letters of a clean sequence."""
    return _CODES[np.frombuffer(sequence.encode("ascii"), dtype=np.uint8)]
