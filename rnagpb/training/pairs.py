"""Fit the costs of roles and pairs.

A step has three parts. JAX turns the parameters into the costs of a batch; the engine gives each lesson's
gradient by those costs; and JAX carries that back to the parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.features import Singles
from rnagpb.model.network import Array, Parameters
from rnagpb.model.pairs.pairing import Pairing, PairSpec, SpanTables
from rnagpb.model.pairs.roles import ROLES
from rnagpb.model.pairs.traits import membership
from rnagpb.training.optimiser import Descent, draw_noise, dropout, initial_parameters, minimise
from rnagpb.training.pair_tasks import BATCH_POSITIONS, Example, Solver, Task, batches
from rnagpb.training.run import Run
from rnagpb.training.settings import Settings
from rnagpb.training.support import ConformerCounts

_CHUNK = 4  # examples per worker's task; fixed, so that sums do not depend on the number of workers
_EM_ROUNDS = 3
_NETWORK_RATE, _RESTART_RATE = 0.3, 0.1  # as shares of the settings' rate


class _Batch(NamedTuple):
    """Examples end to end, with gaps that keep a convolution from reaching across, padded to a round size."""

    features: Singles
    rows: Ints  # of `RoleSpec.word_costs`
    sources: Singles  # positions x sources: the share of each source's offsets
    present: Singles  # 0 in gaps and padding
    noise: Array


def _offset_traits(spec: PairSpec) -> tuple[str, ...]:
    """Those by which sources differ. The first table's word has no letter, and it starts with each role."""
    return spec.roles.tables[0].traits[: len(ROLES)]


def _pack(
    examples: Sequence[Example], spec: PairSpec, shares: Floats, rng: np.random.Generator
) -> tuple[_Batch, list[slice]]:
    """The batch, and where each example lies in it."""
    roles, gap = spec.roles, max(spec.roles.network.dilations, default=0)
    starts = np.cumsum([0, *(len(example.codes) + gap for example in examples)]).tolist()
    size = max(BATCH_POSITIONS, 1 << (starts[-1] - 1).bit_length())  # each new size is compiled
    batch = _Batch(
        np.zeros((size, roles.features.size), dtype=np.float32),
        np.zeros((len(roles.words), size), dtype=np.int64),
        np.zeros((size, len(shares)), dtype=np.float32),
        np.zeros(size, dtype=np.float32),
        draw_noise(1 + len(roles.network.dilations), size, roles.network.width, rng),
    )
    places = [
        slice(start, start + len(example.codes)) for start, example in zip(starts, examples, strict=False)
    ]
    for place, example in zip(places, examples, strict=True):
        batch.features[place], batch.rows[:, place] = (
            roles.features.of(example.codes),
            roles.rows(example.codes),
        )
        batch.sources[place] = shares if example.source < 0 else np.arange(len(shares)) == example.source
        batch.present[place] = 1.0
    return batch, places


@partial(jax.jit, static_argnames=("spec", "rate"))
def _costs(parameters: Parameters, batch: _Batch, spec: PairSpec, rate: float) -> tuple[Array, Array, Array]:
    """What `Pairing` computes, with dropout at this rate and the sources' offsets."""
    roles = spec.roles
    units = roles.network.run(parameters, batch.features, jnp, dropout(batch.noise, rate, batch.present))
    label = units @ parameters["network out"] @ membership(roles.network_traits)
    by_word = roles.word_costs(parameters, jnp)
    label += sum(by_word[rows] for rows in batch.rows) + batch.sources @ parameters["source"] @ membership(
        _offset_traits(spec)
    )
    return label, spec.spans.base_costs(parameters, jnp), spec.spans.length_costs(parameters)


@partial(jax.jit, static_argnames=("spec", "rate"))
def _carry_back(
    parameters: Parameters,
    batch: _Batch,
    by_costs: tuple[Array, ...],
    conformers: ConformerCounts | None,
    spec: PairSpec,
    rate: float,
) -> Parameters:
    """The gradient by the parameters, from that by `_costs` and from the conformers' own loss."""

    def outputs(values: Parameters) -> tuple[tuple[Array, ...], Array]:
        return _costs(values, batch, spec, rate), conformers.loss(spec.roles, values) if conformers else 0.0

    gradient: Parameters = jax.vjp(outputs, parameters)[1]((by_costs, 1.0))[0]
    return gradient


@dataclass(frozen=True)
class _Objective:
    """The loss of each batch in `order`."""

    order: list[list[Example]]
    spec: PairSpec
    shares: Floats
    conformers: ConformerCounts | None
    earlier: Parameters | None  # EM takes its hidden labels from these
    settings: Settings
    run: Run

    def _evaluate(self, parameters: Parameters, batch: _Batch, rate: float) -> tuple[Singles, SpanTables]:
        label, *tables = _costs(parameters, batch, self.spec, rate)
        return np.asarray(label), SpanTables(
            self.spec.terms, *(np.array(t, dtype=np.float64) for t in tables)
        )

    def __call__(self, parameters: Parameters, step: int) -> tuple[float, Parameters]:
        examples, settings, rate = self.order[step], self.settings, self.settings.pair_dropout
        batch, places = _pack(examples, self.spec, self.shares, np.random.default_rng([settings.seed, step]))
        label, tables = self._evaluate(parameters, batch, rate)
        earlier, earlier_tables = self._evaluate(self.earlier, batch, rate) if self.earlier else (None, None)
        tasks = [
            Task(example, label[place], None if earlier is None else earlier[place])
            for example, place in zip(examples, places, strict=True)
        ]
        chunks = [tasks[at : at + _CHUNK] for at in range(0, len(tasks), _CHUNK)]
        losses, labels, *by_tables = zip(
            *self.run.mapper(Solver(settings, tables, earlier_tables), chunks), strict=True
        )
        by_label = np.zeros_like(label)
        for place, own in zip(places, (own for chunk in labels for own in chunk), strict=True):
            by_label[place] = own
        by_costs = tuple(
            (np.asarray(a) / settings.pair_batch).astype(np.float32) for a in (by_label, *map(sum, by_tables))
        )
        gradient = _carry_back(parameters, batch, by_costs, self.conformers, self.spec, rate)
        return sum(losses) / len(examples), gradient


def _descent(
    spec: PairSpec, start: Pairing | None, sources: int, evidence: float, settings: Settings
) -> Descent:
    """`evidence` is the number of examples that the penalties are weighed against."""
    shapes = {**spec.shapes(), "source": (sources, len(_offset_traits(spec)))}
    centre = {name: np.zeros(shape, dtype=np.float32) for name, shape in shapes.items()}
    if start:
        initial = centre = centre | dict(start.parameters)
    else:
        rng = np.random.default_rng(settings.seed)
        initial = initial_parameters(shapes, ("network in", "network layer"), rng)
    rate, penalty = {}, {}
    for name in shapes:
        in_network = name.startswith("network")
        rate[name] = (
            settings.pair_rate * (_NETWORK_RATE if in_network else 1.0) * (_RESTART_RATE if start else 1)
        )
        penalty[name] = (settings.network_penalty if in_network else settings.table_penalty) / evidence
    return Descent(initial, centre, rate, penalty)


def fit_pairing(
    examples: Sequence[Example],
    shares: Sequence[float],
    conformers: ConformerCounts | None,
    settings: Settings,
    start: Pairing | PairSpec,
    run: Run,
) -> Pairing:
    """Minimise the examples' losses, pulling the parameters towards those of `start`, or towards zero.

    Args:
        examples: What to learn from.
        shares: For each source of examples, the share of its offsets in the finished model.
        conformers: Those seen, which train the support together with the examples.
        settings: The method, rates and penalties.
        start: The costs to go on from, or the specification of new ones.
        run: Checkpoints, progress and workers.
    """
    spec, origin = (start.spec, start) if isinstance(start, Pairing) else (start, None)
    mixture = np.array(shares) / (sum(shares) or 1.0)
    evidence = max(sum(example.weight for example in examples), settings.least_evidence)
    descent = _descent(spec, origin, len(shares), evidence, settings)
    rounds = _EM_ROUNDS if settings.method == "em" else 1
    for number in range(rounds):
        rng, gap = (
            np.random.default_rng([settings.seed, number]),
            max(spec.roles.network.dilations, default=0),
        )
        order = batches(examples, settings.pair_epochs / rounds, settings.pair_batch, gap, rng)
        earlier = descent.start if settings.method == "em" else None
        objective = _Objective(order, spec, mixture, conformers, earlier, settings, run)
        stage = f"pairs, round {number + 1}" if rounds > 1 else "pairs"
        descent = descent._replace(start=minimise(stage, objective, descent, len(order), run))
    parameters = dict(descent.start)
    offsets = parameters.pop("source")
    parameters[spec.roles.tables[0].name][0, : offsets.shape[1]] += mixture @ offsets
    return Pairing(spec, parameters)
