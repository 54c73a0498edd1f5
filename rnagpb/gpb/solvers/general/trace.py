"""Reading a derivation out of a chart: the best one, or one drawn by weight."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import choose_labels
from rnagpb.gpb.results import Interaction, Solution
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.general.chart import Chart
from rnagpb.gpb.solvers.general.passes import options_of

_REMEMBERED = 10_000  # messages whose options are kept between draws


class _Message(NamedTuple):
    symbol: int
    source: int
    target: int


class Tracer:
    """Draws from a summed chart if given `rng`. An *option* of a message is a rule and a node to split at."""

    def __init__(self, chart: Chart, rng: np.random.Generator | None = None) -> None:
        self._chart, self._rng, self._rules = chart, rng, chart.form.rules
        self._known: dict[_Message, tuple[Ints, Floats]] = {}
        self._planned: dict[_Message, Ints] = {}

    def solution(self) -> Solution:
        chart, rules, boundary = self._chart, self._rules, self._chart.lattice.boundary
        classes, uses = [], []
        pending = [_Message(chart.form.start, 0, int(chart.lattice.starts[-2]) + self._pick(chart.ends))]
        while pending:
            message = pending.pop()
            if rules.longest[message.symbol] == 1:
                classes.append(self._read_class(message))
            elif rules.longest[message.symbol]:
                option = self._choose(message)
                if (origin := int(rules.origin[option[0]])) >= 0:
                    uses.append(
                        Interaction(origin, int(boundary[message.source]), int(boundary[message.target]) - 1)
                    )
                pending += reversed(self._children(message, option))
        schema = chart.problem.schema
        labels = choose_labels(
            automaton_of(schema), chart.problem.costs, np.array(classes, np.int64), self._rng
        )
        energy = chart.total if self._rng is None else np.nan
        if schema.is_context_free:
            return Solution(energy, schema.label_names(labels), derivation=tuple(uses))
        return Solution(energy, schema.label_names(labels), tuple(uses))

    def _pick(self, costs: Floats) -> int:
        noise = 0.0 if self._rng is None else self._rng.gumbel(size=len(costs))
        return int((costs - noise).argmin())

    def _children(self, message: _Message, option: Ints) -> tuple[_Message, _Message]:
        rule, split = option.tolist()
        left, right = int(self._rules.left[rule]), int(self._rules.right[rule])
        return _Message(left, message.source, split), _Message(right, split, message.target)

    def _read_class(self, message: _Message) -> int:
        lattice = self._chart.lattice
        edges = slice(*lattice.offsets[message.source : message.source + 2])
        classes = lattice.label_class[edges]
        fits = (lattice.target[edges] == message.target) & self._chart.form.matches[message.symbol, classes]
        return classes[self._pick(np.where(fits, lattice.cost[edges], np.inf))]

    def _options(self, message: _Message) -> tuple[Ints, Floats]:
        """The options of finite cost, and those costs."""
        if message not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            costs = options_of(self._chart.messages, *message)
            corner = self._rules.offsets[message.symbol], message.source
            self._known[message] = np.argwhere(costs < np.inf) + corner, costs[costs < np.inf]
        return self._known[message]

    def _choose(self, message: _Message) -> Ints:
        chart = self._chart
        if self._rng is None and message.source == message.target:
            best = chart.best_empty_rule[chart.lattice.boundary[message.source], message.symbol]
            return np.array([chart.vanishing[best], message.source])
        if self._rng is None and self._rules.cyclic[message.symbol]:
            if message not in self._planned:
                self._planned |= self._way_out(message)
            return self._planned[message]
        options, costs = self._options(message)
        return options[self._pick(costs)]

    def _way_out(self, entry: _Message) -> dict[_Message, Ints]:
        """The cheapest options that leave a cyclic group. Greedy ones could circle at no cost for ever."""
        group_end, order, seen = self._rules.group_end, count(), set()
        queue: list[tuple[float, int, _Message | None, dict[_Message, Ints]]] = [
            (0.0, next(order), entry, {})
        ]
        while True:
            excess, _, message, way = heapq.heappop(queue)
            if message is None:
                return way
            if message in seen:
                continue
            seen.add(message)
            options, costs = self._options(message)
            for option, extra in zip(options, costs - costs.min(), strict=True):
                again = None
                for child in self._children(message, option):
                    if child[1:] == entry[1:] and group_end[child.symbol] == group_end[entry.symbol]:
                        again = child
                heapq.heappush(queue, (excess + extra, next(order), again, way | {message: option}))
