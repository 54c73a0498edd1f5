"""Random small problems, and their derivations by plain enumeration. Nothing here uses the automaton."""

import itertools
from functools import cache

import numpy as np
from scipy.special import logsumexp

from rnagpb.gpb.grammar import ContextFreeGrammar, InteractionGrammar, Pattern, Production, Rule, Separable
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction
from rnagpb.gpb.schema import Spans

COST_FORMS = ("constant", "separable", "table")


class _Draw:
    """The random parts of one problem. A third of problems have whole-number costs, and so many ties."""

    def __init__(self, rng, length):
        self.rng = rng
        self.length = int(rng.integers(0, 8)) if length is None else length
        self.labels = ["a", "b", "c"][: int(rng.integers(2, 4)) if self.length < 6 else 2]
        self.ties = rng.random() < 1 / 3

    def cost(self, shape=(), low=-1.0, high=1.0):
        values = self.rng.uniform(low, high, shape)
        return np.where(self.rng.random(shape) < 0.06, np.inf, np.round(values) if self.ties else values)

    def place(self):
        return self.rng.choice(self.labels, 1 + (self.rng.random() < 0.4), replace=False).tolist()

    def word(self, lengths):
        return [self.place() for _ in range(self.rng.choice(lengths))]

    def patterns(self):
        words = [self.word([0, 1, 1, 2, 2, 2, 3, 3, 4]) for _ in range(self.rng.integers(0, 5))]
        shapes = [() if self.rng.random() < 0.4 else max(self.length - len(w) + 1, 0) for w in words]
        costs = [
            self.cost(s) if w else self.rng.uniform(-1, 1, s) for w, s in zip(words, shapes, strict=True)
        ]
        return [Pattern(word, cost) for word, cost in zip(words, costs, strict=True)]

    def span_cost(self, forms, low=-2.0, high=1.0):
        form, n = self.rng.choice(forms), self.length
        if form == "separable":
            return Separable(self.cost(n, low / 2, high / 2), self.cost(n, low / 2, high / 2))
        return self.cost((n, n) if form == "table" else (), low, high)

    def problem(self, grammar):
        problem = Problem(self.length, self.labels, self.patterns(), grammar)
        if self.rng.random() < 0.5:
            return problem.with_costs(label=self.cost(problem.costs.label.shape))
        return problem


def random_problem(rng, *, length=None, depth=None, forms=COST_FORMS, levels=False, spans=False, rules=None):
    """A problem with an interaction grammar: sets of labels, overlapping and empty words, bound labels.

    `forms` are the shapes that rule costs may take. `levels` adds level costs and needs a `depth`.
    `spans` restricts the spans, half of the time with a cost on each.
    """
    draw = _Draw(rng, length)
    drawn = [
        Rule(
            draw.word([1, 1, 1, 2]),
            draw.word([1, 1, 1, 2]),
            draw.span_cost(forms),
            draw.cost(depth) if levels and (number == 0 or rng.random() < 0.7) else None,
        )
        for number in range(rng.integers(1, 4) if rules is None else rules)
    ]
    bound = draw.labels[-1:] if rng.random() < 0.25 else []
    problem = draw.problem(InteractionGrammar(drawn, depth, bound))
    if not spans:
        return problem
    first, last = np.triu_indices(draw.length, 1)
    keep = rng.random(len(first)) < 0.7
    cost = rng.uniform(-1, 1, keep.sum()) if rng.random() < 0.5 else None
    return problem.with_costs(spans=Spans.of(draw.length, first[keep], last[keep], cost))


def random_context_free_problem(rng, *, length=None):
    """A problem with long, unit and empty rules, where no nonterminal derives itself alone."""
    draw = _Draw(rng, int(rng.integers(0, 5)) if length is None else length)
    names = ["S", "A", "B"]
    rules, widest = [], 3 if draw.length < 3 else 2  # wider rules have too many derivations to list
    for rank, name in enumerate(names):
        rules.append(Production(name, draw.word([0, 1, 1, 2]), draw.span_cost(COST_FORMS)))
        for _ in range(rng.integers(1, 3) if draw.length < 4 else 1):
            recursive = rank == len(names) - 1 or rng.random() < 0.5
            choices = names if recursive else names[rank + 1 :]
            rhs = rng.choice(choices, min(rng.choice([1, 1, 2, 2, 3]), widest)).tolist()
            if recursive:
                rhs.insert(rng.integers(len(rhs) + 1), draw.place())
            rules.append(Production(name, rhs, draw.span_cost(COST_FORMS)))
    return draw.problem(ContextFreeGrammar("S", rules))


def _occurs(word, labels, start):
    window = labels[start : start + len(word)]
    return len(window) == len(word) and all(a in place for a, place in zip(window, word, strict=True))


def _labelings(problem):
    """Each labeling with a finite cost of labels and patterns, and that cost."""
    schema, costs, n = problem.schema, problem.costs, problem.length
    for labels in itertools.product(*(np.flatnonzero(np.isfinite(row)).tolist() for row in costs.label)):
        if any(_occurs(word, labels, start) for word in schema.forbidden for start in range(n)):
            continue
        energy = costs.constant + sum(float(costs.label[i, a]) for i, a in enumerate(labels))
        for number, word in enumerate(schema.patterns):
            energy += sum(costs.pattern[i, number] for i in range(n) if word and _occurs(word, labels, i))
        if energy < np.inf:
            yield labels, energy


def _interaction_sets(problem, tables, labels):
    schema = problem.schema

    @cache
    def forests(start, stop, top):
        """The least cost of each set of interactions on labels[start:stop], at levels up to `top`."""
        if start == stop:
            return {(): 0.0}
        found = {} if labels[start] in schema.bound else dict(forests(start + 1, stop, top))
        levels = [None] if top is None else range(1, top + 1)
        for (number, rule), level in itertools.product(enumerate(schema.rules), levels):
            inner_start = start + len(rule.left)
            for inner_stop in range(inner_start, stop - len(rule.right) + 1):
                if not (_occurs(rule.left, labels, start) and _occurs(rule.right, labels, inner_stop)):
                    continue
                last = inner_stop + len(rule.right) - 1
                own = tables[number][start, last] + (rule.level_costs[level - 1] if rule.level_costs else 0.0)
                inside = forests(inner_start, inner_stop, None if level is None else level - 1)
                for (a, x), (b, y) in itertools.product(inside.items(), forests(last + 1, stop, top).items()):
                    key = (Interaction(number, start, last), *a, *b)
                    found[key] = min(found.get(key, np.inf), own + x + y)
        return found

    return forests(0, problem.length, schema.depth).items()


def _parse_trees(problem, tables, labels):
    costs, productions, n = problem.costs, problem.schema.productions, problem.length

    def rule_cost(number, start, stop):
        if start < stop:
            return tables[number][start, stop - 1]
        first, last = max(min(start, n - 1), 0), max(start - 1, 0)
        terms = productions[number].terms
        return sum(costs.span_values[costs.first_index[t, first] + costs.last_index[t, last]] for t in terms)

    @cache
    def trees(symbols, start, stop):
        if not symbols:
            return [((), 0.0)] if start == stop else []
        head, rest = symbols[0], symbols[1:]
        if not isinstance(head, str):
            return trees(rest, start + 1, stop) if start < stop and labels[start] in head else []
        return [
            ((Interaction(number, start, middle - 1), *a, *b), rule_cost(number, start, middle) + x + y)
            for middle in range(start, stop + 1 - sum(not isinstance(s, str) for s in rest))
            for number, rule in enumerate(productions)
            if rule.lhs == head
            for a, x in trees(rule.rhs, start, middle)
            for b, y in trees(rest, middle, stop)
        ]

    return trees((problem.schema.start,), 0, n)


def enumerate_derivations(problem):
    """Yield (energy, label names, rule uses) for everything with a finite energy.

    An interaction grammar yields each set of interactions once, sorted by first position and at its cheapest
    levels. A context-free grammar yields each leftmost derivation.
    """
    schema = problem.schema
    tables = [problem.rule_costs(rule) for rule in range(len(schema.rule_terms))]
    derive = _parse_trees if schema.is_context_free else _interaction_sets
    for labels, energy in _labelings(problem):
        names = tuple(schema.labels[a] for a in labels)
        for uses, cost in derive(problem, tables, labels):
            if cost < np.inf:
                yield float(energy + cost), names, uses


def least_energy_and_log_z(problem):
    energies = np.array([np.inf, *(energy for energy, _, _ in enumerate_derivations(problem))])
    return energies.min(), logsumexp(-energies)


def banded(problem, width):
    first, last = np.triu_indices(problem.length, 1)
    keep = last - first < width
    return problem.with_costs(spans=Spans.of(problem.length, first[keep], last[keep]))
