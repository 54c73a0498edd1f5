"""Fit the network that weighs conformers and syn, and the costs of the motifs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb.schema import Ints
from rnagpb.model.backbone.angles import CHI, is_syn
from rnagpb.model.backbone.memory import Matches
from rnagpb.model.backbone.network import FOLLOWS_SOUTH, Backbone, BackboneSpec, from_positions, syn_log_odds
from rnagpb.model.backbone.vocabulary import TOKEN_PUCKERS
from rnagpb.model.features import LETTERS, Singles
from rnagpb.model.network import Array, Parameters
from rnagpb.model.pairs.roles import FAMILY_OF
from rnagpb.model.pairs.traits import BY_FAMILY
from rnagpb.training.chains import Chain, RoleProbabilities
from rnagpb.training.optimiser import Descent, draw_noise, dropout, initial_parameters, minimise
from rnagpb.training.residues import Residues, ResidueTable, residues_of
from rnagpb.training.run import Run
from rnagpb.training.settings import Settings

_RANDOM = ("network in", "network layer", "sequence in", "context out", "role in")  # at the start
_DROPOUT_SHARES = (0.15, 1.0, 0.5)  # of the rate: for the inputs, the network and the hidden layer
_SYN_PRIOR = np.array([1.9, 0.1])  # made-up counts of anti and syn
_RESTART_RATE = 0.1  # as a share of the settings' rate
_LEAST_STEPS_PER_EPOCH = 2  # so that a handful of chains is learned too


class _Labels(NamedTuple):
    """The vocabulary and the motifs as arrays."""

    has_token: Singles
    token_of: Ints
    agrees: Singles  # situations x tokens: 1 where they agree on the sugar that they share
    completions: Ints

    @classmethod
    def of(cls, backbone: Backbone) -> "_Labels":
        vocabulary, situations = backbone.vocabulary, backbone.situations
        agrees = situations.factors(np.zeros(len(backbone.motifs)))
        return cls(vocabulary.has_token, vocabulary.token_of, agrees, situations.completions)


def _loss(
    parameters: Parameters,
    rows: Residues,
    noise: list[Array],
    labels: _Labels,
    spec: BackboneSpec,
    rate: float,
) -> Array:
    """-log p(conformer, syn), with the roles summed over. It follows `Backbone.read` and `entries`."""
    by_input, by_unit, by_hidden = (
        dropout(own, share * rate, rows.present) for own, share in zip(noise, _DROPOUT_SHARES, strict=True)
    )
    inputs = by_input(0, rows.inputs.astype(np.float32))
    context = spec.network.run(parameters, inputs, jnp, by_unit)
    from_position, trust = from_positions(parameters, inputs, context)
    from_role, role_scores = spec.from_roles(parameters)
    hidden = jnp.maximum(from_position[:, None] + from_role[rows.role], 0.0) * by_hidden(0, 1.0)[:, None]
    letter, family = rows.codes[:, None], jnp.asarray(FAMILY_OF)[rows.role]
    scores = hidden @ parameters["hidden out"] + role_scores[rows.role]
    table = parameters["loop out"]
    in_loop = jax.nn.one_hot(jnp.asarray(spec.loop_numbers())[rows.role], len(table))
    scores += in_loop @ jnp.einsum("if,lft->ilt", rows.inputs[:, : table.shape[1]].astype(np.float32), table)
    weight = jnp.exp(scores.clip(-30.0, 30.0)) * labels.has_token[letter, family]
    by_pucker = np.stack([1.0 - FOLLOWS_SOUTH, FOLLOWS_SOUTH])
    weight *= (1.0 / (weight @ by_pucker.T)) @ by_pucker
    weight += jnp.exp(trust)[:, None, None] * rows.remembered
    situation, token, motif = labels.completions.T
    motif_costs = jnp.zeros_like(labels.agrees).at[situation, token].add(parameters["motif"][motif])
    weight *= (labels.agrees * jnp.exp(-motif_costs))[rows.situation]

    seen_token = labels.token_of[letter, family, rows.conformer[:, None]]
    fits = jnp.where(
        rows.conformer[:, None, None] >= 0,
        seen_token[:, :, None] == np.arange(len(TOKEN_PUCKERS)),
        rows.pucker[:, None, None] == TOKEN_PUCKERS[:, 1],
    )
    likelihood = (rows.role_weight * (weight * fits).sum(axis=2) / weight.sum(axis=2)).sum(axis=1)
    # The first residue has no conformer. The first of the 54 is 1a, the likeliest stand-in for it.
    log_odds = jnp.take_along_axis(
        syn_log_odds(parameters, rows.codes, context), rows.conformer.clip(0)[:, None], 1
    )
    syn_loss = jnp.abs(rows.syn) * jax.nn.softplus(-rows.syn * log_odds[:, 0])
    return rows.weight @ (syn_loss - jnp.log(likelihood + 1e-12))


_loss_and_gradient = jax.jit(jax.value_and_grad(_loss), static_argnames=("spec", "rate"))


def _counted(chains: Sequence[Chain], backbone: Backbone) -> dict[str, Singles]:
    """What counting gives: each family's frequent tokens, and how often each conformer is syn."""
    vocabulary, traits = backbone.vocabulary, backbone.spec.role_traits
    uses = np.einsum("lftc,lfc->lft", vocabulary.split > 0, vocabulary.frequency)
    scores = np.log(uses.sum(axis=0).clip(1.0) / vocabulary.has_token.sum(axis=0).clip(1.0))
    role_out = np.zeros((len(traits), len(TOKEN_PUCKERS)), dtype=np.float32)
    role_out[[traits.index(trait) for trait in BY_FAMILY]] = scores - scores.mean(axis=1, keepdims=True)

    counts = np.zeros((2, LETTERS, len(CONFORMERS)))  # anti, then syn
    for chain in chains:
        if chain.record.angles is not None:
            chi = chain.record.angles[:, CHI]
            seen = (chain.conformers >= 0) & np.isfinite(chi)
            np.add.at(
                counts,
                (is_syn(chi[seen]).astype(int), chain.codes[seen], chain.conformers[seen]),
                chain.weight,
            )
    any_letter = counts.sum(axis=1, keepdims=True) + _SYN_PRIOR[:, None, None]
    anti, syn = counts + 2.0 * any_letter / any_letter.sum(axis=0)
    return {"role out": role_out, "syn by letter": np.log(syn / anti).astype(np.float32)}


def _views(chain: Chain, settings: Settings) -> Iterator[tuple[float, RoleProbabilities, RoleProbabilities]]:
    """Each share of a chain's weight, with its roles and with the roles that the network reads."""
    yield 1.0 - settings.predicted_share - settings.mixed_share, chain.known, chain.known
    if chain.predicted is not None:
        yield settings.predicted_share, chain.predicted, chain.predicted
        # Only this view shows what a base's own role says beyond the prediction, as a draw needs.
        if not chain.in_duplex:
            yield settings.mixed_share, chain.known, chain.predicted


def fit_backbone(
    chains: Sequence[Chain], matches: Sequence[Matches], start: Backbone, settings: Settings, run: Run
) -> Backbone:
    """Train the parameters of `start`, or new ones if it has none. Its vocabulary, motifs and memory stay.

    `matches` are the precedents that each chain may use.
    """
    views = [
        residues_of(chain._replace(weight=chain.weight * share), probability, read, start, found)
        for chain, found in zip(chains, matches, strict=True)
        for share, probability, read in _views(chain, settings)
    ]
    spec, labels = start.spec, jax.device_put(_Labels.of(start))
    table, shapes = ResidueTable(views, spec.network.dilations), spec.shapes(len(start.motifs))
    if start.parameters:
        initial = centre = dict(start.parameters)
    else:
        centre = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()} | _counted(
            chains, start
        )
        drawn = initial_parameters(shapes, _RANDOM, np.random.default_rng(settings.seed))
        initial = {name: centre[name] + drawn[name] for name in shapes}
    rate = settings.backbone_rate * (_RESTART_RATE if start.parameters else 1.0)
    penalty = settings.backbone_penalty / max(table.total_weight, settings.least_evidence)
    rates, penalties = dict.fromkeys(shapes, rate), dict.fromkeys(shapes, penalty)
    rates["loop out"] *= settings.loop_rate_factor
    penalties["loop out"] *= settings.loop_penalty_factor
    descent = Descent(initial, centre, rates, penalties)
    gradient_of = partial(_loss_and_gradient, labels=labels, spec=spec, rate=settings.backbone_dropout)

    def loss(parameters: Parameters, step: int) -> tuple[float, Parameters]:
        rng = np.random.default_rng([settings.seed, step])
        rows = table.batch(rng)
        layers = (
            (1, rows.inputs.shape[1]),
            (1 + len(spec.network.dilations), spec.network.width),
            (1, spec.hidden),
        )
        noise = [draw_noise(count, len(rows.codes), width, rng) for count, width in layers]
        value, gradient = gradient_of(parameters, rows, noise)
        return float(value), gradient

    steps = max(round(settings.backbone_epochs * max(table.batches_per_epoch, _LEAST_STEPS_PER_EPOCH)), 1)
    return replace(start, parameters=minimise("conformers", loss, descent, steps, run))
