"""The cost of each role at each position: tables over short words, a network, and the backbone's support."""

from typing import Any, NamedTuple

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb.schema import Ints
from rnagpb.model.features import LETTERS, Features, word_keys
from rnagpb.model.network import Array, Network, Parameters, Shapes
from rnagpb.model.pairs.traits import membership


class WordTable(NamedTuple):
    """A parameter for each word and trait. The word is the letters at `offsets` from the position."""

    name: str
    offsets: tuple[int, ...]
    traits: tuple[str, ...]


class RoleSpec(NamedTuple):
    """How the costs of roles follow from named parameters.

    With `support`, each conformer has a weight by the role's traits and by each letter of a word. The
    conformers' total weight is the role's *support*, and minus its logarithm is added to the role's cost. So
    a loop whose letters suit a well-formed backbone favours the helix that closes it.
    """

    tables: tuple[WordTable, ...]
    features: Features
    network: Network
    network_traits: tuple[str, ...]  # the network gives a cost for each
    support: WordTable | None = None
    support_share: float = 1.0  # multiplies its cost

    def shapes(self) -> Shapes:
        shapes: Shapes = {t.name: (LETTERS ** len(t.offsets), len(t.traits)) for t in self.tables}
        shapes |= self.network.shapes(self.features.size)
        shapes["network out"] = (self.network.width, len(self.network_traits))
        if self.support:
            shapes["support by trait"] = (len(self.support.traits), len(CONFORMERS))
            shapes["support by letter"] = (len(self.support.offsets) * LETTERS, len(CONFORMERS))
        return shapes

    @property
    def words(self) -> tuple[WordTable, ...]:
        return (*self.tables, self.support) if self.support else self.tables

    def rows(self, codes: Ints) -> Ints:
        """words x n: the rows of `word_costs` that each position pays."""
        rows, start = np.empty((len(self.words), len(codes)), dtype=np.int64), 0
        for row, word in zip(rows, self.words, strict=True):
            row[:] = start + word_keys(codes, np.array([word.offsets], dtype=np.int64))[0]
            start += LETTERS ** len(word.offsets)
        return rows

    def word_costs(self, parameters: Parameters, xp: Any = np) -> Array:
        """A row of costs by role for every key of each of `words` in turn."""
        costs = [parameters[table.name] @ membership(table.traits) for table in self.tables]
        if self.support:
            by_word, by_role = self.conformer_scores(parameters)
            costs.append(-self.support_share * xp.log(xp.exp(by_word) @ xp.exp(by_role).T / len(CONFORMERS)))
        return xp.concatenate(costs)

    def conformer_scores(self, parameters: Parameters) -> tuple[Array, Array]:
        """keys x 54 and roles x 54. Their sum is the logarithm of a conformer's weight in the support."""
        assert self.support
        length = len(self.support.offsets)
        letters = np.indices((LETTERS,) * length).reshape(length, -1).T
        has_letter = np.eye(LETTERS, dtype=np.float32)[letters].reshape(len(letters), -1)
        by_role = membership(self.support.traits).T @ parameters["support by trait"]
        return has_letter @ parameters["support by letter"], by_role
