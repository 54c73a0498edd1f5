"""PDB and mmCIF files: the RNA chains in them, with their angles, conformers and pairs."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnagpb.errors import InputError, Notice
from rnagpb.geometry.conformers import assign_conformers
from rnagpb.geometry.nucleotides import Nucleotide, chain_breaks
from rnagpb.geometry.pairs import find_pairs
from rnagpb.geometry.torsions import measure_angles
from rnagpb.io.source import stem_of
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    import gemmi

__all__ = ["read_coordinates"]

# The archive's names, and those of AMBER (RA, A5, RA3), CHARMM (ADE) and Rosetta (rA).
_STANDARD_NAME = re.compile(r"[RD]?([ACGTU])[35N]?|(?=ADE|CYT|GUA|UR[AI])(.)..", re.IGNORECASE)
_SUGAR = {"C1'", "C3'", "C4'"}
_ATOM_RECORDS = ("ATOM", "HETATM")
_BAD_ATOM_RECORD = re.compile(r"^(?:ATOM  |HETATM)(?!.{24}(?:(?=.{0,7}\d)[ \d.+-]{8}){3})", re.MULTILINE)
_TRUNCATED = "the file is truncated"


class _Residue(NamedTuple):
    nucleotide: Nucleotide
    name: str
    number: str
    in_polymer: bool  # by the file's own account


def read_coordinates(text: str, name: str, *, all_models: bool = False) -> list[Record]:
    """A record for each RNA chain of a PDB or mmCIF text, with the id `<stem of name>_<chain>`.

    Only the first model is read unless `all_models` is set. Then, if there are several, each id ends in
    `_model<number>`. Of alternative locations the first is used.
    """
    structure = _parse(text)
    models = list(structure) if all_models else [structure[0]]
    records: list[Record] = []
    for model in models:
        suffix = f"_model{model.num}" if len(models) > 1 else ""
        records += _annotate(_chains(model, structure), stem_of(name), suffix, model.num)
    if not records:
        raise InputError("the file holds no RNA: no chain of nucleotides has ribose atoms")
    if len(models) < len(structure):
        warnings.warn(f"{name} holds {len(structure)} models; only the first was read", Notice, stacklevel=2)
    return records


def _parse(text: str) -> "gemmi.Structure":
    import gemmi

    is_cif = re.search(r"^\s*data_", text, re.MULTILINE | re.IGNORECASE) is not None
    last_line = text.rstrip().rpartition("\n")[2]
    if not is_cif:
        _check_pdb_records(text)
    elif last_line.startswith(_ATOM_RECORDS) and "\n_pdbx_database_status." in text:
        raise InputError(
            f"{_TRUNCATED}: it ends among the atoms, without the closing '#' of an archive entry"
        )
    try:
        if is_cif:
            structure = gemmi.make_structure_from_block(gemmi.cif.read_string(text)[0])
        else:  # Old files number their lines where new ones give the element and the charge.
            structure = gemmi.read_pdb_string(text, max_line_length=76, split_chain_on_ter=True)
    except (RuntimeError, ValueError, IndexError) as error:
        cause = re.sub(r"^(?:string|data):(\d+)\S*", r"line \1:", " ".join(str(error).split()))
        raise InputError(f"{_TRUNCATED} or damaged: {cause}") from None
    if not len(structure) or not structure[0].count_atom_sites():
        raise InputError("the file holds no atoms: it is truncated, or is not a coordinate file")
    if last_line.startswith(_ATOM_RECORDS) and _ends_inside_a_residue(structure):
        closing = "#" if is_cif else "END"
        raise InputError(
            f"{_TRUNCATED}: it ends inside a residue; if it is whole, add a last line {closing!r}"
        )
    return structure


def _check_pdb_records(text: str) -> None:
    """gemmi reads a cut-off file as far as it goes, and a garbled coordinate as 0."""
    if bad := _BAD_ATOM_RECORD.search(text):
        line = text.count("\n", 0, bad.start()) + 1
        cause = _TRUNCATED if "\n" not in text[bad.start() :].rstrip() else "the file is damaged"
        raise InputError(f"{cause}: line {line} has no coordinates in columns 31 to 54")
    kinds = Counter(re.findall(r"^(HEADER|SEQRES|MODEL|ENDMDL|END)\b", text, re.MULTILINE))
    unclosed_model = kinds["MODEL"] > max(1, kinds["ENDMDL"])
    if not kinds["END"] and (unclosed_model or (kinds["HEADER"] and kinds["SEQRES"])):
        raise InputError(f"{_TRUNCATED}: it has no END record; if it is whole, add a last line 'END'")


def _ends_inside_a_residue(structure: "gemmi.Structure") -> bool:
    """Whether the last residue has fewer heavy atoms than the others of its name, or too few for a base."""
    *others, last = (residue for chain in structure[len(structure) - 1] for residue in chain)

    def weight(residue: "gemmi.Residue") -> int:
        return len({atom.name for atom in residue if not re.match(r"\d?[HD]", atom.name)})

    smallest_nucleoside = 17 if _STANDARD_NAME.fullmatch(last.name) else 0
    alike = (weight(other) for other in others if other.name == last.name)
    return bool(last.het_flag != "H" and weight(last) < min(alike, default=smallest_nucleoside))


def _chains(model: "gemmi.Model", structure: "gemmi.Structure") -> dict[str, list[_Residue]]:
    """The nucleic acid chains by name. A name that comes again with the same numbers is a new chain."""
    parents = {modified.res_id.name: modified.parent_comp_id for modified in structure.mod_residues}
    copies: dict[str, list[list[_Residue]]] = {}
    for part in model:  # a TER record or another chain ends a part
        for segment, group in groupby(part.first_conformer(), lambda residue: residue.segment):
            residues = list(_nucleotides(list(group), part.name, parents))
            chains = copies.setdefault(part.name or segment or "A", [[]])
            taken = {residue.number for residue in chains[-1]}
            polymer = {residue.number for residue in _without_ligands(residues)}
            if taken & polymer or (taken and polymer and not part.name and not segment):
                chains.append([])
            chains[-1] += residues
    return {
        f"{label}-{copy}" if copy > 1 else label: kept
        for label, chains in copies.items()
        for copy, chain in enumerate(chains, start=1)
        if (kept := _without_ligands(chain))
    }


def _nucleotides(residues: list["gemmi.Residue"], chain: str, parents: dict[str, str]) -> Iterator[_Residue]:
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
        listed = residue.label_seq is not None or residue.name in parents
        yield _Residue(nucleotide, residue.name, number, listed or (bool(base) and residue.het_flag != "H"))
    if repeated:
        warnings.warn(
            f"atom names repeat in residue {chain} {repeated[0]}, and the first of each was used; "
            "put TER between chains and MODEL between models",
            Notice,
            stacklevel=2,
        )


def _standard_base(name: str) -> str | None:
    match = _STANDARD_NAME.fullmatch(name)
    return (match[1] or match[2]).upper().replace("T", "U") if match else None


def _parent_base(name: str, parents: dict[str, str]) -> str:
    from Bio.Data.PDBData import nucleic_letters_3to1_extended as letters

    parent = letters.get(parents.get(name, name).ljust(3), "N")
    return parent.replace("T", "U") if parent in "ACGTU" else "N"


def _without_ligands(residues: list[_Residue]) -> list[_Residue]:
    """A free nucleotide, such as ATP or SAM, is bonded to neither neighbour."""
    bonded = np.append(~chain_breaks([residue.nucleotide for residue in residues]), False)
    bonded[0] = False
    return [residue for at, residue in enumerate(residues) if residue.in_polymer or bonded[at : at + 2].any()]


def _annotate(
    chains: dict[str, list[_Residue]], stem: str, suffix: str, model_number: int
) -> Iterator[Record]:
    """The records of the chains that are mostly RNA. DNA still counts as another chain's partner."""
    everyone = find_pairs([residue.nucleotide for residues in chains.values() for residue in residues])
    stop = 0
    for label, residues in chains.items():
        start, stop = stop, stop + len(residues)
        chain = [residue.nucleotide for residue in residues]
        if sum(nucleotide.is_deoxy for nucleotide in chain) > len(chain) / 2:
            continue
        partners = everyone[start:stop]
        within = (start <= partners) & (partners < stop)
        angles = measure_angles(chain)
        conformers, suiteness = assign_conformers(angles)
        yield Record(
            id=f"{stem}_{label}{suffix}",
            sequence="".join(nucleotide.base for nucleotide in chain),
            partners=np.where(within, partners - start, -1),
            conformers=conformers,
            angles=angles,
            break_before=chain_breaks(chain),
            paired_other_chain=(partners >= 0) & ~within,
            residue_numbers=tuple(residue.number for residue in residues),
            residue_names=tuple(residue.name for residue in residues),
            suiteness=suiteness,
            chain=label,
            model_number=model_number,
        )
