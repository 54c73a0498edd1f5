"""The cost of deriving the empty word from each symbol, at one boundary.

Both children of a rule may vanish, so the sum is the least solution of quadratic equations. Newton's method
finds it, one strongly connected part at a time (Etessami and Yannakakis). What diverges costs minus infinity.
"""

from typing import NamedTuple

import numpy as np

from rnagpb.gpb.errors import DivergenceError
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.general.normal_form import ordered_components

ROUNDING = 1e-12  # a cycle that costs less than 0 by no more than this costs 0
MARGIN = 1e-6  # a cycle whose weight is this near 1 cannot be told from a divergent one
_NEWTON_STEPS = 200


class EmptyRules(NamedTuple):
    """The rules whose children can both be empty, with their costs at this boundary."""

    lhs: Ints
    left: Ints
    right: Ints
    cost: Floats

    def select(self, keep: np.ndarray) -> "EmptyRules":
        return EmptyRules(*(column[keep] for column in self))


def least_costs(rules: EmptyRules, known: Floats) -> tuple[Floats, Ints]:
    """Bellman and Ford's rounds from the `known` costs. Also each symbol's best rule; these form no cycle."""
    least, best = known.tolist(), np.full(len(known), -1)
    listed = list(zip(*(column.tolist() for column in rules), strict=True))
    settled_by = len(set(rules.lhs.tolist()))
    for done in range(2 * settled_by + 1):
        changed = False
        for number, (lhs, left, right, cost) in enumerate(listed):
            total = cost + least[left] + least[right]
            if total + ROUNDING < least[lhs]:
                least[lhs], best[lhs], changed = total if done < settled_by else -np.inf, number, True
        if not changed:
            break
    return np.array(least), best


def summed_costs(rules: EmptyRules, least: Floats) -> Floats:
    """-log of the total weight of each symbol's empty derivations, given their `least` costs."""
    rules = rules.select((rules.cost < np.inf) & (least[rules.left] < np.inf) & (least[rules.right] < np.inf))
    if len(set(rules.lhs.tolist())) == len(rules.lhs):  # no choices, so no sums
        return least
    links = [*zip(rules.lhs, rules.left, strict=True), *zip(rules.lhs, rules.right, strict=True)]
    costs = least.copy()
    for members in ordered_components(len(costs), links):
        own = rules.select(np.isin(rules.lhs, members))
        if np.isneginf(costs[[*own.left, *own.right]]).any():
            costs[members] = -np.inf
        elif len(own.lhs):
            costs[members] -= np.log(_newton(own._replace(cost=shares(own, costs)), members, len(costs)))
    return costs


def shares(rules: EmptyRules, costs: Floats) -> Floats:
    """The weight of each rule as a share of its left side's; 0 where that is not finite."""
    with np.errstate(invalid="ignore"):
        excess = rules.cost + costs[rules.left] + costs[rules.right] - costs[rules.lhs]
    return np.exp(-np.where(np.isfinite(excess), excess, np.inf))


def expected_uses(rules: EmptyRules, costs: Floats, entering: Floats) -> Floats:
    """How often each rule is used, if each symbol starts an empty derivation `entering` times."""
    share = shares(rules, costs)
    children = np.zeros((len(costs), len(costs)))
    np.add.at(children, (rules.left, rules.lhs), share)
    np.add.at(children, (rules.right, rules.lhs), share)
    visits = np.linalg.solve(np.eye(len(costs)) - children, entering)
    if visits.sum() * MARGIN > entering.sum():
        raise DivergenceError("the expected number of rules that derive the empty word is unbounded")
    return visits[rules.lhs] * share


def _newton(rules: EmptyRules, members: list[int], count: int) -> Floats:
    """The factors by which sums raise the weights of `members`. Here a rule's `cost` is its weight."""
    factor = np.ones(count)
    factor[members] = 0.0
    for _ in range(_NEWTON_STEPS):
        left, right = factor[rules.left], factor[rules.right]
        residual = (np.bincount(rules.lhs, rules.cost * left * right, count) - factor)[members]
        if (np.abs(residual) <= 1e-15 * factor[members]).all():
            break
        slope = np.zeros((count, count))
        np.add.at(slope, (rules.lhs, rules.left), rules.cost * right)
        np.add.at(slope, (rules.lhs, rules.right), rules.cost * left)
        slope = slope[np.ix_(members, members)]
        if np.abs(np.linalg.eigvals(slope)).max() >= 1.0 - ROUNDING:
            return np.full(len(members), np.inf)
        factor[members] += np.linalg.solve(np.eye(len(members)) - slope, residual)
    return factor[members]
