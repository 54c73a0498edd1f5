"""Fit the network that scores candidate pseudoknots."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.schema import Floats
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.knots.candidates import candidates_of, features_of
from rnagpb.inference.knots.scoring import logits
from rnagpb.inference.knots.stems import layers_of
from rnagpb.inference.options import Options
from rnagpb.model.model import Model
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.numbering import cut
from rnagpb.rna.record import Record
from rnagpb.rna.structure import knots_of, pairs_of

THRESHOLD = 0.25  # the least probability of a reported knot; chosen with scripts/evaluate_knots.py
_LONGEST, _LONGEST_FLANK = 220, 16
_KNOTTED_PER_FAMILY, _NESTED_PER_FAMILY = 14, 1
_KEPT_NEGATIVES = 0.25  # the share of wrong candidates that are learned from, each then counting for more
_CHANGED = 0.35  # the share of a made-up relative's bases and pairs that are drawn anew
_NETWORKS = 4  # whose logits are averaged
_HIDDEN, _STEPS, _BATCH, _RATE, _DECAY = 48, 5000, 512, 3e-3, 0.15

Examples = tuple[Floats, Floats, Floats]  # features, the share of each candidate that is right, and weights


def fit_knots(model: Model, records: Iterable[Record], seed: int = 0) -> dict[str, NDArray[Any]]:
    """The part "knots" of a model.

    `records` come from sources that list pseudoknots, and the last word of a description is the family.
    """
    return fit_network(examples_of(model, records, seed), seed)


def examples_of(model: Model, records: Iterable[Record], seed: int) -> Examples:
    rng, rows = np.random.default_rng(seed), []
    for piece, weight in _with_variants(_pieces(list(records), rng), rng):
        ensemble = Ensemble(piece, model, Options(), Evidence())
        layers = layers_of(ensemble)
        candidates = candidates_of(layers)
        assert piece.partners is not None
        is_true = piece.partners[layers.stems.first] == layers.stems.last
        right = candidates.share_right(is_true)
        kept = np.flatnonzero((right > 0) | (rng.random(len(right)) < _KEPT_NEGATIVES))
        features = features_of(candidates.take(kept), layers, ensemble.frame.codes)
        rows.append((features, right[kept], weight * np.where(right[kept] > 0, 1.0, 1 / _KEPT_NEGATIVES)))
    features, right, weights = map(np.concatenate, zip(*rows, strict=True))
    return features, right, weights


def _pieces(records: Sequence[Record], rng: np.random.Generator) -> Iterator[tuple[Record, float]]:
    """A few records of each family, and also their knots alone, as which users often cut them out."""
    seen: Counter[tuple[str, bool]] = Counter()
    chosen = []
    for record in (records[k] for k in rng.permutation(len(records))):
        if record.partners is None or not record.topology.is_linear:
            continue
        knots = knots_of(record.partners)
        family = (record.description.split() or [record.id])[-1], bool(knots)
        if seen[family] < (_KNOTTED_PER_FAMILY if knots else _NESTED_PER_FAMILY):
            seen[family] += 1
            chosen.append((record, knots, family))
    for record, knots, family in chosen:
        weight = seen[family] ** -0.5
        if len(record) <= _LONGEST:
            yield record, weight * (1.0 if knots else 2.0)
        assert record.partners is not None
        for knot in knots:
            start, stop = knot[0], record.partners[knot].max() + 1
            before, after = rng.integers(0, _LONGEST_FLANK, 2)
            if stop - start <= _LONGEST:
                yield (
                    cut(record, max(start - before, 0), min(stop + after, len(record))),
                    weight / len(knots) ** 0.5,
                )
        if not knots and len(
            pairs := pairs_of(record.partners)
        ):  # so that being cut out is no sign of a knot
            start, last = pairs[rng.integers(len(pairs))]
            before, after = rng.integers(0, _LONGEST_FLANK, 2)
            if last - start <= _LONGEST // 2:
                yield cut(record, max(start - before, 0), min(last + 1 + after, len(record))), weight / 4


def _with_variants(
    pieces: Iterable[tuple[Record, float]], rng: np.random.Generator
) -> Iterator[tuple[Record, float]]:
    """The model is too sure of the RNAs that it was trained on, so half give way to made-up relatives.

    Shuffled pieces, in which every knot is chance, are added.
    """
    for number, (piece, weight) in enumerate(pieces):
        assert piece.partners is not None
        if len(piece) < _LONGEST // 2 and knots_of(piece.partners):  # these are scarce, so both are used
            yield from ((piece, 0.75 * weight), (_relative(piece, rng), 0.75 * weight))
        else:
            yield piece if number % 2 else _relative(piece, rng), weight
        if number % 4 == 0 and len(piece) < 0.7 * _LONGEST:
            shuffled = "".join(rng.permutation(list(piece.sequence)))
            yield replace(piece, sequence=shuffled, partners=np.full(len(piece), -1)), 1.5 * weight


def _relative(record: Record, rng: np.random.Generator) -> Record:
    """The same structure, with some bases and some pairs replaced by others of the record's own."""
    assert record.partners is not None
    old, pairs = np.array(list(record.sequence)), pairs_of(record.partners)
    new, changed = old.copy(), rng.random(len(old)) < _CHANGED
    loose = changed & (record.partners < 0)
    new[loose] = rng.choice(old, loose.sum())
    if len(replaced := pairs[changed[pairs[:, 0]]]):
        new[replaced] = rng.permuted(old[rng.choice(pairs, len(replaced))], axis=1)
    return replace(record, sequence="".join(new))


def fit_network(examples: Examples, seed: int) -> dict[str, NDArray[Any]]:
    """Minimise the weighted cross-entropy."""
    import jax
    import optax

    (features, right, weights), rng = examples, np.random.default_rng(seed)
    scaling = {"mean": features.mean(axis=0), "spread": features.std(axis=0) + 1e-3}
    network = {
        "output weights": np.zeros((_NETWORKS, _HIDDEN, 1)),
        "output bias": np.full((_NETWORKS, 1, 1), -5.0),
    }
    for layer, inputs in (("first", features.shape[1]), ("second", _HIDDEN)):
        network[f"{layer} weights"] = rng.normal(0.0, inputs**-0.5, (_NETWORKS, inputs, _HIDDEN))
        network[f"{layer} bias"] = np.zeros((_NETWORKS, 1, _HIDDEN))
    optimiser = optax.adamw(
        optax.cosine_decay_schedule(_RATE, _STEPS),
        weight_decay=_DECAY,
        mask={k: "weights" in k for k in network},
    )

    def loss(network: Any, features: Any, right: Any, weights: Any) -> Any:
        return (
            weights * optax.sigmoid_binary_cross_entropy(logits(network | scaling, features), right)
        ).mean()

    @jax.jit
    def step(network: Any, state: Any, *batch: Any) -> tuple[Any, Any]:
        updates, state = optimiser.update(jax.grad(loss)(network, *batch), state, network)
        return optax.apply_updates(network, updates), state

    # Right candidates are rare, so they are drawn more often, and weigh less in return.
    often = np.where(right > 0, 20.0, 1.0)
    chance, state = np.cumsum(weights * often), optimiser.init(network)
    for _ in range(_STEPS):
        rows = np.searchsorted(chance, rng.random(_BATCH) * chance[-1])
        network, state = step(network, state, features[rows], right[rows], 1.0 / often[rows])
    assert all(np.isfinite(array).all() for array in network.values())
    arrays = network | scaling | {"threshold": THRESHOLD}
    return {name: np.asarray(array, dtype=np.float32) for name, array in arrays.items()}
