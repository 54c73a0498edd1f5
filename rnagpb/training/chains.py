"""Chains with observed backbones, and the probable roles of their bases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from rnagpb.geometry.conformers import CONFORMERS, PUCKERS, distances_to_means, suite_angles
from rnagpb.gpb.schema import Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.observed import observed_backbone, observed_structure
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, ROLE_NUMBER
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode
from rnagpb.training.run import Run
from rnagpb.training.sets import TrainingSet

IN_HAIRPIN = FAMILIES.index("hairpin") == FAMILY_OF
_PREDICTED_SPAN = 400
_NEAR = 1.6  # where a cluster ends at 1
_LONG_CHAIN, _LENGTH_POWER = 200, 0.3  # a few ribosomes would outweigh all other RNAs
_IN_DUPLEX = [ROLE_NUMBER["(stack"], ROLE_NUMBER[")stack/stack"]]

RoleProbabilities = NDArray[np.float16]  # n x roles


class Chain(NamedTuple):
    record: Record
    weight: float
    cluster: str  # shared by near-copies
    codes: Ints
    conformers: Ints  # -1 where hidden
    puckers: Ints  # likewise
    near: Ints  # for a residue just outside every cluster, the nearest conformer; else -1
    in_duplex: bool  # it is a strand of a duplex, so it has no hairpin, whatever it would do alone
    known: RoleProbabilities  # given the observed pairs
    predicted: RoleProbabilities | None  # given the sequence alone


def has_backbone(record: Record) -> bool:
    """Whether it is one strand, and a conformer of it was seen."""
    return (
        record.conformers is not None
        and record.topology.is_linear
        and not set(record.conformers[1:]).isdisjoint(CONFORMERS)
    )


def _nearest(record: Record, conformers: Ints, puckers: Ints) -> Ints:
    if record.angles is None:
        return np.full(len(record), -1)
    sugars = np.column_stack([np.append(-1, puckers[:-1]), puckers])
    distance = np.nan_to_num(distances_to_means(suite_angles(record.angles)), nan=np.inf)
    distance[(sugars[:, None] != PUCKERS).any(axis=2)] = np.inf
    return np.where((conformers < 0) & (distance.min(axis=1) < _NEAR), distance.argmin(axis=1), -1)


@dataclass(frozen=True)
class ChainReader:
    """Turns (record, weight, cluster) into a Chain. It is sent to workers."""

    pairing: Pairing
    predict: bool = True  # whether `Chain.predicted` is wanted, which takes most of the time

    def _predicted(self, codes: Ints) -> RoleProbabilities:
        problem = self.pairing.problem(codes, max_span=_PREDICTED_SPAN)
        return sweep.marginals(problem, span_values=False).label.astype(np.float16)

    def __call__(self, task: tuple[Record, float, str]) -> Chain:
        record, weight, cluster = task
        codes, (conformers, puckers), in_duplex = encode(record.bases), observed_backbone(record), False
        predicted = self._predicted(codes) if self.predict or record.partners is None else None
        if record.partners is None:
            assert predicted is not None
            known = predicted
        else:
            # Without a pair of its own, a chain is no hairpin. Mostly its partner strand was not recorded.
            in_duplex = not (record.partners >= 0).any()
            elsewhere = (
                np.zeros(len(codes), bool) if record.paired_other_chain is None else record.paired_other_chain
            )
            structure = observed_structure(replace(record, paired_other_chain=None))
            problem = structure.restrict(self.pairing.problem(codes))
            known = sweep.marginals(problem, span_values=False).label.astype(np.float16)
            known[elsewhere & ~structure.must_pair] = np.isin(np.arange(known.shape[1]), _IN_DUPLEX) / 2
            if record.break_before is not None:  # a loop with missing residues is not the loop that it seems
                stretch = np.cumsum(structure.must_pair)
                broken = np.isin(stretch, stretch[:-1][record.break_before[1:]]) & ~structure.must_pair
                conformers[broken] = puckers[broken] = -1
        near = _nearest(record, conformers, puckers)
        return Chain(record, weight, cluster, codes, conformers, puckers, near, in_duplex, known, predicted)


def read_chains(sets: Sequence[TrainingSet], reader: ChainReader, run: Run) -> list[Chain]:
    """Those of the records that have conformers."""
    tasks = [
        (record, weight * min(_LONG_CHAIN / len(record), 1.0) ** _LENGTH_POWER, cluster)
        for data in sets
        for (record, weight), cluster in zip(
            data.weighted(), data.clusters or [record.sequence for record in data.records], strict=True
        )
        if has_backbone(record) and weight > 0
    ]
    chains = run.mapper(reader, tasks)
    return list(tqdm(chains, total=len(tasks), desc="roles", unit="chain", disable=not run.progress))
