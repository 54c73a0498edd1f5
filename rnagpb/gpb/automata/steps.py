"""What each step of the automaton costs at each position.

Reading class k in state s at position i costs `by_class[i, k] + by_charge[i, automaton.charge[s, k]]`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel, loose_kernel
from rnagpb.gpb.automata.automaton import Automaton
from rnagpb.gpb.schema import Costs, Floats, Ints


class StepCosts(NamedTuple):
    by_class: Floats  # n x classes; it may be the problem's own array
    by_charge: Floats  # n x charges


def step_costs(automaton: Automaton, costs: Costs, *, summed: bool) -> StepCosts:
    """A class costs the least of its labels' costs or, if `summed`, -log of their total weight."""
    # NumPy asks for huge pages and numba does not, which shows at a million positions.
    by_charge = np.empty((len(costs.label), len(automaton.charge_offsets) - 1))
    if automaton.merges_labels:
        by_class = np.empty((len(costs.label), automaton.target.shape[1]))
        _merge_labels(costs.label, automaton.label_class, summed, by_class)
    else:
        by_class = np.ascontiguousarray(costs.label, dtype=np.float64)
    _charge_costs(
        costs.pattern,
        automaton.charge_offsets,
        automaton.charge_patterns,
        automaton.pattern_lengths,
        by_charge,
    )
    return StepCosts(by_class, by_charge)


def spread_counts(
    automaton: Automaton, costs: Costs, steps: StepCosts, by_class: Floats, by_charge: Floats
) -> tuple[Floats, Floats]:
    """Turn expected counts of classes and charges into those of labels and patterns."""
    pattern = np.zeros((len(by_charge), len(automaton.pattern_lengths)))
    _pattern_counts(
        by_charge, automaton.charge_offsets, automaton.charge_patterns, automaton.pattern_lengths, pattern
    )
    pattern[:, automaton.pattern_lengths == 0] = 1.0
    if automaton.merges_labels:
        return _label_counts(costs.label, automaton.label_class, steps.by_class, by_class), pattern
    return by_class, pattern


def choose_labels(
    automaton: Automaton, costs: Costs, classes: Ints, rng: np.random.Generator | None = None
) -> Ints:
    """For each position a label of its class: the cheapest, or with `rng` one drawn by weight."""
    if not automaton.merges_labels:
        return classes
    draws = np.empty(0) if rng is None else rng.random(len(classes))
    return _choose_labels(costs.label, *automaton.members, classes, draws)


@loose_kernel
def _merge_labels(label: NDArray[np.floating], label_class: Ints, summed: bool, merged: Floats) -> None:
    for i in range(label.shape[0]):
        for k in range(merged.shape[1]):
            merged[i, k] = np.inf
        own, least = label_class[0], np.inf
        for a in range(label.shape[1]):
            if label_class[a] != own:  # neighbours often share a class, so it is stored late
                merged[i, own], own = least, label_class[a]
                least = merged[i, own]
            cost, before = np.float64(label[i, a]), least
            least = min(before, cost)
            if summed and max(before, cost) < np.inf:
                least -= np.log1p(np.exp(-abs(before - cost)))
        merged[i, own] = least


@kernel
def _charge_costs(pattern: Floats, offsets: Ints, patterns: Ints, lengths: Ints, charged: Floats) -> None:
    for i in range(pattern.shape[0]):
        for charge in range(len(offsets) - 1):
            total = 0.0
            for entry in range(offsets[charge], offsets[charge + 1]):
                start = i + 1 - lengths[patterns[entry]]
                total += pattern[start, patterns[entry]] if start >= 0 else np.inf
            charged[i, charge] = total


@kernel
def _pattern_counts(by_charge: Floats, offsets: Ints, patterns: Ints, lengths: Ints, counts: Floats) -> None:
    for i in range(by_charge.shape[0]):
        for charge in range(len(offsets) - 1):
            for entry in range(offsets[charge], offsets[charge + 1]):
                start = i + 1 - lengths[patterns[entry]]
                if start >= 0:
                    counts[start, patterns[entry]] += by_charge[i, charge]


@kernel
def _label_counts(label: NDArray[np.floating], label_class: Ints, merged: Floats, by_class: Floats) -> Floats:
    counts = np.zeros(label.shape)
    for i in range(label.shape[0]):
        for a in range(label.shape[1]):
            count = by_class[i, label_class[a]]
            if count > 0.0 and label[i, a] < np.inf:
                excess = label[i, a] - merged[i, label_class[a]]
                counts[i, a] = count if excess == 0.0 else count * np.exp(-excess)
    return counts


@kernel
def _choose_labels(
    label: NDArray[np.floating], members: Ints, offsets: Ints, classes: Ints, draws: Floats
) -> Ints:
    chosen = np.empty(len(classes), np.int64)
    for i in range(len(classes)):
        options = members[offsets[classes[i]] : offsets[classes[i] + 1]]
        chosen[i] = options[0]
        for a in options:
            if label[i, a] < label[i, chosen[i]]:
                chosen[i] = a
        if len(draws):
            least = np.float64(label[i, chosen[i]])
            remaining = 0.0
            for a in options:
                remaining += draws[i] * np.exp(least - label[i, a])
            for a in options:
                remaining -= np.exp(least - label[i, a])
                if remaining < 0.0:
                    chosen[i] = a
                    break
    return chosen
