"""Each program's restraint file. In all three, a restraint costs kT/2 at one width from where it is free."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rnagpb._version import __version__
from rnagpb.building.restraints import HYDROGEN_BOND, Restraint
from rnagpb.errors import InputError
from rnagpb.geometry.torsions import torsion_atoms
from rnagpb.io.restraints.residues import Residue
from rnagpb.rna.sequence import BASES

if TYPE_CHECKING:
    from rnagpb.inference.fold import Fold

_KT_KJ, _KT_KCAL = 2.494, 0.596  # per mole, at 300 K
_HEADING = f"# Restraints from rnagpb {__version__}\n"


def amber(restraints: Sequence[Restraint], residues: Sequence[Residue]) -> Iterator[str]:
    """For DISANG: flat within one width, harmonic to three, and linear beyond."""
    yield _HEADING
    for _, name, atoms, centre, width in restraints:
        walls = (centre + steps * width for steps in (-3, -1, 1, 3))
        scale = width if name == HYDROGEN_BOND else math.radians(width)
        force = _KT_KCAL / (2 * scale**2)  # AMBER's energy has no factor 1/2
        yield f" &rst iresid=1, iat={','.join(str(residues[at].number) for _, at in atoms)},\n  "
        yield " ".join(f'atnam({number})="{atom}",' for number, (atom, _) in enumerate(atoms, 1)) + "\n  "
        yield " ".join(f"r{number}={wall:.1f}," for number, wall in enumerate(walls, 1))
        yield f" rk2={force:.2f}, rk3={force:.2f}, /\n"


def plumed(restraints: Sequence[Restraint], residues: Sequence[Residue], pdb: str) -> Iterator[str]:
    """In radians, nanometres and kJ/mol. PLUMED looks up the atoms in the file `pdb`."""
    yield f"{_HEADING}MOLINFO STRUCTURE={pdb} MOLTYPE=rna\n"
    places = [f"{each.chain}_{each.number}" if each.chain else str(each.number) for each in residues]
    for restraint in restraints:
        position, name, atoms, centre, width = restraint
        listed = ",".join(
            f"@{(residues[at].atom_names or {}).get(atom, atom)}-{places[at]}" for atom, at in atoms
        )
        if name == HYDROGEN_BOND:
            label = "_".join([name, *(f"{atom}_{places[at]}" for atom, at in atoms)])
            action, centre, width = f"DISTANCE ATOMS={listed}", centre / 10, width / 10
        else:
            label, centre, width = f"{name}_{places[position]}", math.radians(centre), math.radians(width)
            has_shortcut = _has_shortcut(restraint, residues)
            action = f"TORSION ATOMS={f'@{name}-{places[position]}' if has_shortcut else listed}"
        label = label.replace("-", "m")
        yield f"{label}: {action}\n"
        yield f"hold_{label}: RESTRAINT ARG={label} AT={centre:.3f} KAPPA={_KT_KJ / width**2:.1f}\n"


def _has_shortcut(restraint: Restraint, residues: Sequence[Residue]) -> bool:
    """PLUMED's @alpha and the like know only standard residues, and take their neighbours by number."""
    own = residues[restraint.position].number
    offsets = [offset for _, offset in torsion_atoms(restraint.name, purine=True)]
    return all(
        residues[at].is_standard and residues[at].number == own + offset
        for (_, at), offset in zip(restraint.atoms, offsets, strict=True)
    )


def rosetta(restraints: Sequence[Restraint], residues: Sequence[Residue]) -> Iterator[str]:
    """Its harmonic functions have no factor 1/2, so it is given widths that are larger by the root of 2.

    >>> bond = Restraint(0, HYDROGEN_BOND, (("N1", 0), ("N3", 1)), centre=2.9, width=0.2)
    >>> list(rosetta([bond], [Residue("B", 7), Residue("B", 30)]))
    ['AtomPair N1 7B N3 30B HARMONIC 2.900 0.283\\n']
    """
    for _, name, atoms, centre, width in restraints:
        listed = " ".join(f"{atom} {residues[at].number}{residues[at].chain}" for atom, at in atoms)
        width *= math.sqrt(2)
        if name == HYDROGEN_BOND:
            yield f"AtomPair {listed} HARMONIC {centre:.3f} {width:.3f}\n"
        else:
            yield f"Dihedral {listed} CIRCULARHARMONIC {math.radians(centre):.3f} {math.radians(width):.3f}\n"


def rosetta_structure(prediction: "Fold") -> str:
    """Rosetta's secondary-structure file: the dot-bracket, then the sequence in lower case."""
    if prediction.circular:
        raise InputError("Rosetta's secondary-structure file cannot hold a circle")
    if unknown := re.search(f"[^{BASES}]", prediction.bases):
        raise InputError(
            f"Rosetta cannot build {unknown[0]!r} at position {prediction.numbers[unknown.start()]}"
        )
    return f"{prediction.structure}\n{prediction.sequence.lower()}\n".replace("&", " ")
