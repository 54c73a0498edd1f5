"""Which conformers each nucleotide has a label for, and the motifs over those labels.

A *column* is the conformer part of a label: one of the 54, or one of four that the rare conformers with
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

COLUMNS = (*CONFORMERS, "rare33", "rare32", "rare23", "rare22")
COLUMN_PUCKERS = np.vstack([PUCKERS, [[0, 0], [0, 1], [1, 0], [1, 1]]])
SHARED = len(COLUMNS) - len(CONFORMERS)
PUCKER_PAIR = COLUMN_PUCKERS @ (2, 1)  # by column: 0 to 3, in the order of the shared columns
_SHARED_COLUMN = len(CONFORMERS) + PUCKER_PAIR[: len(CONFORMERS)]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """Both arrays are letters x role families x 54."""

    own: NDArray[np.bool_]  # whether the conformer has a label of its own
    frequency: Floats  # splits a shared label

    @cached_property
    def column_of(self) -> Ints:
        return np.where(self.own, np.arange(len(CONFORMERS)), _SHARED_COLUMN)

    @cached_property
    def feeds(self) -> NDArray[np.float32]:
        """letters x families x 5 rows: 1 for conformers with their own column, then with each shared one."""
        kind = np.where(self.own, 0, 1 + _SHARED_COLUMN - len(CONFORMERS))[:, :, None]
        feeds = np.zeros((*self.own.shape[:2], 1 + SHARED, len(COLUMNS)), dtype=np.float32)
        feeds[..., : len(CONFORMERS)] = kind == np.arange(1 + SHARED)[:, None]
        return feeds

    @cached_property
    def split(self) -> Floats:
        """letters x families x columns x 54: the probability of each conformer, given the label."""
        weight = (self.column_of[:, :, None] == np.arange(len(COLUMNS))[:, None]) * self.frequency[:, :, None]
        return weight / np.maximum(weight.sum(axis=3, keepdims=True), 1e-300)

    @cached_property
    def share(self) -> Floats:
        """The probability of each conformer, given its label."""
        return self.split.sum(axis=2)

    @cached_property
    def spreads(self) -> NDArray[np.float32]:
        """`feeds`, with each conformer's `share` in place of the 1."""
        return self.feeds * np.pad(self.share, [(0, 0), (0, 0), (0, SHARED)])[:, :, None].astype(np.float32)

    @cached_property
    def has_column(self) -> NDArray[np.float32]:
        """letters x families x columns: 1 for a label of the vocabulary, else 0."""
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
        self.first, self.counts = np.concatenate([[0], np.cumsum(counts)]), counts
        self.most_histories = int(counts.max())
        self.of_prefix = {prefix: self.first[prefix.roles[-1]] + history[prefix] for prefix in self.prefixes}
        self.pucker = np.arange(self.first[-1]) - np.repeat(self.first[:-1], counts)
        for prefix, row in self.of_prefix.items():
            self.pucker[row] = COLUMN_PUCKERS[prefix.conformers[-1], 1]

        def rows_ending_in(run: Motif) -> list[int]:
            if not run.conformers:
                return list(range(self.first[run.role], self.first[run.role + 1]))
            return [row for prefix, row in self.of_prefix.items() if run in prefix.suffixes()]

        self.next_history = np.tile(COLUMN_PUCKERS[:, 1], (self.first[-1], 1))
        for prefix in sorted(self.prefixes, key=lambda run: len(run.conformers)):  # the longest wins
            rows = rows_ending_in(Motif(prefix.role, prefix.conformers[:-1]))
            self.next_history[rows, prefix.conformers[-1]] = history[prefix]
        self.continues_motif = self.next_history.max(axis=1) > 1
        completions = [
            (row, motif.conformers[-1], number)
            for number, motif in enumerate(motifs)
            for row in rows_ending_in(Motif(motif.role, motif.conformers[:-1]))
        ]
        self.completions = np.array(completions, dtype=np.int64).reshape(-1, 3)  # situation, column, motif

    def factors(self, motif_costs: NDArray[np.floating]) -> NDArray[np.float32]:
        """situations x columns: 0 where the shared sugar disagrees, else the weight of motifs completed."""
        factors = (self.pucker[:, None] == COLUMN_PUCKERS[:, 0]).astype(np.float32)
        rows, columns, motifs = self.completions.T
        np.multiply.at(factors, (rows, columns), np.exp(-motif_costs[motifs]))
        return factors
