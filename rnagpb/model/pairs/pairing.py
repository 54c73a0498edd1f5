"""The model's costs of roles and pairs. With the conformers summed out, they are the whole problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Costs, Floats, Ints
from rnagpb.model.fast_network import FastNetwork
from rnagpb.model.features import LETTERS, Singles, word_keys
from rnagpb.model.network import Parameters, Shapes
from rnagpb.model.pairs.grammar import complementary_spans, role_schema
from rnagpb.model.pairs.role_costs import RoleSpec
from rnagpb.model.pairs.roles import MAY_START
from rnagpb.model.pairs.span_terms import TABLE_SIZE, SpanSpec, Term
from rnagpb.model.pairs.traits import membership
from rnagpb.rna.sequence import UNKNOWN


class PairSpec(NamedTuple):
    """The specification of a model's pairs: which parameters there are, and how they make costs."""

    roles: RoleSpec
    spans: SpanSpec

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.spans.terms

    def shapes(self) -> Shapes:
        return {**self.spans.shapes(), **self.roles.shapes()}


@dataclass(frozen=True, eq=False)
class SpanTables:
    """The costs of pairs, as `SpanSpec.base_costs` and `length_costs` give them."""

    terms: tuple[Term, ...]
    by_bases: Floats
    by_length: Floats

    def costs(self, codes: Ints) -> tuple[Floats, Ints, Ints]:
        """`span_values`, `first_index` and `last_index` for the engine.

        The values are `by_bases`, followed by n values for each length term.
        """
        first, last = np.empty((2, len(self.terms) + len(self.by_length), len(codes)), dtype=np.int64)
        offsets, word_of_end = _end_words(self.terms)
        _fill_indices(word_keys(codes, offsets), word_of_end, first, last)
        by_length = self.by_length.take(np.arange(len(codes)), axis=1, mode="clip")
        return np.concatenate([self.by_bases, by_length.ravel()]), first, last

    def problem(self, codes: Ints, label: Floats, depth: int | None, max_span: int | None) -> Problem:
        """The role problem with the n x roles costs `label`, which it takes over."""
        label[0, ~MAY_START] = np.inf
        spans = complementary_spans(codes, max_span or len(codes))
        costs = Costs(label, np.empty((len(codes), 0)), *self.costs(codes), spans)
        return Problem.unchecked(role_schema(depth), costs)


@cache
def _end_words(terms: tuple[Term, ...]) -> tuple[Ints, Ints]:
    """The distinct offsets that terms read, and terms x 2: which of them at the first and at the last end."""
    offsets = sorted({end for term in terms for end in (term.first, term.last)})
    return np.array(offsets), np.array([[offsets.index(t.first), offsets.index(t.last)] for t in terms])


@kernel
def _fill_indices(keys: Ints, word_of_end: Ints, first: Ints, last: Ints) -> None:
    n, base_terms = first.shape[1], len(word_of_end)
    for term in range(base_terms):
        for i in range(n):
            first[term, i] = keys[word_of_end[term, 0], i] + term * TABLE_SIZE
            last[term, i] = keys[word_of_end[term, 1], i] * LETTERS**2
    for term in range(base_terms, len(first)):
        for i in range(n):
            first[term, i], last[term, i] = base_terms * TABLE_SIZE + (term - base_terms) * n - i, i


@dataclass(frozen=True, eq=False)
class Pairing:
    """Builds the role problem of a sequence."""

    spec: PairSpec
    parameters: Parameters  # in single precision, with the shapes of `spec`

    @cached_property
    def span_tables(self) -> SpanTables:
        spans, exact = self.spec.spans, {name: a.astype(np.float64) for name, a in self.parameters.items()}
        return SpanTables(spans.terms, spans.base_costs(exact), spans.length_costs(exact))

    @cached_property
    def _role_tables(self) -> tuple[Singles, Singles]:
        """The costs by role of each word, and of each unit of the network."""
        roles = self.spec.roles
        by_unit = self.parameters["network out"] @ membership(roles.network_traits)
        return roles.word_costs(self.parameters), by_unit

    @cached_property
    def _network(self) -> FastNetwork:
        return FastNetwork(self.spec.roles.network, self.parameters)

    def role_costs(self, codes: Ints) -> Floats:
        """n x roles: what each role costs at each position."""
        roles = self.spec.roles
        return self._role_costs(self._network.run(roles.features.of(codes)), roles.rows(codes))

    def role_costs_of_many(self, strands: Sequence[Ints], starts: Sequence[int], length: int) -> Floats:
        """`role_costs` of each strand from its start on, among `length` rows. The other rows mean nothing."""
        roles = self.spec.roles
        units = np.zeros((length, roles.network.width), dtype=np.float32)
        # The words are read from a copy in which none reaches from one strand to the next.
        gap = max(abs(offset) for word in roles.words for offset in (0, *word.offsets))
        apart, place = np.full(length + gap * len(strands), UNKNOWN), np.zeros(length, dtype=np.int64)
        for number, (codes, start) in enumerate(zip(strands, starts, strict=True)):
            stop, shift = start + len(codes), gap * number
            units[start:stop] = self._network.run(roles.features.of(codes))
            apart[start + shift : stop + shift], place[start:stop] = codes, shift
        return self._role_costs(units, roles.rows(apart).take(place + np.arange(length), axis=1))

    def summed_role_costs(self, strands: Iterable[tuple[Ints, Ints, float]], length: int) -> Floats:
        """A weighted sum of `role_costs`, which are linear in the words and in the network's units.

        Each strand is its codes, its position for each of the `length` rows or else -1, and its weight.
        """
        roles, (by_word, by_unit) = self.spec.roles, self._role_tables
        words, units = np.zeros((length, len(by_word))), np.zeros((length, len(by_unit)))
        for codes, place, weight in strands:
            present = np.flatnonzero(place >= 0)
            words[present, roles.rows(codes)[:, place[present]]] += weight
            units[present] += weight * self._network.run(roles.features.of(codes))[place[present]]
        return np.asarray(words @ by_word + units @ by_unit)

    def _role_costs(self, units: Singles, rows: Ints) -> Floats:
        by_word, by_unit = self._role_tables
        costs = np.empty((len(units), by_word.shape[1]))
        _add_rows(units @ by_unit, by_word, rows, costs)
        return costs

    def span_costs(self, codes: Ints) -> tuple[Floats, Ints, Ints]:
        """`span_values`, `first_index` and `last_index` for the engine."""
        return self.span_tables.costs(codes)

    def problem(
        self,
        codes: Ints,
        *,
        depth: int | None = None,
        max_span: int | None = None,
        label: Floats | None = None,
    ) -> Problem:
        """`label`, if given, is used in place of the model's own n x roles costs."""
        label = self.role_costs(codes) if label is None else label
        return self.span_tables.problem(codes, label, depth, max_span)


@kernel
def _add_rows(start: Singles, table: Singles, rows: Ints, total: Floats) -> None:
    """total = start + table[rows].sum(axis=0), without the copies."""
    for i in range(len(total)):
        for role in range(total.shape[1]):
            total[i, role] = start[i, role]
        for word in range(len(rows)):
            row = table[rows[word, i]]
            for role in range(total.shape[1]):
                total[i, role] += row[role]
