"""The role problems of two strands and of a circle, from costs that were learned on single strands."""

import numpy as np

from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Costs, Floats, Ints, Spans
from rnagpb.inference.frame import Frame
from rnagpb.model.pairs.grammar import complementary_spans, role_schema
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.pairs.role_sets import (
    BASE_TERM_COUNT,
    BOUND_NICK,
    FREE_NICK,
    RING_LOOPS,
    TERM_COUNT,
    terms_inside,
)
from rnagpb.model.pairs.roles import EXACT_HAIRPINS, MIN_HAIRPIN, ROLE_NUMBER
from rnagpb.rna.sequence import UNKNOWN

# Chosen on known binding sites; see scripts/evaluate_strands.py.
BINDING_COST = 0.0  # of the strands' being bound at all
COST_BETWEEN = 0.0  # added to each pair between them
SPAN_BETWEEN = 30  # such a pair has no span, and pays for this one
_TERM_REACH = 4  # no span term sees a base further than this from its pair


def two_strand_problem(pairing: Pairing, frame: Frame, max_span: int) -> Problem:
    """Only pairs within a strand are limited to `max_span`."""
    n, nick, roles = len(frame), frame.nick, frame.roles
    assert nick is not None
    own = _role_costs(pairing, frame)
    label = own[:, roles.like]
    label[nick:, roles.named("before", "(before", ")before")] = np.inf
    label[:nick, roles.named("after", "(after", ")after")] = np.inf
    label[:nick, [role.inner == "nick" for role in roles.roles]] = np.inf
    label[nick] = label[:, roles.named("&")] = np.inf
    label[nick, roles.number[FREE_NICK]], label[nick, roles.number[BOUND_NICK]] = 0.0, BINDING_COST

    spans = complementary_spans(frame.codes, n, hairpin=0)
    first, last = spans.first, spans.last
    between = (first < nick) & (last > nick)
    # The model has learned that pairs open near the 5' end. Between strands neither end opens, so both count.
    lean = (own[:, ROLE_NUMBER["(stack"]] - own[:, ROLE_NUMBER[")stack/stack"]]) / 2
    cost = np.where(between, COST_BETWEEN + lean[last] - lean[first], 0.0)
    within = (last - first > MIN_HAIRPIN) & (last - first < max_span)
    spans = Spans(spans.offsets, first, cost).select(between | within)

    padding = np.full(max(_TERM_REACH, SPAN_BETWEEN), UNKNOWN)
    places = np.arange(n) + len(padding) * (np.arange(n) > nick)
    terms = _Terms(pairing, np.insert(frame.codes, nick, padding), places)
    step = np.arange(n) + n * (np.arange(n) > nick)  # between the strands, last - first exceeds n
    for term in range(BASE_TERM_COUNT, TERM_COUNT):
        by_distance = terms.by_distance(term)
        terms.replace(term, np.append(by_distance[:n], np.full(n, by_distance[SPAN_BETWEEN - 1])), step)
    return terms.problem(frame, label, spans, np.zeros(n))


def circle_problem(pairing: Pairing, frame: Frame, max_span: int) -> Problem:
    """A pair's span is measured the shorter way round."""
    n, roles, (stretch,) = len(frame), frame.roles, frame.stretches
    own = _role_costs(pairing, frame)
    label = own[:, roles.like]
    label[:, roles.named("E", "(exterior", ")exterior")] = np.inf
    for loop in RING_LOOPS:  # the first pair also pays for closing the loop around the origin
        closing = own[:, ROLE_NUMBER[f")stack/{loop}"]] - own[:, ROLE_NUMBER[")stack/hairpin"]]
        label[:, roles.number[f"(ring {loop}"]] += closing

    spans = complementary_spans(frame.codes, n - MIN_HAIRPIN)
    distance = spans.last - spans.first
    spans = spans.select(np.minimum(distance, n - distance) < max_span)

    terms, distance = (
        _Terms(pairing, frame.codes[stretch.places], np.arange(n) + stretch.own.start),
        np.arange(n),
    )
    ring_hairpin = _hairpin_costs(own)[n - 1 - distance]
    for term in range(BASE_TERM_COUNT, TERM_COUNT):
        if term in terms_inside("hairpin"):  # by the loop's own length, whichever side that is on
            ring_hairpin += terms.by_distance(term)[n - distance]
        else:
            terms.replace(term, terms.by_distance(term)[np.minimum(distance, n - distance)], distance)
    return terms.problem(frame, label, spans, ring_hairpin)


def _role_costs(pairing: Pairing, frame: Frame) -> Floats:
    """places x ROLES. No feature of the sequence reaches across a nick."""
    costs = np.zeros((len(frame), len(ROLE_NUMBER)))
    for places, own in frame.stretches:
        costs[places[own]] = pairing.role_costs(frame.codes[places])[own]
    return costs


def _hairpin_costs(role_costs: Floats) -> Floats:
    """By its length, what a hairpin loop costs on average beyond that many of the role "H+"."""
    excess = role_costs.mean(axis=0) - role_costs[:, ROLE_NUMBER["H+"]].mean()

    def of_roles(prefix: str) -> float:
        return float(sum(excess[number] for name, number in ROLE_NUMBER.items() if name.startswith(prefix)))

    costs = np.full(len(role_costs) + EXACT_HAIRPINS.stop, of_roles("H."))
    costs[list(EXACT_HAIRPINS)] = [of_roles(f"H{length}.") for length in EXACT_HAIRPINS]
    return costs


class _Terms:
    """The span terms of a padded sequence, at the `places` in it that the problem has."""

    def __init__(self, pairing: Pairing, padded: Ints, places: Ints) -> None:
        self._values, self._padded_first, self._padded_last = pairing.span_costs(padded)
        self._first, self._last = list(self._padded_first[:, places]), list(self._padded_last[:, places])

    def by_distance(self, term: int) -> Floats:
        """What a term of the span costs, by last - first."""
        return np.asarray(self._values[self._padded_first[term, 0] + self._padded_last[term]])

    def replace(self, term: int, table: Floats, step: Ints) -> None:
        """Let `term`, which may be the next new one, cost `table[step[last] - step[first]]`."""
        self._first[term : term + 1], self._last[term : term + 1] = [len(self._values) - step], [step]
        self._values = np.append(self._values, table)

    def problem(self, frame: Frame, label: Floats, spans: Spans, ring_hairpin: Floats) -> Problem:
        """With the terms that a role set adds. `ring_hairpin` is by last - first."""
        roles = frame.roles
        self.replace(TERM_COUNT, ring_hairpin, np.arange(len(frame)))
        first = np.array([*self._first, *(self._last[term] for term in roles.mirrored)])
        last = np.array([*self._last, *(self._first[term] for term in roles.mirrored)])
        label[0, ~roles.may_start] = label[-1, ~roles.may_end] = np.inf
        costs = Costs(
            np.ascontiguousarray(label), np.empty((len(frame), 0)), self._values, first, last, spans
        )
        return Problem.from_arrays(role_schema(None, roles), costs)
