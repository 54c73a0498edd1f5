"""The training chains as one table of residues, from which the backbone's batches are cut."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.gpb.schema import Ints
from rnagpb.model.backbone.angles import CHI, is_syn
from rnagpb.model.backbone.entries import Entries
from rnagpb.model.backbone.memory import Matches
from rnagpb.model.backbone.network import Backbone
from rnagpb.model.backbone.vocabulary import TOKENS
from rnagpb.model.features import Singles
from rnagpb.model.pairs.roles import FAMILY_OF, IN_SHORT_HAIRPIN, MAY_FOLLOW
from rnagpb.training.chains import IN_HAIRPIN, Chain, RoleProbabilities

_TRIED_ROLES = 4
_HAIRPIN_WEIGHT = 3.5  # short loops are few, and theirs are the conformers that the sequence decides
_STRETCH, _STRETCHES = 64, 12  # a batch is this many stretches of the table, of this length


class Residues(NamedTuple):
    """A row per residue. Where a second axis is named, it is over the likeliest few roles."""

    inputs: NDArray[np.float16]  # of the network
    present: Singles  # 0 in the gaps between chains
    codes: Ints
    conformer: Ints  # -1 where only the pucker was seen
    pucker: Ints
    weight: Singles  # in the loss of the conformer
    syn: Singles  # 1 for syn, -1 for anti, and 0 where the residue teaches neither
    role: Ints  # x roles
    role_weight: Singles  # x roles; a row sums to one
    situation: Ints  # x roles
    remembered: NDArray[np.float16]  # x roles x tokens: what the precedents add


def _histories(chain: Chain, backbone: Backbone, role: Ints) -> Ints:
    """The history before each residue, as `Situations` numbers them, if the residues have these roles."""
    situations, history = backbone.situations, np.append(0, chain.puckers[:-1]).clip(0)
    for i in np.flatnonzero(IN_SHORT_HAIRPIN[role[:-1]] & (chain.conformers[:-1] >= 0)):
        if MAY_FOLLOW[role[i], role[i + 1]]:
            token = backbone.vocabulary.token_of[chain.codes[i], FAMILY_OF[role[i]], chain.conformers[i]]
            history[i + 1] = situations.next_history[situations.first[role[i]] + history[i], token]
    return history


def residues_of(
    chain: Chain,
    probability: RoleProbabilities,
    read: RoleProbabilities,
    backbone: Backbone,
    matches: Matches,
) -> Residues:
    """One chain's rows. Its roles have `probability`, and the network is given `read` and `matches`."""
    n, previous = len(chain.codes), np.append(0, chain.puckers[:-1])
    # A duplex says nothing of the loop that its strand would form alone, so such residues hardly count.
    possible = probability.astype(np.float32) * ~(IN_HAIRPIN & chain.in_duplex)
    role = np.argpartition(-possible, _TRIED_ROLES, axis=1)[:, :_TRIED_ROLES]
    role_weight = np.take_along_axis(possible, role, axis=1) + np.float32(1e-9)

    # The first residue has no conformer, but the next one starts from its pucker.
    informative = ((chain.conformers >= 0) | (np.arange(n) == 0)) & (previous >= 0) & (chain.puckers >= 0)
    best = chain.known.argmax(axis=1)
    history = np.where(
        role == best[:, None], _histories(chain, backbone, best)[:, None], previous.clip(0)[:, None]
    )
    chi = np.full(n, np.nan) if chain.record.angles is None else chain.record.angles[:, CHI]

    emphasis = np.where(IN_SHORT_HAIRPIN[probability.argmax(axis=1)], _HAIRPIN_WEIGHT, 1.0)

    remembered = np.zeros((role.size, len(TOKENS)), dtype=np.float32)
    offsets, position = _TRIED_ROLES * np.arange(n + 1), np.arange(n).repeat(_TRIED_ROLES)
    backbone.remember(Entries(offsets, position, role.ravel(), remembered), chain.codes, matches)
    return Residues(
        backbone.inputs(chain.codes, read, matches).astype(np.float16),
        np.ones(n, dtype=np.float32),
        chain.codes,
        chain.conformers,
        chain.puckers,
        (chain.weight * informative * possible.sum(axis=1) ** 3 * emphasis).astype(np.float32),
        (np.isfinite(chi) * np.where(is_syn(chi), 1, -1)).astype(np.float32),
        role,
        role_weight / role_weight.sum(axis=1, keepdims=True),
        backbone.situations.first[role] + history,
        remembered.reshape(n, _TRIED_ROLES, -1).clip(max=6e4).astype(np.float16),
    )


class ResidueTable:
    """Chains end to end, with gaps that keep a convolution from reaching across."""

    def __init__(self, chains: Sequence[Residues], dilations: tuple[int, ...]) -> None:
        def gap(length: int) -> Residues:
            return Residues(*(np.zeros((length, *a.shape[1:]), a.dtype) for a in list[Any](chains[0])))

        between, end = gap(max(dilations, default=0)), gap(_STRETCH)
        parts = [end, *(part for chain in chains for part in (chain, between)), end]
        self._rows = Residues(*map(np.concatenate, zip(*parts, strict=True)))
        self.total_weight = float(self._rows.weight.sum(dtype=np.float64))
        if not self.total_weight:
            raise InputError("every conformer in the training data lies at a chain break")
        # Near the ends of a stretch the network sees the wrong neighbours, so only its core counts.
        self._core = np.abs(np.arange(_STRETCH) - (_STRETCH - 1) / 2) < _STRETCH / 2 - sum(dilations)
        self._cumulative = np.cumsum(np.correlate(self._rows.weight.astype(np.float64), self._core))
        self.batches_per_epoch = self.total_weight / (_STRETCHES * self._core.sum())

    def batch(self, rng: np.random.Generator) -> Residues:
        """Stretches drawn by weight, which spends the steps on distinct RNAs. Their weights sum to one."""
        starts = np.searchsorted(
            self._cumulative, rng.random(_STRETCHES) * self._cumulative[-1], side="right"
        )
        rows = (starts[:, None] + np.arange(_STRETCH)).ravel()
        batch = Residues(*(array[rows] for array in list[Any](self._rows)))
        weight = batch.weight.reshape(_STRETCHES, -1) * self._core
        return batch._replace(weight=(weight / weight.sum(axis=1, keepdims=True)).ravel() / _STRETCHES)
