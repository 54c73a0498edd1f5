"""The distances that a model is to have: in pairs, in stacks, across loops, and where a circle closes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from rnagpb.building.residues import C4_SITE, LINK, SITES
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.terms import Floats, Ints, Springs
from rnagpb.rna.sequence import encode
from rnagpb.rna.structure import pairs_of
from rnagpb.rna.topology import Topology

# How two residues of a helix stand to each other. "Across" joins the two strands of a stack of two pairs.
RELATIONS = ("pair", "stack", "across 5'", "across 3'")
HELIX_SITES = np.array(list(product(range(C4_SITE, SITES), repeat=2)))  # 25 x 2
_WEIGHTS = (0.5, 0.1, 0.05, 0.05)  # of each of a relation's distances, which are far from independent
_CLOSURE_SPREAD, _CLOSURE_WEIGHT = 0.1, 20.0


def helix_relations(partners: Ints, topology: Topology) -> Iterator[Ints]:
    """For each of RELATIONS, the k x 2 positions that stand in it. Pairs are listed in one order only."""
    pairs = pairs_of(partners)
    first, last = pairs.T
    joined = np.ones(len(partners), dtype=bool)  # to the position before
    joined[topology.five_prime_ends] = False
    stacked = (partners[first + 1] == last - 1) & (first + 2 < last) & joined[first + 1] & joined[last]
    first, last = first[stacked], last[stacked]
    yield pairs
    yield np.column_stack([np.r_[first, last - 1], np.r_[first + 1, last]])
    yield np.column_stack([first, last - 1])
    yield np.column_stack([first + 1, last])


def helix_springs(skeleton: Skeleton, partners: Ints, tables: Mapping[str, Floats]) -> Springs:
    """From `tables["helix"]`, which is relations x 4 bases x 4 bases x 25 distances x (median, spread)."""
    codes, parts = encode(skeleton.bases), []
    for table, weight, related in zip(
        tables["helix"], _WEIGHTS, helix_relations(partners, skeleton.topology), strict=True
    ):
        one, other = related.T
        target, spread = table[codes[one], codes[other]].reshape(-1, 2).T
        atoms = site_atoms(skeleton, related, HELIX_SITES)
        parts.append(Springs(atoms, target, spread, np.full(len(target), weight)))
    return joined(parts)


def closure_springs(skeleton: Skeleton) -> Springs:
    """None, or for a circle those that pull the ghosts before the first residue onto the last."""
    first, last = skeleton.atom_at[0], skeleton.atom_at[-1]
    names = LINK if skeleton.topology.circular else ()
    atoms = np.array([(first[name], last[name[1:]]) for name in names], dtype=np.int64).reshape(-1, 2)
    return Springs(atoms, *(np.full(len(atoms), value) for value in (0.0, _CLOSURE_SPREAD, _CLOSURE_WEIGHT)))


def site_atoms(skeleton: Skeleton, positions: Ints, sites: Ints) -> Ints:
    """For k x 2 positions and m x 2 sites, the k m x 2 atoms."""
    return skeleton.sites[positions[:, None, :], sites].reshape(-1, 2)


def joined(parts: Sequence[Springs]) -> Springs:
    return Springs(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
