"""PDB and mmCIF files: the RNA chains in them, with their angles, conformers and pairs."""

import re
import warnings
from collections.abc import Collection, Iterator

import numpy as np

from rnagpb.errors import InputError, Notice
from rnagpb.geometry.conformers import assign_conformers
from rnagpb.geometry.nucleotides import chain_breaks, positions
from rnagpb.geometry.pairs import can_pair, find_pairs
from rnagpb.geometry.torsions import measure_angles
from rnagpb.io.coordinates.chains import Chains, Residue, chains_in, joined, rna_names
from rnagpb.io.coordinates.parsing import Model, parse_models
from rnagpb.io.source import stem_of
from rnagpb.rna.record import Record
from rnagpb.rna.topology import NICK

__all__ = ["read_coordinates"]

_ASSEMBLY_FILE = re.compile(r"(?i)\.pdb\d+(\.gz)?$|assembly")
# Between the C1' atoms of two models, in angstroms.
_OVERLAPPING = 3.0
_TOUCHING = 12.0


def read_coordinates(
    text: str, name: str, *, all_models: bool = False, complex: bool = False, chains: Collection[str] = ()
) -> list[Record]:
    """A record for each RNA chain of a PDB or mmCIF text, with the id `<stem of name>_<chain>`.

    Only the first model is read unless `all_models` is set. Then, if there are several, each id ends in
    `_model<number>`. With `complex`, the chains of a model make one record, and so do models that are
    symmetry copies. `chains` names the only chains wanted. Of alternative locations the first is used.
    """
    models = parse_models(text)
    found = [chains_in(model) for model in (models if all_models else models[:2])]
    if len(models) > 1 and _are_symmetry_copies(found[0], found[1], name):
        found += map(chains_in, models[len(found) :] if complex else ())
        advice = "they were joined" if complex else "'rnagpb annotate --complex' joins them, with their pairs"
        read = "" if complex or all_models else "only the first was read, and "
        _notice(f"{name} holds {len(models)} models that may be symmetry copies; {read}{advice}")
        if complex:
            found, models = [joined(found)], models[:1]
    elif len(models) > 1 and not all_models:
        _notice(f"{name} holds {len(models)} models; only the first was read")
    records: list[Record] = []
    present: dict[str, None] = {}
    for model, everything in zip(models if all_models else models[:1], found, strict=False):
        present |= dict.fromkeys(rna := rna_names(everything))
        wanted = [label for label in rna if label in chains or not chains]
        groups = [wanted] if complex and wanted else [[label] for label in wanted]
        suffix = f"_model{model.number}" if all_models and len(models) > 1 else ""
        records += _records(everything, groups, model, stem_of(name), suffix)
    if not present:
        raise InputError("the file holds no RNA: no chain of nucleotides has ribose atoms")
    if absent := [label for label in chains if label not in present]:
        raise InputError(f"it has no RNA chain {absent[0]!r}, only {', '.join(present)}")
    return records


def _notice(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


def _are_symmetry_copies(first: Chains, second: Chains, name: str) -> bool:
    """Whether two models lie side by side. Those of an ensemble or a trajectory lie on each other."""
    from scipy.spatial import KDTree

    one, other = (
        positions([residue.nucleotide for chain in model.values() for residue in chain], "C1'")
        for model in (first, second)
    )
    one, other = (points[np.isfinite(points).all(axis=1)] for points in (one, other))
    if not len(one) or not len(other):
        return False
    nearest = KDTree(one).query(other)[0].min()
    return bool(nearest > _OVERLAPPING and (nearest < _TOUCHING or _ASSEMBLY_FILE.search(name)))


def _records(
    chains: Chains, groups: list[list[str]], model: Model, stem: str, suffix: str
) -> Iterator[Record]:
    """A record for each group of chain names. Any other chain, DNA too, counts for `paired_other_chain`."""
    everyone = [residue for chain in chains.values() for residue in chain]
    partners = find_pairs([residue.nucleotide for residue in everyone])
    owners = np.repeat(list(chains), [len(chain) for chain in chains.values()])
    for labels in groups:
        members = np.flatnonzero(np.isin(owners, labels))
        place = np.full(len(everyone) + 1, -1)  # in the record; the last entry serves the partner -1
        place[members] = np.arange(len(members))
        residues, strands = [everyone[at] for at in members], [chains[label] for label in labels]
        name = f"{stem}_{'_'.join(labels)}{suffix}"
        if 2 * sum(can_pair(residue.nucleotide) for residue in residues) < len(residues):
            _notice(
                f"{name}: the pairing atoms are missing, as in a coarse-grained model, so pairs go unseen"
            )
        nucleotides = [[residue.nucleotide for residue in strand] for strand in strands]
        if any(len(chain) > 2 and chain[-1].is_linked_to(chain[0]) for chain in nucleotides):
            _notice(
                f"{name}: the last residue is bonded to the first, but the chain is read as open; see --circular"
            )
        angles = list(map(measure_angles, nucleotides))
        conformers, suiteness = zip(*map(assign_conformers, angles), strict=True)
        yield Record(
            id=name,
            sequence=NICK.join("".join(residue.nucleotide.base for residue in strand) for strand in strands),
            partners=place[partners[members]],
            conformers=tuple(conformer for strand in conformers for conformer in strand),
            angles=np.concatenate(angles),
            break_before=np.concatenate(list(map(chain_breaks, nucleotides))),
            paired_other_chain=(partners[members] >= 0) & (place[partners[members]] < 0),
            residue_numbers=tuple(residue.number for residue in residues),
            residue_names=tuple(residue.name for residue in residues),
            suiteness=np.concatenate(suiteness),
            chain=NICK.join(labels),
            model_number=model.number,
        )
