"""From pairs and conformers to one model of all heavy atoms."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

import numpy as np

from rnagpb.building.distances import expected_springs
from rnagpb.building.folding import Folded, attempts
from rnagpb.building.residues import ARCHIVE_ORDER
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.springs import closure_springs, helix_springs, joined
from rnagpb.building.terms import Floats, Ints
from rnagpb.building.wells import backbone_mixtures, puckers_of
from rnagpb.geometry.conformers import assign_conformers
from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.geometry.pairs import find_pairs
from rnagpb.geometry.torsions import measure_angles
from rnagpb.rna.topology import Topology

_ATTEMPTS = 3
_OPEN_SHARE, _OPEN_COST = 0.05, 20.0  # more open pairs than that share are a fault
_PHOSPHATE = ("P", "OP1", "OP2")  # left off a 5' end, which force fields expect to be a hydroxyl


@dataclass(frozen=True, eq=False)
class Plan:
    """What one model is to have. Arrays have a row for each position."""

    bases: str
    topology: Topology
    partners: Ints
    conformers: Ints  # indices into CONFORMERS; ignored at a 5' end
    probabilities: Floats  # n x 54: which other conformers may stand in where a loop cannot close
    syn: Floats  # the probability that each base is syn


@dataclass(frozen=True, eq=False)
class Assembly:
    """A model's atoms, and what `rnagpb annotate` would find in them."""

    nucleotides: list[Nucleotide]
    open_pairs: int  # how many of the plan's did not close
    conformers: tuple[str, ...]
    energy: float
    clashes: int
    threaded: list[int]  # a position for each loop through which the chain passes


def assemble(plan: Plan, tables: Mapping[str, Floats], rng: np.random.Generator) -> Assembly:
    """Build the plan, several times if faults remain. `tables` is the model's part "building"."""
    topology = plan.topology
    skeleton = Skeleton(plan.bases, puckers_of(plan.conformers, topology), topology, tables["shapes"])
    mixtures = backbone_mixtures(plan.bases, topology, plan.conformers, plan.probabilities, plan.syn, tables)
    springs = [
        helix_springs(skeleton, plan.partners, tables),
        expected_springs(skeleton, plan.partners, tables),
        closure_springs(skeleton),
    ]
    tried = []
    for folded in islice(attempts(skeleton, plan.partners, mixtures, joined(springs), rng), _ATTEMPTS):
        built = _assembly_of(folded, plan, skeleton)
        closes = built.open_pairs <= _OPEN_SHARE * (plan.partners >= 0).sum() / 2
        if closes and not built.threaded and built.clashes <= len(plan.bases) // 100:
            return built
        tried.append((folded.cost + _OPEN_COST * built.open_pairs, built))
    return min(tried, key=itemgetter(0))[1]


def _assembly_of(folded: Folded, plan: Plan, skeleton: Skeleton) -> Assembly:
    topology = plan.topology
    places = (folded.places - folded.places[skeleton.sites].mean(axis=(0, 1))).tolist()
    nucleotides = []
    for position, (base, atoms) in enumerate(zip(plan.bases, skeleton.atom_at, strict=True)):
        absent = _PHOSPHATE if position in topology.five_prime_ends else ()
        names = [name for name in ARCHIVE_ORDER[base] if name not in absent]
        nucleotides.append(Nucleotide(base, {name: places[atoms[name]] for name in names}))
    # With the last residue put before the first as well, a circle's first residue has a conformer.
    before = int(topology.circular)
    conformers, _ = assign_conformers(measure_angles(nucleotides[-1:] * before + nucleotides))
    threaded = [position for _, position in folded.threaded]
    open_pairs = int(((plan.partners >= 0) & (find_pairs(nucleotides) != plan.partners)).sum()) // 2
    return Assembly(nucleotides, open_pairs, conformers[before:], folded.energy, folded.clashes, threaded)
