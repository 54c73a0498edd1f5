"""Fit what `rnagpb build` knows: the shapes of nucleotides and helices, and the distances within folds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from rnagpb.building.residues import ATOMS, BACKBONE, MOST_ATOMS, SITE_ATOMS, SUITE, lineage
from rnagpb.building.springs import HELIX_SITES, RELATIONS, helix_relations
from rnagpb.building.terms import Floats
from rnagpb.building.wells import SUITE_MEANS
from rnagpb.geometry.conformers import ANGLES, CONFORMERS, pucker_of, suite_angles
from rnagpb.geometry.nucleotides import Nucleotide, chain_breaks, positions
from rnagpb.geometry.pairs import find_pairs
from rnagpb.geometry.torsions import dihedrals, measure_angles
from rnagpb.model.backbone.angles import is_syn
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import BASES
from rnagpb.rna.topology import Topology
from rnagpb.training.distances import fit_distances

Chain = Sequence[Nucleotide]

_FEWEST = 10  # examples from which a median is taken
_DEVIATION = 1.4826  # a normal distribution's standard deviation, over its median absolute deviation
_LEAST_SPREAD, _UNSEEN_SPREAD = 0.1, 2.0  # angstroms
_TORSION_SPREADS = np.radians([8, 25])


def fit_building(chains: Sequence[Chain], records: Sequence[Record], *, seed: int = 0) -> dict[str, Floats]:
    """The model's part "building", from training chains.

    `chains` have atoms, and give bond lengths, angles and the shape of a helix. `records` have pairs and
    torsions, as the torsion tables do, and give the rest.
    """
    tables = fit_geometry(chains, records)
    return tables | fit_distances(records, tables, seed=seed)


def fit_geometry(chains: Sequence[Chain], records: Sequence[Record]) -> dict[str, Floats]:
    """The tables that are plain medians."""
    return {
        "shapes": _shapes(chains),
        "helix": _helix(chains),
        "suite_spread": _suite_spread(records),
        "chi": _chi(records),
    }


def _wrapped(radians: Floats) -> Floats:
    return (radians + np.pi) % (2 * np.pi) - np.pi


def _circular_median(radians: Floats) -> float:
    mean = np.angle(np.exp(1j * radians).sum())
    return float(mean + np.median(_wrapped(radians - mean)))


def _placements(chain: Chain) -> Iterator[tuple[str, int, Floats]]:
    """For each whole residue: its base, its pucker, and atoms x (length, angle, fixed torsion)."""
    puckers, broken = pucker_of(measure_angles(chain)[:, ANGLES.index("delta")]), chain_breaks(chain)
    for at in range(1, len(chain)):
        base = chain[at].base
        atoms = {**chain[at].atoms, **{f"-{name}": place for name, place in chain[at - 1].atoms.items()}}
        lineages = [lineage(base, atom.name) for atom in ATOMS.get(base, ())]
        if not lineages or broken[at] or puckers[at] < 0 or not atoms.keys() >= set().union(*lineages):
            continue
        points = np.array([[atoms[name] for name in names] for names in lineages]).transpose(1, 0, 2)
        back, bond = points[1] - points[2], points[3] - points[2]
        length = np.linalg.norm(bond, axis=1)
        angle = np.arccos(np.vecdot(back, bond) / length / np.linalg.norm(back, axis=1))
        torsion, moved_by = np.radians(dihedrals(points)), [atom.torsion for atom in ATOMS[base]]
        torsion -= [torsion[moved_by.index(name)] if name else 0 for name in moved_by]
        yield base, puckers[at], np.column_stack([length, angle, torsion])


def _shapes(chains: Sequence[Chain]) -> Floats:
    """As `Skeleton` takes them. The backbone is pooled over the bases, and each base over the puckers."""
    found = [placement for chain in chains for placement in _placements(chain)]
    shapes = np.zeros((len(BASES), 2, MOST_ATOMS, 3))
    for (code, base), pucker in product(enumerate(BASES), range(2)):
        for atom in range(len(ATOMS[base])):
            in_sugar = atom <= len(BACKBONE)  # the base's first atom is set by the sugar too
            alike = [
                rows[atom]
                for other, its_pucker, rows in found
                if (its_pucker == pucker or not in_sugar) and (other == base or atom < len(BACKBONE))
            ]
            length, angle, torsion = np.transpose(alike)
            shapes[code, pucker, atom] = np.median(length), np.median(angle), _circular_median(torsion)
    return shapes


def _helix(chains: Sequence[Chain]) -> Floats:
    """As `springs.helix_springs` takes it. Bases that are not seen so related get loose, pooled distances."""
    seen: dict[tuple[int, str, str], list[Floats]] = defaultdict(list)
    for chain in chains:
        topology = Topology(len(chain), tuple(np.flatnonzero(chain_breaks(chain)).tolist()))
        sites = np.array(
            [
                [positions([each], name)[0] for name in SITE_ATOMS.get(each.base, SITE_ATOMS["U"])]
                for each in chain
            ]
        )
        for relation, related in enumerate(helix_relations(find_pairs(chain), topology)):
            for one, other in related if RELATIONS[relation] == "stack" else [*related, *related[:, ::-1]]:
                offsets = sites[one, HELIX_SITES[:, 0]] - sites[other, HELIX_SITES[:, 1]]
                seen[relation, chain[one].base, chain[other].base].append(np.linalg.norm(offsets, axis=1))
    table = np.empty((len(RELATIONS), len(BASES), len(BASES), len(HELIX_SITES), 2))
    for relation, one, other in np.ndindex(table.shape[:3]):
        distances, least = seen.get((relation, BASES[one], BASES[other]), []), _LEAST_SPREAD
        if len(distances) < _FEWEST:
            distances = [row for key, rows in seen.items() if key[0] == relation for row in rows]
            least = _UNSEEN_SPREAD
        median = np.nanmedian(distances, axis=0)
        spread = _DEVIATION * np.nanmedian(np.abs(distances - median), axis=0)
        table[relation, one, other] = np.column_stack([median, spread.clip(least)])
    return table


def _suite_spread(records: Sequence[Record]) -> Floats:
    """54 x 5 radians: how widely epsilon to gamma scatter about each conformer's means."""
    names = np.concatenate([record.conformers or () for record in records])
    suites = np.radians(np.concatenate([suite_angles(_angles(record)) for record in records]))[
        :, 1 : 1 + SUITE
    ]
    spread = np.full(SUITE_MEANS.shape, _TORSION_SPREADS.mean())
    for number, name in enumerate(CONFORMERS):
        if (names == name).sum() >= _FEWEST:
            misses = _wrapped(suites[names == name] - SUITE_MEANS[number])
            spread[number] = np.sqrt(np.mean(misses**2, axis=0))
    return spread.clip(*_TORSION_SPREADS)


def _chi(records: Sequence[Record]) -> Floats:
    """(pyrimidine, purine) x puckers x (anti, syn) x (median, spread), in radians."""
    angles = np.concatenate([_angles(record) for record in records])
    purine = np.array([base in "AG" for record in records for base in record.bases])
    chi, puckers = angles[:, ANGLES.index("chi")], pucker_of(angles[:, ANGLES.index("delta")])
    syn = is_syn(chi)
    table = np.empty((2, 2, 2, 2))
    for kind in np.ndindex(table.shape[:3]):
        alike = np.radians(
            chi[(np.column_stack([purine, puckers, syn]) == kind).all(axis=1) & np.isfinite(chi)]
        )
        median = _circular_median(alike)
        table[kind] = (
            median,
            np.clip(_DEVIATION * np.median(np.abs(_wrapped(alike - median))), *_TORSION_SPREADS),
        )
    return table


def _angles(record: Record) -> Floats:
    assert record.angles is not None
    return record.angles
