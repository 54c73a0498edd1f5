"""A problem in the form that solvers read: a `Schema` of words and rules, and arrays of `Costs`.

Problems of one model share a schema, so its automaton is built once. An infinite cost forbids.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.errors import ProblemError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Place = frozenset[int]
Word = tuple[Place, ...]


@dataclass(frozen=True)
class RuleShape:
    """The rule S -> left S right. Its cost is the sum of the span terms numbered `terms`."""

    left: Word
    right: Word
    terms: tuple[int, ...]
    level_costs: tuple[float, ...] | None = None


@dataclass(frozen=True)
class ProductionShape:
    """A context-free rule. In `rhs`, a string is a nonterminal and a set of labels is a terminal."""

    lhs: str
    rhs: tuple[str | Place, ...]
    terms: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Schema:
    """Everything but the numbers. The grammar is context-free if `start` is set, else of interactions."""

    labels: tuple[str, ...]
    patterns: tuple[Word, ...] = ()
    forbidden: tuple[Word, ...] = ()  # words that occur nowhere; the automaton has no edges for them
    rules: tuple[RuleShape, ...] = ()
    bound: Place = frozenset()
    depth: int | None = None
    productions: tuple[ProductionShape, ...] = ()
    start: str | None = None
    compiled: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)  # the solvers' cache

    @property
    def is_context_free(self) -> bool:
        return self.start is not None

    @cached_property
    def has_level_costs(self) -> bool:
        return any(rule.level_costs is not None for rule in self.rules)

    def binding_depth(self, length: int) -> int | None:
        """`depth`, or None where nothing on `length` positions can nest deeper and levels cost nothing."""
        if self.depth is not None and self.depth >= length // 2 and not self.has_level_costs:
            return None
        return self.depth

    @property
    def rule_terms(self) -> list[tuple[int, ...]]:
        """The span terms of each rule, for either kind of grammar."""
        return [shape.terms for shape in (self.productions if self.is_context_free else self.rules)]

    @cached_property
    def free(self) -> Place:
        """The labels that may stand outside the words of an interaction."""
        return frozenset(range(len(self.labels))) - self.bound

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {label: number for number, label in enumerate(self.labels)}

    def label_numbers(self, names: Iterable[Any]) -> list[int]:
        try:
            return [self._numbers[name] for name in names]
        except KeyError as error:
            raise ProblemError(f"{error.args[0]!r} is not one of the labels") from None

    def label_names(self, numbers: Ints) -> tuple[str, ...]:
        return tuple(map(self.labels.__getitem__, numbers.tolist()))


@dataclass(frozen=True, eq=False)
class Spans:
    """The only spans that interactions may have, sorted by last position and then by first.

    Those that end at j are `first[offsets[j]:offsets[j + 1]]`. `cost`, unless empty, is added to any
    interaction on the span.
    """

    offsets: Ints
    first: NDArray[np.int32]
    cost: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, length: int, first: NDArray[Any], last: NDArray[Any], cost: Floats | None = None) -> "Spans":
        """Build from parallel arrays of distinct spans, in any order."""
        order = np.lexsort((first, last))
        offsets = np.searchsorted(last[order], np.arange(length + 1)).astype(np.int64)
        return cls(offsets, first[order].astype(np.int32), np.empty(0) if cost is None else cost[order])

    @property
    def last(self) -> NDArray[np.int32]:
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def select(self, keep: NDArray[np.bool_]) -> "Spans":
        """The spans where `keep` is true."""
        kept = np.flatnonzero(keep)
        cost = self.cost[kept] if len(self.cost) else self.cost
        return Spans(np.searchsorted(kept, self.offsets).astype(np.int64), self.first[kept], cost)


@dataclass(frozen=True, eq=False)
class Costs:
    """The numbers of a problem with n positions.

    Span term t costs `span_values[first_index[t, first] + last_index[t, last]]`. That one form holds a
    constant, a list by either end, an n x n table, a list by length, and a table over local contexts.
    """

    label: NDArray[np.floating]  # n x labels
    pattern: Floats  # n x patterns, by start position; entries that overhang the end are ignored
    span_values: Floats
    first_index: Ints  # terms x n
    last_index: Ints  # terms x n
    spans: Spans | None = None  # None allows every span
    constant: float = 0.0  # added to every energy


@dataclass(frozen=True, eq=False)
class Counts:
    """How often each entry of `Costs` is paid, in one derivation or on average.

    The averages are the gradient of -log Z with respect to the costs.
    """

    label: Floats
    pattern: Floats
    span_values: Floats
