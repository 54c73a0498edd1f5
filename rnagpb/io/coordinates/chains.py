"""The nucleic acid chains of a model: which residues belong to each, and in what order."""

import math
import re
import warnings
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnagpb.errors import Notice
from rnagpb.geometry.nucleotides import LONGEST_BOND, Nucleotide, chain_breaks, positions
from rnagpb.io.coordinates.parsing import STANDARD_NAME, Model

if TYPE_CHECKING:
    import gemmi

_SUGAR = {"C1'", "C3'", "C4'"}
_FREE_PHOSPHATE = {"OP3", "O3P", "PA", "PB"}  # atoms that a residue inside a chain lacks
_LONGEST_STEP = 7.6  # angstroms from one C4' to the next
_WIDEST_GAP = 20  # in residue numbers, between a lone modified residue and its chain


class Residue(NamedTuple):
    nucleotide: Nucleotide
    name: str
    number: str  # the author's, with any insertion code
    in_polymer: bool  # by the file's own account

    @property
    def whole_number(self) -> int:
        return int(match[0]) if (match := re.match(r"-?\d+", self.number)) else 0


Chains = dict[str, list[Residue]]


def chains_in(model: Model) -> Chains:
    """The chains by name. A name that comes again with the same numbers is a new chain."""
    copies: dict[str, list[list[Residue]]] = {}
    for part in model.parts:
        for segment, group in groupby(part.first_conformer(), lambda residue: residue.segment):
            residues = list(_nucleotides(list(group), part.name, model.parents))
            chains = copies.setdefault(part.name or segment or "A", [[]])
            taken = {residue.number for residue in chains[-1]}
            polymer = {residue.number for residue in _bonded_or_listed(residues)}
            if taken & polymer or (taken and polymer and not part.name and not segment):
                chains.append([])
            chains[-1] += residues
    return {
        f"{label}-{copy}" if copy > 1 else label: kept
        for label, chains in copies.items()
        for copy, chain in enumerate(chains, start=1)
        if (kept := _without_ligands(_in_order_of_bonds(chain)))
    }


def joined(models: list[Chains]) -> Chains:
    """The chains of several models as those of one. A name that comes again becomes A-2, A-3 and so on."""
    chains: Chains = {}
    for label, chain in (item for model in models for item in model.items()):
        names = (label, *(f"{label}-{copy}" for copy in range(2, len(chains) + 2)))
        chains[next(name for name in names if name not in chains)] = chain
    return chains


def rna_names(chains: Chains) -> list[str]:
    """The names of the chains that are mostly RNA. Some models leave out O2', and then names decide."""
    with_ribose = {
        label
        for label, chain in chains.items()
        if 2 * sum(residue.nucleotide.is_deoxy for residue in chain) <= len(chain)
    }
    names = []
    for label, chain in chains.items():
        written = " ".join(residue.name for residue in chain).upper()
        is_named_dna = re.search(r"\b(D[ACGTU]|T|THY)[35N]?\b", written)
        if label in with_ribose:
            names.append(label)
        elif not is_named_dna and (not with_ribose or re.search(r"\b(R?U[35N]?|UR[AI])\b", written)):
            warnings.warn(
                f"chain {label} has no O2' atoms, and was read as RNA for its names", Notice, stacklevel=2
            )
            names.append(label)
    return names


def _nucleotides(residues: list["gemmi.Residue"], chain: str, parents: dict[str, str]) -> Iterator[Residue]:
    import gemmi

    repeated = []
    for residue in residues:
        atoms: dict[str, list[float]] = {}
        for atom in residue:
            atoms.setdefault(atom.name.replace("*", "'"), atom.pos.tolist())
        if not atoms.keys() & _SUGAR:
            continue
        number = str(residue.seqid).strip()
        plain = [atom.name for atom in residue if not atom.has_altloc()]
        if len(set(plain)) < len(plain):
            repeated.append(number)
        base = _standard_base(residue.name)
        nucleotide = Nucleotide.from_atoms(atoms, base=base, fallback=_parent_base(residue.name, parents))
        # Some programs give a ligand a place in the sequence too, so that alone does not show a polymer.
        is_listed = residue.label_seq is not None and residue.entity_type == gemmi.EntityType.Polymer
        in_polymer = is_listed or residue.name in parents or (bool(base) and residue.het_flag != "H")
        yield Residue(nucleotide, residue.name, number, in_polymer)
    if repeated:
        warnings.warn(
            f"atom names repeat in residue {chain} {repeated[0]}, and the first of each was used; "
            "put TER between chains and MODEL between models",
            Notice,
            stacklevel=2,
        )


def _standard_base(name: str) -> str | None:
    match = STANDARD_NAME.fullmatch(name)
    return (match[1] or match[2]).upper().replace("T", "U") if match else None


def _parent_base(name: str, parents: dict[str, str]) -> str:
    from Bio.Data.PDBData import nucleic_letters_3to1_extended as letters

    parent = letters.get(parents.get(name, name).ljust(3), "N")
    return parent.replace("T", "U") if parent in "ACGTU" else "N"


def _fragments(residues: list[Residue]) -> list[list[Residue]]:
    """The runs in which each residue is bonded to the next."""
    breaks = np.flatnonzero(chain_breaks([residue.nucleotide for residue in residues])).tolist()
    return [residues[start:stop] for start, stop in pairwise([0, *breaks, len(residues)]) if stop > start]


def _in_order_of_bonds(residues: list[Residue]) -> list[Residue]:
    """Some programs write modified residues after all others. Bonds put them back, or else their numbers."""
    from scipy.spatial import KDTree

    fragments = _fragments(residues)
    if len(fragments) < 2:
        return residues
    ends = np.nan_to_num(positions([fragment[-1].nucleotide for fragment in fragments], "O3'"), nan=1e9)
    starts = np.nan_to_num(positions([fragment[0].nucleotide for fragment in fragments], "P"), nan=-1e9)
    distances, nearest = KDTree(starts).query(ends)
    following = {at: int(nearest[at]) for at in np.flatnonzero(distances <= LONGEST_BOND).tolist()}
    followers = set(following.values())
    runs: list[list[Residue]] = []
    placed: set[int] = set()
    # A circle has no fragment that follows no other, so those that do get a turn too.
    for first in sorted(range(len(fragments)), key=lambda at: at in followers):
        run: list[Residue] = []
        at: int | None = first
        while at is not None and at not in placed:
            placed.add(at)
            run += fragments[at]
            at = following.get(at)
        if run:
            runs.append(run)
    line_of = {id(residue): line for line, residue in enumerate(residues)}
    runs.sort(key=lambda run: min(line_of[id(residue)] for residue in run))
    ordered: list[Residue] = []
    for run in runs:
        place = len(ordered)
        if not any(_standard_base(residue.name) for residue in run):
            numbers = [residue.whole_number for residue in ordered]
            if numbers == sorted(numbers) and run[0].whole_number not in numbers:
                place = int(np.searchsorted(numbers, run[0].whole_number))
        ordered[place:place] = run
    return ordered


def _bonded_or_listed(residues: list[Residue]) -> list[Residue]:
    return [
        each for fragment in _fragments(residues) for each in fragment if each.in_polymer or len(fragment) > 1
    ]


def _without_ligands(residues: list[Residue]) -> list[Residue]:
    """A free nucleotide, such as ATP or SAM, is bonded to neither neighbour. Nor is one between two gaps."""
    certain = _bonded_or_listed(residues)
    known = set(map(id, certain))
    return [residue for residue in residues if id(residue) in known or _is_lone_member(residue, certain)]


def _is_lone_member(residue: Residue, chain: list[Residue]) -> bool:
    """Whether it is a modified residue with a linking phosphate, where its number says that it should be."""
    atoms = residue.nucleotide.atoms
    if not chain or _standard_base(residue.name) or "P" not in atoms or atoms.keys() & _FREE_PHOSPHATE:
        return False
    nearest = min(chain, key=lambda other: abs(other.whole_number - residue.whole_number))
    steps = abs(nearest.whole_number - residue.whole_number)
    apart = math.dist(*positions([residue.nucleotide, nearest.nucleotide], "C4'").tolist())
    return 0 < steps <= _WIDEST_GAP and apart <= _LONGEST_STEP * steps
