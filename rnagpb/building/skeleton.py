"""A whole molecule as one tree of atoms, with fixed bonds and angles and its torsions left open.

Each strand starts with *ghosts*: atoms that take no room and are never written. Three stand for the residue
before the first, and close a circle when they are pulled onto the last residue. A later strand hangs from the
one before by an arm of further ghosts, whose free joints let it take any place.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rnagpb.building.kinematics import Floats, Ints, Tree, place_atoms
from rnagpb.building.residues import ATOMS, BASE, CHI, LINK, PHOSPHATE, SITE_ATOMS, SUGAR, TORSIONS, Atom
from rnagpb.building.terms import Bodies
from rnagpb.rna.sequence import BASES
from rnagpb.rna.topology import Topology

_ARM_JOINTS = 2 * len(TORSIONS)
_RADII = {"C": 1.65, "N": 1.5, "O": 1.3, "P": 1.85}  # a little under van der Waals radii, in angstroms
_NUMBER_OF = {atom.name: number for number, atom in enumerate(ATOMS["A"])}


class Skeleton:
    """The atoms of `bases` with these `puckers`, 0 for C3'-endo and 1 for C2'-endo.

    `shapes` is 4 bases x 2 puckers x atoms x 3: each atom's bond length, angle and fixed torsion, in the
    order of `residues.ATOMS`. Torsion `6 * position + k` is `residues.TORSIONS[k]`, and arms' joints follow.
    """

    tree: Tree
    bodies: Bodies  # three for each residue
    atom_at: list[dict[str, int]]  # for each position, its atoms by name, and those of LINK
    first_atom: Ints  # for each position, and once more for the end
    sites: Ints  # positions x sites: the atoms of `residues.SITE_ATOMS`
    owner: Ints  # for each torsion, its position
    turned: Ints  # for each torsion, the first atom that it moves
    is_chi: NDArray[np.bool_]  # for each torsion; all others move every later atom

    def __init__(self, bases: str, puckers: Ints, topology: Topology, shapes: Floats) -> None:
        self.bases, self.topology = bases, topology
        self._rows: list[tuple[int, int, float, float, float]] = []
        self._elements: list[str] = []
        self._owners = np.repeat(np.arange(len(bases)), len(TORSIONS)).tolist()
        self.atom_at, starts = [], []
        for position, base in enumerate(bases):
            starts.append(len(self._rows))
            if position in (0, *topology.nicks):
                link = self._add_ghosts(position, shapes[0, puckers[position - 1]])
            else:
                link = {name: self.atom_at[-1][name[1:]] for name in LINK}
            self.atom_at.append(link)
            for atom, shape in zip(ATOMS[base], shapes[BASES.index(base), puckers[position]], strict=False):
                self._add_atom(position, atom, shape)

        parent, turned_by, length, angle, torsion = np.array(self._rows).T
        placement = np.column_stack([length, np.cos(angle), np.sin(angle), np.cos(torsion), np.sin(torsion)])
        self.tree = Tree(parent.astype(np.int64), turned_by.astype(np.int64), placement)
        self.first_atom, self.owner = np.array([*starts, len(parent)]), np.array(self._owners)
        self.sites = np.array(
            [
                [atoms[name] for name in SITE_ATOMS[base]]
                for base, atoms in zip(bases, self.atom_at, strict=True)
            ]
        )
        self.bodies = self._bodies()
        self.turned = np.unique(self.tree.turned_by, return_index=True)[1][1:]
        self.is_chi = np.isin(np.arange(len(self.owner)), len(TORSIONS) * np.arange(len(bases)) + CHI)

    def places(self, torsions: Floats) -> Floats:
        """atoms x 3, ghosts included."""
        count = len(self.tree.parent)
        places = np.empty((count, 3))
        place_atoms(self.tree, torsions, 0, count, places, np.empty((count, 3, 3)))
        return places

    def _add(
        self, element: str, parent: int, turned_by: int, length: float, angle: float, turn: float
    ) -> int:
        self._rows.append((parent, turned_by, length, angle, turn))
        self._elements.append(element)
        return len(self._rows) - 1

    def _add_atom(self, position: int, atom: Atom, shape: Floats) -> None:
        atoms = self.atom_at[position]
        turned_by = len(TORSIONS) * position + TORSIONS.index(atom.torsion) if atom.torsion else -1
        atoms[atom.name] = self._add(atom.name[0], atoms[atom.parent], turned_by, *shape)

    def _add_ghosts(self, position: int, shapes: Floats) -> dict[str, int]:
        last = self.atom_at[-1]["O3'"] if position else -1
        segment = 3 + 0.7 * math.sqrt(len(self.bases))  # so that the arm can reach across the molecule
        for _ in range(_ARM_JOINTS if position else 0):
            self._owners.append(position)
            last = self._add("C", last, len(self._owners) - 1, segment, math.pi / 2, 0.0)
        link = {}
        for name in LINK:
            last = link[name] = self._add("C", last, -1, *shapes[_NUMBER_OF[name[1:]]])
        return link

    def _bodies(self) -> Bodies:
        runs, bonded = [], []
        for position, (base, atoms) in enumerate(zip(self.bases, self.atom_at, strict=True)):
            for group in (PHOSPHATE, SUGAR, BASE):
                members = [atoms[atom.name] for atom in ATOMS[base] if atom.group == group]
                runs.append((members[0], members[-1] + 1))
            sugar_before = 3 * ((position - 1) % len(self.bases)) + SUGAR
            is_end = position in self.topology.five_prime_ends
            bonded += [-1 if is_end else sugar_before, 3 * position + PHOSPHATE, 3 * position + SUGAR]
        return Bodies(
            np.array(runs),
            np.array(bonded),
            np.arange(len(runs)) % 3 == BASE,
            np.array([_RADII[element] for element in self._elements]),
            np.isin(self._elements, ["N", "O"]),
        )
