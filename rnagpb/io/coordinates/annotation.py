"""From the chains of a model to records with their pairs, angles and conformers."""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import Notice
from rnagpb.geometry.conformers import assign_conformers
from rnagpb.geometry.nucleotides import Nucleotide, chain_breaks
from rnagpb.geometry.pairs import can_pair, find_pairs
from rnagpb.geometry.torsions import measure_angles
from rnagpb.io.coordinates.chains import Chains
from rnagpb.rna.record import Record
from rnagpb.rna.topology import NICK


def annotated(chains: Chains, groups: dict[str, list[str]], model_number: int) -> Iterator[Record]:
    """A record for each of `groups`, which maps its id to the names of its chains, in the file's order.

    Any other chain, DNA too, counts for `paired_other_chain`.
    """
    partners = find_pairs([residue.nucleotide for chain in chains.values() for residue in chain])
    owners = np.repeat(list(chains), [len(chain) for chain in chains.values()])
    for name, labels in groups.items():
        members = np.flatnonzero(np.isin(owners, labels))
        place = np.full(len(owners) + 1, -1)  # in the record; the last entry serves the partner -1
        place[members] = np.arange(len(members))
        own = place[partners[members]]
        strands = {label: chains[label] for label in labels}
        yield _record(name, strands, own, (partners[members] >= 0) & (own < 0), model_number)


def _record(
    name: str,
    chains: Chains,
    partners: NDArray[np.int64],
    paired_outside: NDArray[np.bool_],
    model_number: int,
) -> Record:
    residues = [residue for chain in chains.values() for residue in chain]
    strands = [[residue.nucleotide for residue in chain] for chain in chains.values()]
    _warn_of_oddities(name, strands)
    angles = list(map(measure_angles, strands))
    conformers, suiteness = zip(*map(assign_conformers, angles), strict=True)
    return Record(
        id=name,
        sequence=NICK.join("".join(nucleotide.base for nucleotide in strand) for strand in strands),
        partners=partners,
        conformers=tuple(conformer for strand in conformers for conformer in strand),
        angles=np.concatenate(angles),
        break_before=np.concatenate(list(map(chain_breaks, strands))),
        paired_other_chain=paired_outside,
        residue_numbers=tuple(residue.number for residue in residues),
        residue_names=tuple(residue.name for residue in residues),
        suiteness=np.concatenate(suiteness),
        chain=NICK.join(chains),
        model_number=model_number,
    )


def _warn_of_oddities(name: str, strands: list[list[Nucleotide]]) -> None:
    if any(2 * sum(map(can_pair, strand)) < len(strand) for strand in strands):
        message = "the pairing atoms are missing, as in a coarse-grained model, so pairs go unseen"
        warnings.warn(f"{name}: {message}", Notice, stacklevel=2)
    if any(len(strand) > 2 and strand[-1].is_linked_to(strand[0]) for strand in strands):
        message = "the last residue is bonded to the first, but the chain is read as open; see --circular"
        warnings.warn(f"{name}: {message}", Notice, stacklevel=2)
