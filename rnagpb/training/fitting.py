"""Fit a whole model: the pairs, then the conformers given the roles, then the angles.

The likelihood of the joint model is a product of these parts, because the conformers sum to one.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from rnagpb._version import __version__
from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.model.backbone.motif_kernel import MotifKernel
from rnagpb.model.model import Model
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.probing import ShapeCost
from rnagpb.rna.record import Record
from rnagpb.training.angles import fit_angles
from rnagpb.training.chains import Chain, ChainReader
from rnagpb.training.conformers import fit_backbone
from rnagpb.training.labels import untrained_backbone
from rnagpb.training.optimiser import Run
from rnagpb.training.pairs import fit_pairing
from rnagpb.training.sets import TrainingSet
from rnagpb.training.settings import Settings
from rnagpb.training.supports import fit_kernel

GAMMA = 2.5  # the best for F1 on the tuning sets
SHAPE_COST = ShapeCost(slope=1.5, intercept=-0.4)  # from scripts/evaluate_shape.py
_LONG_CHAIN, _LENGTH_POWER = 200, 0.3  # a few ribosomes would outweigh all other RNAs


def has_backbone(record: Record) -> bool:
    return record.conformers is not None and not set(record.conformers[1:]).isdisjoint(CONFORMERS)


def has_structures(data: TrainingSet) -> bool:
    return data.pairs and any(record.partners is not None for record in data.records)


def provenance_of(sets: Sequence[TrainingSet], settings: Settings, start: Model | None) -> dict[str, Any]:
    sources = [
        {"name": s.name, "records": len(s.records), "share": s.share, "digest": s.digest()} for s in sets
    ]
    return {"rnagpb": __version__, "settings": asdict(settings), "data": sources, "start": start and start.id}


def read_chains(sets: Sequence[TrainingSet], pairing: Pairing, run: Run) -> list[Chain]:
    tasks = [
        (record, weight * min(_LONG_CHAIN / len(record), 1.0) ** _LENGTH_POWER)
        for data in sets
        for record, weight in data.weighted()
        if has_backbone(record)
    ]
    chains = run.mapper(ChainReader(pairing), tasks)
    return list(tqdm(chains, total=len(tasks), desc="roles", unit="chain", disable=not run.progress))


def fit_model(
    sets: Sequence[TrainingSet], settings: Settings, start: Model | None, spare: Model | None, run: Run
) -> Model:
    """Train from `start`, or from nothing. A part that the data say nothing of is copied from `spare`."""
    provenance = provenance_of(sets, settings, start)
    if with_structures := [data for data in sets if has_structures(data)]:
        pairing = Pairing(
            fit_pairing(with_structures, settings, start.pairing.weights if start else None, run)
        )
    else:
        assert spare is not None
        pairing, provenance["pairs copied from"] = spare.pairing, spare.id
    if not any(has_backbone(record) for data in sets for record in data.records):
        assert spare is not None
        return replace(spare, pairing=pairing, provenance=provenance | {"backbone copied from": spare.id})

    chains = read_chains(sets, pairing, run)
    initial = (
        replace(start.backbone, kernel=MotifKernel.empty()) if start else untrained_backbone(chains, settings)
    )
    backbone = fit_backbone(chains, settings, initial, run)
    angles = fit_angles(
        chains, backbone, start.angles if start else None
    )  # without the kernel, which knows these chains
    backbone = replace(
        backbone, kernel=fit_kernel(chains, settings, (start.backbone if start else initial).kernel)
    )
    if start:
        return replace(start, pairing=pairing, backbone=backbone, angles=angles, provenance=provenance)
    counts = 0.5 + sum(
        c.weight * np.bincount(c.conformers + 1, minlength=len(CONFORMERS) + 1)[1:] for c in chains
    )
    return Model(pairing, backbone, angles, counts / np.sum(counts), GAMMA, SHAPE_COST, provenance)
