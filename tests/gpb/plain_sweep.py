"""The sweep in plain NumPy, to read beside the compiled one. docs/walkthrough.md follows it on a hairpin.

It sums weights without rescaling, and takes rules whose words are single labels, at any depth.
"""

from collections import defaultdict

import numpy as np

from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import step_costs

START = -1  # the kind of the source at the start; any other kind is the state in which its source began


def plain_log_partition(problem):
    n, schema, automaton = problem.length, problem.schema, automaton_of(problem.schema)
    by_class, by_charge = step_costs(automaton, problem.costs, summed=True)
    rule_weights = [np.exp(-problem.rule_costs(rule)) for rule in range(len(schema.rules))]
    lefts = dict.fromkeys(rule.left for rule in schema.rules)

    def steps(at, state, labels):
        """The state after each way to read one of `labels` at this position, and its weight."""
        for label_class in automaton.classes_of(labels):
            if (after := automaton.target[state, label_class]) >= 0:
                yield (
                    after,
                    np.exp(-by_class[at, label_class] - by_charge[at, automaton.charge[state, label_class]]),
                )

    def lanes():
        """A vector with a lane for each place at which the innermost open source may have begun."""
        return np.zeros(n + 1)

    # A slot (kind, state) holds the weight of everything read since the source.
    slots = defaultdict(lanes)
    slots[START, 0][0] = 1.0
    # gates[first][left, inner kind, outer kind] is a slot that read the word `left` at `first`, and waits.
    gates = [defaultdict(lanes) for _ in range(n)]
    for at in range(n):
        following = defaultdict(lanes)
        bridges = defaultdict(lambda: np.zeros(n))  # the interactions that end here, by their first position
        for (kind, state), vector in slots.items():
            for after, weight in steps(at, state, schema.free):  # move
                following[kind, after] += weight * vector
            for left in lefts:  # open
                for after, weight in steps(at, state, left[0]):
                    gates[at][left, after, kind] += weight * vector
                    following[after, after][at + 1] = 1.0
            for rule, rule_weight in zip(schema.rules, rule_weights, strict=True):  # close
                for after, weight in steps(at, state, rule.right[0]):
                    bridges[rule.left, kind, after] += weight * vector[1:] * rule_weight[:, at]
        for (left, kind, after), closed in bridges.items():  # attach: the cubic step
            for first in np.flatnonzero(closed):
                for (word, inner, outer), waiting in gates[first].items():
                    if (word, inner) == (left, kind):
                        following[outer, after] += closed[first] * waiting
        slots = following
    total = sum(vector[0] for (kind, _), vector in slots.items() if kind == START)
    return np.log(total) - problem.costs.constant
