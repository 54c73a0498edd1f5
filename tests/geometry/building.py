"""Coordinates built from known angles, and files that hold them."""

import gemmi
import numpy as np
from scipy.spatial.transform import Rotation

from rnagpb.geometry import CONFORMERS, MEANS
from rnagpb.geometry.nucleotides import Nucleotide

# Flat bases in the standard reference frame (Olson et al. 2001), to 0.1 A. Two of them make a
# Watson-Crick pair when one is turned over about the x axis.
PURINE = {"C1'": (-2.5, 5.4), "N9": (-1.3, 4.5), "C8": (0.0, 4.9), "N7": (0.9, 3.9), "C5": (0.1, 2.8)}
PURINE |= {"C6": (0.4, 1.4), "N1": (-0.7, 0.6), "C2": (-2.0, 1.1), "N3": (-2.3, 2.3), "C4": (-1.3, 3.1)}
PYRIMIDINE = {"C1'": (-2.5, 5.4), "N1": (-1.3, 4.5), "C2": (-1.5, 3.1), "O2": (-2.6, 2.6)}
PYRIMIDINE |= {"N3": (-0.3, 2.4), "C4": (0.9, 2.9), "C5": (1.1, 4.3), "C6": (0.0, 5.1)}
BASES = {
    "A": PURINE | {"N6": (1.6, 0.9)},
    "G": PURINE | {"O6": (1.6, 1.0), "N2": (-2.9, 0.1)},
    "C": PYRIMIDINE | {"N4": (1.9, 2.0)},
    "U": PYRIMIDINE | {"O4": (1.9, 2.1)},
}


def flat_base(base, *, turned=False, shift=(0, 0, 0)):
    flip = (1, -1, -1) if turned else (1, 1, 1)
    return {name: np.multiply((x, y, 0), flip) + shift for name, (x, y) in BASES[base].items()}


def place(a, b, c, length, angle, torsion):
    """The atom at `length` from c that makes `angle` with b and c, and `torsion` with all three."""
    axis = (c - b) / np.linalg.norm(c - b)
    toward_a = (a - b) - (a - b) @ axis * axis
    side = Rotation.from_rotvec(axis * torsion, degrees=True).apply(toward_a / np.linalg.norm(toward_a))
    return c + length * (side * np.sin(np.radians(angle)) - axis * np.cos(np.radians(angle)))


def angles_of(conformers):
    """Alpha to chi of a chain whose residues after the first have these conformers."""
    means = MEANS[[CONFORMERS.index(name) for name in conformers]]
    angles = np.tile([295.0, 174, 54, means[0, 0], 212, 289, 200], (len(means) + 1, 1))
    angles[1:, :4], angles[:-1, 4:6] = means[:, 3:], means[:, 1:3]
    return angles


def build_chain(sequence, angles, *, origin=(0, 0, 0)):
    """The atoms of each residue, given n x 7 angles from alpha to chi."""
    trace = list(np.array([(-2.0, 1.5, 0), (-1.4, 0, 0), (0, 0, 0)]) + origin)
    residues, epsilon, zeta = [], 212, 289
    for base, (alpha, beta, gamma, delta, *following, chi) in zip(sequence, angles, strict=True):
        atoms = {}
        steps = [("P", 1.61, 120, epsilon), ("O5'", 1.59, 104, zeta), ("C5'", 1.44, 121, alpha)]
        steps += [("C4'", 1.51, 110, beta), ("C3'", 1.52, 116, gamma), ("O3'", 1.42, 111, delta)]
        for name, *geometry in steps:
            atoms[name] = place(*trace[-3:], *geometry)
            trace.append(atoms[name])
        epsilon, zeta = following
        for name, anchors, *geometry in [
            ("O4'", "O5' C5' C4'", 1.45, 109, gamma - 119),
            ("C2'", "C5' C4' C3'", 1.52, 102, delta + 120),
            ("C1'", "C5' C4' O4'", 1.41, 110, delta + 65),
            ("O2'", "C4' C3' C2'", 1.41, 111, 80),
        ]:
            atoms[name] = place(*(atoms[anchor] for anchor in anchors.split()), *geometry)
        residues.append(atoms | _attach(base, atoms, chi))
    return residues


def _attach(base, sugar, chi):
    flat = flat_base(base)
    link, next_atom = ("N9", "C4") if base in "AG" else ("N1", "C2")
    bond, onward = flat[link] - flat["C1'"], flat[next_atom] - flat[link]
    angle = np.degrees(np.arccos(-bond @ onward / np.linalg.norm(bond) / np.linalg.norm(onward)))
    at_link = place(sugar["C4'"], sugar["O4'"], sugar["C1'"], np.linalg.norm(bond), 108, -120)
    at_next = place(sugar["O4'"], sugar["C1'"], at_link, np.linalg.norm(onward), angle, chi)
    turn = Rotation.align_vectors([at_link - sugar["C1'"], at_next - at_link], [bond, onward])[0]
    return {name: sugar["C1'"] + turn.apply(point - flat["C1'"]) for name, point in flat.items()}


def paired_with(residue, base, other_base):
    """A lone residue of `other_base`, laid so that it pairs with `residue`."""
    (other,) = build_chain(other_base, angles_of(["1a"])[:1])
    return _moved(_moved(other, other, flat_base(other_base, turned=True)), flat_base(base), residue)


def _moved(atoms, source, target):
    shared = sorted(source.keys() & target.keys())
    before, after = (np.array([side[name] for name in shared]) for side in (source, target))
    turn = Rotation.align_vectors(after - after.mean(axis=0), before - before.mean(axis=0))[0]
    return {name: turn.apply(at - before.mean(axis=0)) + after.mean(axis=0) for name, at in atoms.items()}


def helix(sequence, **options):
    return build_chain(sequence, angles_of(["1a"] * (len(sequence) - 1)), **options)


def nucleotides(residues):
    return [Nucleotide.from_atoms(atoms) for atoms in residues]


def pdb_lines(names, residues, *, chain="A", numbers=None, kind="ATOM", altloc=""):
    numbers = [str(number) for number in numbers or range(1, len(residues) + 1)]
    lines = []
    for name, number, atoms in zip(names, numbers, residues, strict=True):
        label = number if number[-1].isalpha() else number + " "
        for atom, (x, y, z) in atoms.items():
            head = f"{kind:6}{len(lines) + 1:5}  {atom:3}{altloc:1}{name:>3} {chain:1}{label:>5}"
            lines.append(f"{head}   {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00{atom[0]:>12}\n")
    return "".join(lines)


def as_mmcif(pdb_text):
    structure = gemmi.read_pdb_string(pdb_text)
    structure.setup_entities()
    return structure.make_mmcif_document().as_string()
