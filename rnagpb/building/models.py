"""Ranked 3D models of a prediction: what each is to have, and how far each residue can be trusted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from rnagpb.building.assembling import Assembly, Plan, assemble
from rnagpb.building.terms import Floats, Ints
from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.geometry.nucleotides import Atoms
from rnagpb.inference.fold import Fold
from rnagpb.model.backbone.angles import is_syn
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import BASES
from rnagpb.rna.structure import to_dot_bracket

LONGEST = 1500  # nucleotides
_SMALLEST_CIRCLE = 4
_DRAWN_SHARE = 0.75  # of a drawn conformer among those that may stand at its position


@dataclass(frozen=True, eq=False, repr=False)
class AtomicModel:
    """One model. Arrays and lists have an entry for each residue."""

    atoms: list[Atoms]  # x, y and z in angstroms, by the atom's name
    structure: str  # the pairs that it was built to have, in dot-bracket notation
    conformers: tuple[str, ...]  # those that its atoms have
    confidence: Floats  # 0 to 100: the probability of the base's pairing, times that of its conformer
    open_pairs: int  # how many of its pairs did not close
    clashes: int  # pairs of unbonded atoms within 2.2 angstroms
    threaded: tuple[int, ...]  # a position, from 0, for each loop through which the chain passes

    def __repr__(self) -> str:
        return f"<AtomicModel of {len(self.atoms)} nt, mean confidence {self.confidence.mean():.0f}>"


def require_buildable(molecule: Molecule) -> None:
    if len(molecule) > LONGEST:
        raise InputError(
            f"a model holds at most {LONGEST:,} nt, not {len(molecule):,}; choose a part with --region"
        )
    for base, number in zip(molecule.bases, molecule.numbers, strict=True):
        if base not in BASES:
            raise InputError(f"{base!r} at position {number} has no atoms to build; give A, C, G or U")
    if molecule.circular and len(molecule) < _SMALLEST_CIRCLE:
        raise InputError(
            f"a circle is built from at least {_SMALLEST_CIRCLE} nucleotides, not {len(molecule)}"
        )


def _indices(conformers: Iterable[str]) -> Ints:
    return np.array([CONFORMERS.index(name) if name in CONFORMERS else 0 for name in conformers])


def plan_of(prediction: Fold) -> Plan:
    """Its reported pairs and conformers."""
    return Plan(
        prediction.bases,
        prediction.topology,
        prediction.partners,
        _indices(prediction.conformers),
        prediction.conformer_probabilities,
        np.nan_to_num(prediction.syn_probability),
    )


def drawn_plan(reported: Plan, draw: Record) -> Plan:
    """That of a draw from the ensemble."""
    assert draw.partners is not None and draw.conformers is not None and draw.angles is not None
    conformers = _indices(draw.conformers)
    return replace(
        reported,
        partners=draw.partners,
        conformers=conformers,
        probabilities=_DRAWN_SHARE * np.eye(len(CONFORMERS))[conformers]
        + (1 - _DRAWN_SHARE) * reported.probabilities,
        syn=is_syn(draw.angles[:, ANGLES.index("chi")]).astype(float),
    )


def ranked_models(
    prediction: Fold, plans: Iterable[Plan], tables: Mapping[str, Floats], rng: np.random.Generator
) -> list[AtomicModel]:
    """A model of each plan: those without threading first, and then by mean confidence."""
    import scipy.linalg  # noqa: F401 - its own BLAS must be loaded before it can be limited

    models = []
    for plan in plans:
        with threadpool_limits(1, "blas"):  # more threads only wait for each other, and change the rounding
            built = assemble(plan, tables, rng)
        models.append(
            AtomicModel(
                [nucleotide.atoms for nucleotide in built.nucleotides],
                plan.topology.joined(to_dot_bracket(plan.partners)),
                built.conformers,
                _confidence(prediction, plan, built),
                built.open_pairs,
                built.clashes,
                tuple(built.threaded),
            )
        )
    return sorted(models, key=lambda model: (bool(model.threaded), -model.confidence.mean()))


def _confidence(prediction: Fold, plan: Plan, built: Assembly) -> Floats:
    first, last, probability = prediction.pair_list
    length, ends, both = len(prediction), np.r_[first, last], np.tile(probability, 2)
    planned = np.bincount(ends, both * (plan.partners[ends] == np.r_[last, first]), length)
    pairing = np.where(plan.partners >= 0, planned, 1 - np.bincount(ends, both, length))
    # A suite that lies in no cluster counts as the conformer that it was bent from.
    conformers = np.where(np.isin(built.conformers, CONFORMERS), _indices(built.conformers), plan.conformers)
    backbone = np.nan_to_num(prediction.conformer_probabilities[np.arange(length), conformers], nan=1.0)
    return 100 * (pairing * backbone).clip(0, 1)
