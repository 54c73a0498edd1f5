"""A labeling problem: patterns plus a grammar, checked and held as arrays."""

import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from rnagpb.gpb.cost_checks import LARGEST_COST, checked, require_costs
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.grammar import ContextFreeGrammar, InteractionGrammar, Pattern, Separable
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.schema import Costs, Floats, Ints, Place, ProductionShape, RuleShape, Schema, Word


class Problem:
    """Label `length` positions so that the costs of patterns and grammar rules sum to the least energy.

    `allowed` lists the labels that each position may take. Without a grammar this is a pattern-based CRF.

    >>> from rnagpb.gpb.grammar import Rule
    >>> Problem(4, ["a", "b"], [Pattern("ab", -0.5)], InteractionGrammar([Rule("a", "b", -1.0)]))
    Problem(length=4, labels=2, patterns=1, rules=1)
    """

    length: int
    schema: Schema
    costs: Costs

    def __init__(
        self,
        length: int,
        labels: Sequence[str],
        patterns: Sequence[Pattern] = (),
        grammar: InteractionGrammar | ContextFreeGrammar | None = None,
        *,
        allowed: Sequence[Collection[str]] | None = None,
    ) -> None:
        self.length = _count(length, "length")
        grammar = grammar or InteractionGrammar()
        columns = len(labels) + len(patterns) + 4 * len(grammar.rules)
        require_memory(8.0 * self.length * columns, f"a problem of length {length:,}", "use a shorter one")
        reader = _Reader(self.length, labels)
        schema, pattern_costs, constant = reader.patterns(patterns)
        self.schema = reader.add_grammar(schema, grammar)
        terms = reader.span_terms(empty_spans=self.schema.is_context_free)
        self.costs = Costs(reader.allowed(allowed), pattern_costs, *terms, constant=constant)

    @classmethod
    def from_arrays(cls, schema: Schema, costs: Costs) -> "Problem":
        """Wrap ready arrays. Problems that share `schema` share its automaton.

        Raises ProblemError for a wrong shape, an index out of range, NaN or minus infinity.
        """
        return cls.unchecked(schema, checked(schema, costs))

    @classmethod
    def unchecked(cls, schema: Schema, costs: Costs) -> "Problem":
        """The same without the checks, for code whose arrays are right by construction. Wrong ones crash."""
        problem = cls.__new__(cls)
        problem.length, problem.schema, problem.costs = len(costs.label), schema, costs
        return problem

    def with_costs(self, **arrays: Any) -> "Problem":
        """A copy with some fields of `costs` replaced, which are checked as in `from_arrays`."""
        costs = checked(self.schema, replace(self.costs, **arrays), arrays)
        if costs.spans is not None and len(costs.spans.offsets) != len(costs.label) + 1:
            raise ProblemError(f"the spans are not those of {len(costs.label)} positions")
        return Problem.unchecked(self.schema, costs)

    def rule_costs(self, rule: int) -> Floats:
        """The cost of a rule as an n x n table `[first, last]`, meaningful where first <= last."""
        costs = self.costs
        spans = costs.spans
        first, last = np.triu_indices(self.length) if spans is None else (spans.first, spans.last)
        values = np.zeros(len(first))
        for term in self.schema.rule_terms[rule]:
            values += costs.span_values[costs.first_index[term, first] + costs.last_index[term, last]]
        if costs.spans is not None and len(costs.spans.cost):
            values += costs.spans.cost
        table = np.full((self.length, self.length), np.inf)
        table[first, last] = values
        return table

    def __repr__(self) -> str:
        schema = self.schema
        return (
            f"Problem(length={self.length}, labels={len(schema.labels)}, "
            f"patterns={len(schema.patterns)}, rules={len(schema.rule_terms)})"
        )


def _count(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise ProblemError(f"{name} must be a whole number, 0 or more, not {value!r}")
    if int(value) > sys.maxsize:
        raise ProblemError(f"{name} must be at most {sys.maxsize:,}")
    return int(value)


def _numbers(cost: Any, where: str) -> Floats:
    """A cost of any shape as floats, with None as infinity."""
    try:
        array = np.asarray(cost)
        if array.dtype == object:
            array = np.asarray(np.where(np.equal(array, np.array(None)), np.inf, array).tolist())
    except ValueError:
        raise ProblemError(f"{where}: the rows of the cost differ in length") from None
    if array.dtype.kind not in "iuf":
        raise ProblemError(f"{where}: a cost must be a number or null, not {str(cost)[:40]!r}")
    array = array.astype(np.float64)
    require_costs(array, where)
    if (largest := array.max(initial=0, where=np.isfinite(array))) > LARGEST_COST:
        raise ProblemError(
            f"{where}: the cost {largest:g} is so large that a sum would overflow; null forbids"
        )
    return array


class _Reader:
    """Checks the parts of one problem and numbers its labels and span terms."""

    def __init__(self, length: int, labels: Sequence[str]) -> None:
        if not len(labels) or not all(isinstance(label, str) for label in labels):
            raise ProblemError("labels must be a list of one or more strings")
        self.length = length
        self.labels = {str(label): number for number, label in enumerate(labels)}
        if len(self.labels) < len(labels):
            twice = next(label for number, label in enumerate(labels) if self.labels[label] != number)
            raise ProblemError(f"the label {twice!r} is listed twice")
        self.terms: list[tuple[Floats, int, int]] = []  # values, and their strides by first and by last

    def place(self, place: Any, where: str) -> Place:
        members = place if isinstance(place, Collection) and not isinstance(place, str) else [place]
        for label in members:
            if not isinstance(label, str) or label not in self.labels:
                raise ProblemError(f"{where}: {label!r} is not one of the labels")
        return frozenset(self.labels[label] for label in members)

    def word(self, places: Any, where: str) -> Word:
        if not isinstance(places, Sequence | np.ndarray):
            raise ProblemError(f"{where}: a word must be a list of labels, not {places!r}")
        return tuple(self.place(place, where) for place in places)

    def allowed(self, allowed: Sequence[Collection[str]] | None) -> Floats:
        if allowed is None:
            return np.zeros((self.length, len(self.labels)))
        if len(allowed) != self.length:
            raise ProblemError(f"allowed has {len(allowed)} entries, expected {self.length}")
        costs = np.full((self.length, len(self.labels)), np.inf)
        for position, labels in enumerate(allowed):
            costs[position, list(self.place(labels, f"allowed[{position}]"))] = 0.0
        return costs

    def patterns(self, patterns: Sequence[Pattern]) -> tuple[Schema, Floats, float]:
        words, forbidden, constant = [], [], 0.0
        costs = np.zeros((self.length, len(patterns)))
        for number, pattern in enumerate(patterns):
            where = f"pattern {number}"
            word, cost = self.word(pattern.word, where), _numbers(pattern.cost, where)
            starts = max(self.length - len(word) + 1, 0)
            if cost.shape not in ((), (starts,)):
                raise ProblemError(
                    f"{where}: the cost has shape {cost.shape}, expected a number or {starts} entries, "
                    "one for each start position"
                )
            words.append(word)
            if not word:  # it occurs at every boundary, whatever the labels
                constant += float(np.broadcast_to(cost, starts).sum())
                continue
            costs[:starts, number] = cost
            if cost.shape == () and np.isinf(cost):
                forbidden.append(word)
        return Schema(tuple(self.labels), tuple(words), tuple(forbidden)), costs, constant

    def add_grammar(self, schema: Schema, grammar: InteractionGrammar | ContextFreeGrammar) -> Schema:
        if isinstance(grammar, ContextFreeGrammar):
            return replace(schema, productions=self.productions(grammar), start=grammar.start)
        depth = None if grammar.depth is None else _count(grammar.depth, "depth")
        rules = []
        for number, rule in enumerate(grammar.rules):
            where = f"rule {number}"
            left, right = self.word(rule.left, where), self.word(rule.right, where)
            if not left or not right:
                raise ProblemError(f"{where}: left and right must each hold at least one label")
            levels = None
            if rule.level_costs is not None:
                level_costs = _numbers(rule.level_costs, where)
                if depth is None or level_costs.shape != (depth,):
                    raise ProblemError(f"{where}: level_costs needs a depth, and one entry for each level")
                levels = tuple(level_costs.tolist())
            rules.append(RuleShape(left, right, self.span_cost(rule.cost, where), levels))
        return replace(schema, rules=tuple(rules), bound=self.place(grammar.bound, "bound"), depth=depth)

    def productions(self, grammar: ContextFreeGrammar) -> tuple[ProductionShape, ...]:
        for number, rule in enumerate(grammar.rules):
            if not isinstance(rule.lhs, str) or not isinstance(rule.rhs, Sequence):
                raise ProblemError(f"rule {number}: lhs must be a string and rhs a list")
        nonterminals = {rule.lhs for rule in grammar.rules}
        if not isinstance(grammar.start, str) or grammar.start not in nonterminals:
            raise ProblemError(f"the start symbol {grammar.start!r} is the lhs of no rule")
        shapes = []
        for number, rule in enumerate(grammar.rules):
            where = f"rule {number}"
            rhs = (s if isinstance(s, str) and s in nonterminals else self.place(s, where) for s in rule.rhs)
            shapes.append(ProductionShape(rule.lhs, tuple(rhs), self.span_cost(rule.cost, where)))
        return tuple(shapes)

    def span_cost(self, cost: Any, where: str) -> tuple[int, ...]:
        n, known = self.length, len(self.terms)
        if isinstance(cost, Mapping):
            if set(cost) != {"first", "last"}:
                raise ProblemError(f'{where}: a cost given by ends needs exactly "first" and "last"')
            cost = Separable(cost["first"], cost["last"])
        if isinstance(cost, Separable):
            first, last = _numbers(cost.first, where), _numbers(cost.last, where)
            if first.shape != (n,) or last.shape != (n,):
                raise ProblemError(f"{where}: first and last must each be a list of {n} costs")
            self.terms += [(first, 1, 0), (last, 0, 1)]
        elif (values := _numbers(cost, where)).shape == ():
            self.terms.append((values, 0, 0))
        elif values.shape == (n, n) or n == values.size == 0:
            self.terms.append((values, n, 1))
        else:
            raise ProblemError(f"{where}: the cost has shape {values.shape}, expected a number or {n} x {n}")
        return tuple(range(known, len(self.terms)))

    def span_terms(self, *, empty_spans: bool) -> tuple[Floats, Ints, Ints]:
        width = (
            max(self.length, 1) if empty_spans else self.length
        )  # an empty rule has a cost at length 0 too
        first_index = np.empty((len(self.terms), width), dtype=np.int64)
        last_index = np.empty_like(first_index)
        offset, parts = 0, [np.empty(0)]
        for term, (values, first_stride, last_stride) in enumerate(self.terms):
            first_index[term] = offset + first_stride * np.arange(width)
            last_index[term] = last_stride * np.arange(width)
            parts.append(values.ravel() if values.size else np.zeros(width))
            offset += len(parts[-1])
        return np.concatenate(parts), first_index, last_index
