"""Write an alignment with its consensus structure as Stockholm. `alignments.py` reads it."""

from string import ascii_lowercase, ascii_uppercase

from rnagpb.rna.alignment import Alignment
from rnagpb.rna.structure import CLOSING, OPENING

# Stockholm's brackets all nest together, so pseudoknots take letters.
_KINDS = len(ascii_uppercase) + 1
_TO_WUSS = str.maketrans(OPENING[:_KINDS] + CLOSING[:_KINDS], f"<{ascii_uppercase}>{ascii_lowercase}")
_STRUCTURE_TAG = "#=GC SS_cons"


def as_stockholm(alignment: Alignment) -> str:
    """One block, with `structure` as its SS_cons line."""
    # A line that begins with # or // is markup, and white space ends a name.
    names = ["_".join(name.split()) for name in alignment.names]
    names = ["_" * name.startswith(("#", "//")) + name for name in names]
    rows = list(zip(names, alignment.rows, strict=True))
    if alignment.structure is not None:
        rows.append((_STRUCTURE_TAG, alignment.structure.translate(_TO_WUSS)))
    width = max(len(name) for name, _ in rows)
    lines = ["# STOCKHOLM 1.0", f"#=GF ID {'_'.join(alignment.id.split())}", ""]
    return "\n".join([*lines, *(f"{name:{width}} {letters}" for name, letters in rows), "//\n"])
