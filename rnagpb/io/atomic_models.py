"""Write built models as PDB or mmCIF."""

import re
import string
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rnagpb._version import __version__
from rnagpb.errors import InputError, OptionError
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    import gemmi

    from rnagpb.building.models import AtomicModel

MODEL_FORMATS = {"pdb": "pdb", "cif": "cif", "ent": "pdb", "mmcif": "cif"}  # by extension
_PDB_NUMBERS = (-999, 9999)
_LARGEST_NUMBER = 2**31 - 1
_LETTERS = string.ascii_uppercase + string.ascii_lowercase + string.digits


def chain_names(chain: str | None, strands: int) -> list[str]:
    """A name for each strand: those given, and after them the next letters.

    >>> chain_names(None, 2), chain_names("R", 2), chain_names("X,B", 2)
    (['A', 'B'], ['R', 'S'], ['X', 'B'])
    """
    names = ["A"] if chain is None else re.split("[,&]", str(chain))
    if not all(re.fullmatch("[A-Za-z0-9]{1,4}", name) for name in names) or len(set(names)) < len(names):
        raise OptionError(f"chains are named by 1 to 4 letters or digits, each in its own way, not {chain!r}")
    if len(names) > strands:
        raise InputError(f"{len(names)} chains are named, and the molecule has {strands}")
    later = _LETTERS[_LETTERS.index(names[-1][0]) :] + _LETTERS
    return [*names, *(letter for letter in later if letter not in names)][:strands]


def require_writable(molecule: Record, chains: Sequence[str], format: str) -> None:
    """Refuse what the format's columns cannot hold."""
    first, last = molecule.numbers[[0, -1]]
    if max(-first, last) > _LARGEST_NUMBER:
        raise InputError(f"a coordinate file cannot number residues from {first} to {last}")
    if format == "pdb" and (first < _PDB_NUMBERS[0] or last > _PDB_NUMBERS[1]):
        raise InputError(f"PDB numbers residues from -999 to 9999, not {first} to {last}; write a .cif file")
    if format == "pdb" and max(map(len, chains)) > 1:
        raise InputError("PDB names a chain by one letter; write a .cif file")


def models_text(molecule: Record, chains: Sequence[str], models: Sequence["AtomicModel"], format: str) -> str:
    """The content of a "pdb" or "cif" file, with each residue's confidence as its atoms' B-factor."""
    import gemmi

    require_writable(molecule, chains, format)
    structure = _structure(molecule, chains, models)
    notes = [
        structure.name,
        f"Predicted by rnagpb {__version__}.",
        "B-factors are confidences, from 0 (least) to 100.",
    ]
    for rank, model in enumerate(models, 1):
        notes += [f"Model {rank}, mean confidence {model.confidence.mean():.1f}, built with the pairs"]
        notes += textwrap.wrap(model.structure, 60)
    if format == "pdb":
        structure.raw_remarks = [f"REMARK 250 {note}" for note in notes]
        return structure.make_pdb_string(gemmi.PdbWriteOptions(cryst1_record=False, conect_records=True))
    groups = gemmi.MmcifOutputGroups(True, cell=False, symmetry=False, auth_all=True)
    document = structure.make_mmcif_document(groups)
    document[0].set_pair("_struct.pdbx_model_details", gemmi.cif.quote("\n".join(notes)))
    return document.as_string(gemmi.cif.WriteOptions(gemmi.cif.Style.Pdbx))


def _structure(molecule: Record, chains: Sequence[str], models: Sequence["AtomicModel"]) -> "gemmi.Structure":
    import gemmi

    structure, bases = gemmi.Structure(), molecule.bases
    structure.name = re.sub(r"[^A-Za-z0-9_.-]+", "_", molecule.id)[:60] or "model"
    for rank, built in enumerate(models, 1):
        model = gemmi.Model(rank)
        for name, strand in zip(chains, molecule.topology.strands, strict=True):
            chain = gemmi.Chain(name)
            for position in range(*strand):
                residue = gemmi.Residue()
                residue.name, residue.het_flag = bases[position], "A"
                residue.seqid = gemmi.SeqId(molecule.first_residue + position, " ")
                residue.label_seq, residue.subchain = position - strand[0] + 1, name
                residue.entity_type = gemmi.EntityType.Polymer
                for atom_name, place in built.atoms[position].items():
                    atom = gemmi.Atom()
                    atom.name, atom.element = atom_name, gemmi.Element(atom_name[0])
                    atom.pos = gemmi.Position(*(round(value, 3) for value in place))
                    atom.occ, atom.b_iso = 1.0, round(built.confidence[position], 2)
                    residue.add_atom(atom)
                chain.add_residue(residue)
            model.add_chain(chain)
        structure.add_model(model)
    for number, (name, strand) in enumerate(zip(chains, molecule.topology.strands, strict=True), 1):
        entity = gemmi.Entity(str(number))
        entity.entity_type, entity.polymer_type = gemmi.EntityType.Polymer, gemmi.PolymerType.Rna
        entity.subchains, entity.full_sequence = [name], list(bases[slice(*strand)])
        structure.entities.append(entity)
    if molecule.circular:
        _close_circle(structure)
    return structure


def _close_circle(structure: "gemmi.Structure") -> None:
    """Record the bond from the last O3' to the first P, which no reader would guess."""
    import gemmi

    structure.assign_serial_numbers()
    chain, bond = structure[0][0], gemmi.Connection()
    ends = [
        (residue, residue[name][0]) for residue, name in ((chain[len(chain) - 1], "O3'"), (chain[0], "P"))
    ]
    bond.name, bond.type, bond.asu = "covale1", gemmi.ConnectionType.Covale, gemmi.Asu.Same
    bond.partner1, bond.partner2 = (gemmi.make_address(chain, *end) for end in ends)
    structure.connections.append(bond)
    structure.add_conect(ends[0][1].serial, ends[1][1].serial, order=1)
