"""Fit a whole model: the pairs with the backbone's support, the conformers given the roles, and angles."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from rnagpb._version import __version__
from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.model.model import Model, fingerprints
from rnagpb.model.pairs.pairing import Pairing, PairSpec
from rnagpb.training.angles import fit_angles
from rnagpb.training.chains import ChainReader, has_backbone, read_chains
from rnagpb.training.conformers import fit_backbone
from rnagpb.training.labels import untrained_backbone
from rnagpb.training.pair_tasks import Example, structure_examples
from rnagpb.training.pairs import fit_pairing
from rnagpb.training.precedents import Precedents
from rnagpb.training.run import Run
from rnagpb.training.sets import TrainingSet
from rnagpb.training.settings import Settings
from rnagpb.training.specs import pair_spec
from rnagpb.training.support import ConformerCounts


def has_structures(data: TrainingSet) -> bool:
    return data.pairs and any(record.partners is not None for record in data.records)


def has_conformers(data: TrainingSet) -> bool:
    return any(map(has_backbone, data.records))


def provenance_of(sets: Sequence[TrainingSet], settings: Settings, start: Model | None) -> dict[str, Any]:
    sources = [
        {"name": s.name, "records": len(s.records), "share": s.share, "digest": s.digest()} for s in sets
    ]
    return {"rnagpb": __version__, "settings": asdict(settings), "data": sources, "start": start and start.id}


def fit_pairs(
    sets: Sequence[TrainingSet],
    further: Sequence[Example],
    settings: Settings,
    start: Pairing | PairSpec,
    run: Run,
) -> Pairing:
    """The costs of pairs, from the sets' structures and conformers and from any `further` examples.

    `start` holds the costs to go on from, or the specification of new ones.
    """
    with_structures = [data for data in sets if has_structures(data)]
    examples = [*structure_examples(with_structures), *further]
    spec, counts = start.spec if isinstance(start, Pairing) else start, None
    if spec.roles.support:
        # A known structure settles nearly every role, so costs of zero will do to read them off.
        level = Pairing(spec, {name: np.zeros(shape, np.float32) for name, shape in spec.shapes().items()})
        chains = read_chains(sets, ChainReader(level, predict=False), run)
        scale = settings.support_weight / max(sum(e.weight for e in examples), settings.least_evidence)
        seen = (c for c in chains if c.record.partners is not None)
        counts = ConformerCounts.of(
            ((c.codes, c.known.argmax(axis=1), c.conformers, scale * c.weight) for c in seen), spec.roles
        )
    return fit_pairing(examples, [data.share for data in with_structures], counts, settings, start, run)


def with_backbone(
    model: Model, sets: Sequence[TrainingSet], settings: Settings, run: Run, *, anew: bool
) -> Model:
    """`model` with a backbone and angles that go on from its own, or that are trained `anew`."""
    chains = read_chains(sets, ChainReader(model.pairing), run)
    start = untrained_backbone(chains, settings) if anew else model.backbone
    precedents = Precedents(chains, start.memory, settings.near_weight)
    matches = [precedents.from_others(chain) for chain in chains]
    backbone = fit_backbone(chains, matches, replace(start, memory=precedents.by_cluster), settings, run)
    angles = fit_angles(chains, matches, backbone, None if anew else model.angles)
    model = replace(model, backbone=replace(backbone, memory=precedents.memory), angles=angles)
    if not anew:
        return model
    counts = 0.5 + sum(
        c.weight * np.bincount(c.conformers + 1, minlength=len(CONFORMERS) + 1)[1:] for c in chains
    )
    return replace(model, conformer_frequencies=counts / np.sum(counts))


def with_seen(model: Model, sets: Sequence[TrainingSet]) -> Model:
    """`model`, knowing that it has seen these sets too."""
    own = fingerprints(record.sequence for data in sets for record in data.records)
    return replace(model, seen=np.union1d(model.seen, own))


def fit_model(
    sets: Sequence[TrainingSet], settings: Settings, start: Model | None, spare: Model, run: Run
) -> Model:
    """Train from `start`, or from nothing. What the data do not teach comes from `start`, or `spare`."""
    model, provenance = start or spare, provenance_of(sets, settings, start)
    pairs, conformers = any(map(has_structures, sets)), any(map(has_conformers, sets))
    if pairs and conformers and not start:
        model = replace(model, seen=model.seen[:0])
    if pairs:
        model = replace(
            model, pairing=fit_pairs(sets, (), settings, start.pairing if start else pair_spec(settings), run)
        )
    else:
        provenance["pairs copied from"] = (start or spare).id
    if conformers:
        model = with_backbone(model, sets, settings, run, anew=not start)
    else:
        provenance["backbone copied from"] = (start or spare).id
    return replace(with_seen(model, sets), provenance=provenance)
