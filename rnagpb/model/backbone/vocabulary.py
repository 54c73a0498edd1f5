"""Which conformers each nucleotide has a label for, and the motifs over those labels.

A *token* is the conformer part of a label: one of the 54, or one of four that the rare conformers with
the same two puckers share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.pairs.roles import ROLE_NUMBER, ROLES, SUCCESSORS

TOKENS = (*CONFORMERS, "rare33", "rare32", "rare23", "rare22")
TOKEN_PUCKERS = np.vstack([PUCKERS, [[0, 0], [0, 1], [1, 0], [1, 1]]])
PUCKER_PAIR = TOKEN_PUCKERS @ (2, 1)  # by token: 0 to 3, in the order of the shared tokens
_SHARED_TOKEN = len(CONFORMERS) + PUCKER_PAIR[: len(CONFORMERS)]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Both arrays are letters x role families x 54."""

    own: NDArray[np.bool_]  # whether the conformer has a label of its own
    frequency: Floats  # splits a shared label

    @cached_property
    def token_of(self) -> Ints:
        """letters x families x 54: the token that stands for each conformer."""
        return np.where(self.own, np.arange(len(CONFORMERS)), _SHARED_TOKEN)

    @cached_property
    def split(self) -> Floats:
        """letters x families x tokens x 54: the probability of each conformer, given the label."""
        weight = (self.token_of[:, :, None] == np.arange(len(TOKENS))[:, None]) * self.frequency[:, :, None]
        return weight / np.maximum(weight.sum(axis=3, keepdims=True), 1e-300)

    @cached_property
    def share(self) -> Floats:
        """The probability of each conformer, given its label."""
        return self.split.sum(axis=2)

    @cached_property
    def has_token(self) -> NDArray[np.float32]:
        """letters x families x tokens: 1 for a label of the vocabulary, else 0."""
        return np.asarray(self.split.any(axis=3), dtype=np.float32)


class Motif(NamedTuple):
    """Conformers on consecutive bases of a hairpin loop, starting at the base with this role."""

    role: int
    conformers: tuple[int, ...]

    @classmethod
    def named(cls, names: Sequence[str]) -> "Motif":
        """From the name of the role, followed by those of the conformers."""
        return cls(ROLE_NUMBER[names[0]], tuple(map(CONFORMERS.index, names[1:])))

    @property
    def roles(self) -> list[int]:
        """Those of its bases, and of the next."""
        roles = [self.role]
        for _ in self.conformers:
            roles.append(min(SUCCESSORS[roles[-1]]))  # inside such a loop there is only one
        return roles

    def suffixes(self) -> list["Motif"]:
        """Longest first, starting with itself."""
        return [Motif(role, self.conformers[k:]) for k, role in enumerate(self.roles[:-1])]


class Situations:
    """What the next conformer depends on: its role, and the *history* before it.

    History 0 or 1 is the previous pucker. Higher ones, numbered within each role, are motifs under way.
    Situation `first[role] + history` is the row of the arrays here.
    """

    def __init__(self, motifs: tuple[Motif, ...]) -> None:
        self.prefixes = sorted(
            {Motif(m.role, m.conformers[:k]) for m in motifs for k in range(1, len(m.conformers))}
        )
        history, counts = {}, np.full(len(ROLES), 2)
        for prefix in self.prefixes:
            history[prefix] = counts[prefix.roles[-1]]
            counts[prefix.roles[-1]] += 1
        self.first = np.concatenate([[0], np.cumsum(counts)])
        self.of_prefix = {prefix: self.first[prefix.roles[-1]] + history[prefix] for prefix in self.prefixes}
        self.pucker = np.arange(self.first[-1]) - np.repeat(self.first[:-1], counts)
        for prefix, row in self.of_prefix.items():
            self.pucker[row] = TOKEN_PUCKERS[prefix.conformers[-1], 1]

        def rows_ending_in(run: Motif) -> list[int]:
            if not run.conformers:
                return list(range(self.first[run.role], self.first[run.role + 1]))
            return [row for prefix, row in self.of_prefix.items() if run in prefix.suffixes()]

        self.next_history = np.tile(TOKEN_PUCKERS[:, 1], (self.first[-1], 1))
        for prefix in sorted(self.prefixes, key=lambda run: len(run.conformers)):  # the longest wins
            rows = rows_ending_in(Motif(prefix.role, prefix.conformers[:-1]))
            self.next_history[rows, prefix.conformers[-1]] = history[prefix]
        completions = [
            (row, motif.conformers[-1], number)
            for number, motif in enumerate(motifs)
            for row in rows_ending_in(Motif(motif.role, motif.conformers[:-1]))
        ]
        self.completions = np.array(completions, dtype=np.int64).reshape(-1, 3)  # situation, token, motif

    def factors(self, motif_costs: NDArray[np.floating]) -> NDArray[np.float32]:
        """situations x tokens: 0 where the shared sugar disagrees, else the weight of motifs completed."""
        factors = (self.pucker[:, None] == TOKEN_PUCKERS[:, 0]).astype(np.float32)
        rows, tokens, motifs = self.completions.T
        np.multiply.at(factors, (rows, tokens), np.exp(-motif_costs[motifs]))
        return factors
