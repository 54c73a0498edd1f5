"""The conformers that were seen, as the loss that ties the backbone's support to them."""

from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb.schema import Ints
from rnagpb.model.features import LETTERS, Singles, word_keys
from rnagpb.model.network import Array, Parameters
from rnagpb.model.pairs.role_costs import RoleSpec
from rnagpb.model.pairs.roles import ROLES


class ConformerCounts(NamedTuple):
    """Weighted counts of the residues with a conformer. They are all that the loss needs."""

    word_and_conformer: Singles
    role_and_conformer: Singles
    word_and_role: Singles

    @classmethod
    def of(cls, chains: Iterable[tuple[Ints, Ints, Ints, float]], spec: RoleSpec) -> "ConformerCounts":
        """Each chain is its codes, its roles, its conformers (-1 where hidden) and its weight."""
        assert spec.support
        words, roles, names = LETTERS ** len(spec.support.offsets), len(ROLES), len(CONFORMERS)
        counts = cls(*(np.zeros(s, np.float32) for s in ((words, names), (roles, names), (words, roles))))
        for codes, role, conformer, weight in chains:
            seen = conformer >= 0
            word = word_keys(codes, np.array([spec.support.offsets]))[0]
            for table, (a, b) in zip(
                counts, ((word, conformer), (role, conformer), (word, role)), strict=True
            ):
                np.add.at(table, (a[seen], b[seen]), weight)
        return counts

    def loss(self, spec: RoleSpec, parameters: Parameters) -> Array:
        """-log p(conformer | word, role), summed over the residues."""
        by_word, by_role = spec.conformer_scores(parameters)
        totals = jnp.log(jnp.exp(by_word) @ jnp.exp(by_role).T)
        scores = (self.word_and_conformer * by_word).sum() + (self.role_and_conformer * by_role).sum()
        return (self.word_and_role * totals).sum() - scores
