"""The heavy atoms of the four nucleotides, as a tree in which each atom hangs from one that it is bonded to.

An atom is placed by its bond to its parent, the angle at its parent, and the torsion about its parent's own
bond. Six torsions of each residue move. All else is fixed by the base and the sugar's pucker.
"""

from typing import NamedTuple

# The first two are those of the residue before, so that the first five belong to one conformer.
TORSIONS = ("epsilon", "zeta", "alpha", "beta", "gamma", "chi")
SUITE = 5  # how many of TORSIONS a conformer governs
CHI = TORSIONS.index("chi")
PHOSPHATE, SUGAR, BASE = range(3)
LINK = ("-C4'", "-C3'", "-O3'")  # the atoms of the residue before from which a phosphate hangs


class Atom(NamedTuple):
    name: str
    parent: str
    group: int  # PHOSPHATE, SUGAR or BASE
    torsion: str | None = None  # the one of TORSIONS that turns it, if any


def _base(bonds: str) -> tuple[Atom, ...]:
    """From words like parent-child. The first atom lies on the axis of chi, and the next two turn with it."""
    steps = [word.split("-") for word in bonds.split()]
    return tuple(
        Atom(name, parent, BASE, "chi" if at in (1, 2) else None) for at, (parent, name) in enumerate(steps)
    )


# Of the atoms that one torsion turns, the one that defines it comes first.
BACKBONE = (
    Atom("P", "-O3'", PHOSPHATE, "epsilon"),
    Atom("O5'", "P", PHOSPHATE, "zeta"),
    Atom("OP1", "P", PHOSPHATE, "zeta"),
    Atom("OP2", "P", PHOSPHATE, "zeta"),
    Atom("C5'", "O5'", SUGAR, "alpha"),
    Atom("C4'", "C5'", SUGAR, "beta"),
    Atom("C3'", "C4'", SUGAR, "gamma"),
    Atom("O4'", "C4'", SUGAR, "gamma"),
    Atom("O3'", "C3'", SUGAR),
    Atom("C2'", "C3'", SUGAR),
    Atom("O2'", "C2'", SUGAR),
    Atom("C1'", "O4'", SUGAR),
)
_PURINE = "C1'-N9 N9-C4 N9-C8 C8-N7 C4-C5 C4-N3 N3-C2 C5-C6 C6-N1"
_PYRIMIDINE = "C1'-N1 N1-C2 N1-C6 C2-O2 C2-N3 C6-C5 N3-C4"
ATOMS = {
    "A": BACKBONE + _base(f"{_PURINE} C6-N6"),
    "C": BACKBONE + _base(f"{_PYRIMIDINE} C4-N4"),
    "G": BACKBONE + _base(f"{_PURINE} C6-O6 C2-N2"),
    "U": BACKBONE + _base(f"{_PYRIMIDINE} C4-O4"),
}
MOST_ATOMS = max(map(len, ATOMS.values()))

# Sites are the atoms between which distances are restrained. The last three line the edge that pairs.
SITE_ATOMS = {
    "A": ("P", "C4'", "C1'", "N1", "N6", "C2"),
    "C": ("P", "C4'", "C1'", "N3", "N4", "O2"),
    "G": ("P", "C4'", "C1'", "N1", "O6", "C2"),
    "U": ("P", "C4'", "C1'", "N3", "O4", "O2"),
}
P_SITE, C4_SITE, C1_SITE, EDGE_SITE = range(4)
SITES = len(SITE_ATOMS["A"])

_BACKBONE_ORDER = "P OP1 OP2 O5' C5' C4' O4' C3' O3' C2' O2' C1'"
ARCHIVE_ORDER = {  # as the wwPDB lists them
    "A": f"{_BACKBONE_ORDER} N9 C8 N7 C5 C6 N6 N1 C2 N3 C4".split(),
    "C": f"{_BACKBONE_ORDER} N1 C2 O2 N3 C4 N4 C5 C6".split(),
    "G": f"{_BACKBONE_ORDER} N9 C8 N7 C5 C6 O6 N1 C2 N2 N3 C4".split(),
    "U": f"{_BACKBONE_ORDER} N1 C2 O2 N3 C4 O4 C5 C6".split(),
}


def lineage(base: str, name: str) -> tuple[str, ...]:
    """The four atoms whose torsion places the atom `name`, which is the last of them.

    >>> lineage("G", "C4")
    ("O4'", "C1'", 'N9', 'C4')
    """
    parent_of = {atom.name: atom.parent for atom in ATOMS[base]} | {LINK[2]: LINK[1], LINK[1]: LINK[0]}
    names = [name]
    for _ in range(3):
        names.insert(0, parent_of[names[0]])
    return tuple(names)
