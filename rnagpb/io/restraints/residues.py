"""How another program is to find each residue and its atoms."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rnagpb.errors import InputError
from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.io.reading import read_records
from rnagpb.io.source import read_lines
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.record import Record

_STANDARD_NAME = re.compile(r"R?[ACGU][35N]?")


class Residue(NamedTuple):
    chain: str  # empty if the number is enough
    number: int
    is_standard: bool = True  # in name
    atom_names: Mapping[str, str] | None = None  # from the unmodified nucleotide's to a file's, if known


def numbered_residues(molecule: Molecule, chains: Sequence[str] | None, first: int) -> list[Residue]:
    """Numbered without gaps from `first`, through all strands. `chains` has a name for each strand."""
    strands = molecule.topology.strand_of.tolist()
    return [Residue(chains[strand] if chains else "", first + at) for at, strand in enumerate(strands)]


def residues_in(path: str, molecule: Molecule, chains: Sequence[str] | None) -> list[Residue]:
    """As the PDB file has them. A strand is the chain that `chains` names, or one with its sequence."""
    import gemmi

    records = []
    for record in read_records(path):
        if isinstance(record, InputError):
            raise record
        records.append(record)
    text = "\n".join(read_lines(path))
    if records[0].residue_numbers is None or re.search(r"^data_", text, re.MULTILINE):
        raise InputError(f"{path} is not a PDB file, which is all that PLUMED reads")
    model = gemmi.read_pdb_string(text, max_line_length=76)[0]
    residues = []
    for strand, bases in enumerate(molecule.sequence.split("&")):
        record = _chain_with(bases, chains[strand] if chains else None, records, path)
        records.remove(record)
        # A chain without a name is read as A.
        chain = model.find_chain(record.chain or "") or model.find_chain("") or model[0]
        by_number = {str(each.seqid).strip(): each for each in reversed(list(chain))}
        for number in record.residue_numbers or ():
            if not re.fullmatch(r"-?\d+", number):
                raise InputError(
                    f"{path}: PLUMED cannot name residue {number}, with its insertion code; renumber it"
                )
            found = by_number[number]
            is_named = bool(chains) or len(model) > 1 or int(number) < 0
            is_standard = bool(_STANDARD_NAME.fullmatch(found.name))
            names = _atom_names({atom.name: atom.pos.tolist() for atom in found.first_conformer()})
            residues.append(Residue(chain.name if is_named else "", int(number), is_standard, names))
    return residues


def _chain_with(bases: str, name: str | None, records: Sequence[Record], path: str) -> Record:
    named = [record for record in records if name in (None, record.chain)]
    if not named:
        raise InputError(f"{path} has no {'further RNA chain' if name is None else f'RNA chain {name}'}")
    for record in named:
        if len(record) == len(bases) and all(
            own in (base, "N") for own, base in zip(record.bases, bases, strict=True)
        ):
            return record
    other = named[0]
    difference = f"has {len(other)} residues, not {len(bases)}"
    if len(other) == len(bases) and other.residue_numbers:
        at = next(at for at, base in enumerate(bases) if other.bases[at] not in (base, "N"))
        difference = f"has {other.bases[at]} at residue {other.residue_numbers[at]}, not {bases[at]}"
    raise InputError(f"{path} holds another sequence: chain {other.chain} {difference}")


def _atom_names(atoms: dict[str, list[float]]) -> dict[str, str]:
    """Pseudouridine is turned over, and sulphur may stand for oxygen: the atoms are told by their places."""
    name_at = {tuple(place): name for name, place in atoms.items()}
    nucleotide = Nucleotide.from_atoms({name.replace("*", "'"): place for name, place in atoms.items()})
    return {name: name_at[tuple(place)] for name, place in nucleotide.atoms.items()}
