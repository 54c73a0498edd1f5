"""Fit the network of `building/distances.py`.

The torsion tables hold far more chains than there are coordinates for. So each chain is first *restored*:
built from its observed torsions, which then give way just enough for its pairs to close.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rnagpb.building.contexts import LEVELS, contexts_of
from rnagpb.building.distances import LOOSE_SITES, medians_and_spreads
from rnagpb.building.minimising import Stage, Stretch
from rnagpb.building.residues import SUITE, TORSIONS
from rnagpb.building.skeleton import Skeleton
from rnagpb.building.springs import helix_springs, site_atoms
from rnagpb.building.terms import Floats, Ints
from rnagpb.building.wells import SUITE_MEANS, Mixture, packed, set_torsions
from rnagpb.geometry.conformers import ANGLES, suite_angles
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import BASES, encode
from rnagpb.rna.structure import pairs_of, partners_of, without_crossings
from rnagpb.rna.topology import Topology

_SHORTEST, _LONGEST = 10, 200  # of a piece that is restored
_OBSERVED_SPREAD, _UNOBSERVED_SPREAD = np.radians(4), np.radians(40)
_RESTORING = (Stage(3, 1.0, 0.0, 8.0), Stage(2, 1.0, 1.0, 2.0))
_KEPT = (0.2, 0.92, 1.0)  # the chance that `as_predicted` keeps a pair with so many stacked neighbours
_SAMPLED = 0.5
_ALL_WITHIN = 5  # steps; of residues farther apart, ever fewer are taken
_WIDTH, _BATCH, _EPOCHS = 96, 512, 4
_HIDDEN_FEATURES = 0.1  # the share that each batch sees replaced by another example's


class Piece(NamedTuple):
    """A chain, or a part of one that is closed by a pair. Its gaps are nicks."""

    bases: str
    partners: Ints
    topology: Topology
    torsions: Floats  # n x 6 radians, NaN where unobserved
    puckers: Ints


def pieces_of(record: Record) -> Iterator[Piece]:
    """Nothing for a chain whose shape another chain sets, or that hardly pairs."""
    assert record.partners is not None and record.angles is not None
    if record.paired_other_chain is not None and record.paired_other_chain.mean() > 0.15:
        return
    chi, delta = (record.angles[:, ANGLES.index(name)] for name in ("chi", "delta"))
    torsions = np.radians(np.column_stack([suite_angles(record.angles)[:, 1 : 1 + SUITE], chi]))
    broken = np.zeros(len(record), dtype=bool) if record.break_before is None else record.break_before
    nested, start = without_crossings(record.partners), 0
    while start < len(record):
        stop = len(record) if len(record) <= _LONGEST else nested[start] + 1
        if not _SHORTEST <= stop - start <= _LONGEST:
            start += 1
            continue
        partners = record.partners[start:stop] - start
        partners[(partners < 0) | (partners >= stop - start)] = -1
        bases = "".join(base if base in BASES else "U" for base in record.bases[start:stop])
        nicks = tuple((np.flatnonzero(broken[start + 1 : stop]) + 1).tolist())
        if (partners >= 0).mean() >= 0.25 and len(nicks) <= 2:
            puckers = (delta[start:stop] > 115).astype(np.int64)
            yield Piece(bases, partners, Topology(len(bases), nicks), torsions[start:stop], puckers)
        start = stop


def restore(piece: Piece, tables: Mapping[str, Floats]) -> tuple[Skeleton, Floats]:
    """The piece's skeleton and the places of its atoms."""
    skeleton = Skeleton(piece.bases, piece.puckers, piece.topology, tables["shapes"])
    unobserved = np.isnan(piece.torsions)
    a_form = np.append(SUITE_MEANS[0], tables["chi"][0, 0, 0, 0])
    centres: Floats = np.where(unobserved, a_form, piece.torsions)
    spreads = np.full(centres.shape, _OBSERVED_SPREAD)
    spreads[unobserved] = _UNOBSERVED_SPREAD
    mixtures = [
        Mixture(len(TORSIONS) * at + part.start, np.ones(1), centres[None, at, part], spreads[None, at, part])
        for at in range(len(centres))
        for part in (slice(0, SUITE), slice(SUITE, None))
    ]
    torsions = np.ones(len(skeleton.owner))
    set_torsions(torsions, mixtures)
    springs, count = helix_springs(skeleton, piece.partners, tables), len(piece.bases)
    stretch = Stretch(skeleton, packed(mixtures), springs, 0, count, np.ones(count, dtype=bool))
    for stage in _RESTORING:
        stretch.descend(torsions, stage)
    return skeleton, stretch.places


def as_predicted(partners: Ints, rng: np.random.Generator) -> Ints:
    """The pairs as predictions tend to have them: none crossing, few alone, some ends of helices open."""
    pairs = pairs_of(without_crossings(partners))
    stacks = (np.diff(pairs, axis=0) == (1, -1)).all(axis=1)
    neighbours = np.r_[False, stacks].astype(int) + np.r_[stacks, False]
    return partners_of(len(partners), pairs[rng.random(len(pairs)) < np.take(_KEPT, neighbours)])


def examples_of(restored: Iterable[tuple[Piece, Skeleton, Floats]], rng: np.random.Generator) -> list[Any]:
    """The features, the steps and the nine distances of a sample of the restored residues, two by two."""
    examples = []
    for piece, skeleton, places in restored:
        for partners in (
            piece.partners,
            as_predicted(piece.partners, rng),
            as_predicted(piece.partners, rng),
        ):
            positions, steps, features = contexts_of(encode(piece.bases), partners, piece.topology)
            taken = rng.random(len(steps)) < _SAMPLED * np.minimum(_ALL_WITHIN / steps, 1)
            one, other = site_atoms(skeleton, positions[taken], LOOSE_SITES).T
            distances = np.linalg.norm(places[one] - places[other], axis=1).reshape(-1, len(LOOSE_SITES))
            examples.append((features[taken].astype(np.int8), steps[taken], distances.astype(np.float32)))
    return [np.concatenate(column) for column in zip(*examples, strict=True)]


def fit_distances(records: Sequence[Record], tables: Mapping[str, Floats], *, seed: int) -> dict[str, Floats]:
    """The network's weights. `tables` holds the medians of `training.building.fit_geometry`."""
    rng = np.random.default_rng(seed)
    restored = ((piece, *restore(piece, tables)) for record in records for piece in pieces_of(record))
    return fit_network(*examples_of(restored, rng), rng=rng)


def fit_network(
    features: Ints, steps: Ints, distances: Floats, *, rng: np.random.Generator
) -> dict[str, Floats]:
    """Maximise the likelihood of the distances under Laplace distributions, whose centres are medians."""
    import jax
    import jax.numpy as jnp
    import optax

    def loss(weights: Any, features: Any, steps: Any, distances: Any) -> Any:
        median, spread = medians_and_spreads(weights, features, steps, jnp)
        return jnp.mean(jnp.abs(distances - median) / spread + jnp.log(spread))

    batch = min(_BATCH, len(steps))
    updates = max(_EPOCHS * len(steps) // batch, 10)
    optimiser = optax.adamw(optax.cosine_onecycle_schedule(updates, 4e-3, pct_start=0.1), weight_decay=0.1)

    @jax.jit
    def update(weights: Any, state: Any, *examples: Any) -> tuple[Any, Any]:
        change, state = optimiser.update(jax.grad(loss)(weights, *examples), state, weights)
        return optax.apply_updates(weights, change), state

    weights = _first_weights(features.shape[1], rng)
    state = optimiser.init(weights)
    for _ in range(updates):
        rows = rng.integers(len(steps), size=batch)
        seen = features[rows].astype(np.int32)
        seen = np.where(rng.random(seen.shape) < _HIDDEN_FEATURES * rng.random((batch, 1)), seen[::-1], seen)
        weights, state = update(weights, state, seen, steps[rows].astype(np.float32), distances[rows])
    return {name: np.asarray(values) for name, values in weights.items()}


def _first_weights(features: int, rng: np.random.Generator) -> Any:
    outputs = 2 * len(LOOSE_SITES)
    weights = {
        "embedding": rng.normal(0, 0.05, (features * LEVELS, _WIDTH)),
        "output": rng.normal(0, 0.01, (_WIDTH, outputs)),
        "output_bias": np.zeros(outputs),
    }
    for layer in ("first", "second"):
        weights |= {layer: rng.normal(0, _WIDTH**-0.5, (_WIDTH, _WIDTH)), f"{layer}_bias": np.zeros(_WIDTH)}
    return {name: values.astype(np.float32) for name, values in weights.items()}
