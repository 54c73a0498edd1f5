"""Refined marginals, against the enumeration of every coarse and refined labeling."""

from itertools import product

import numpy as np
import pytest

from rnagpb import gpb

COARSE, VARIANTS, LENGTH = 3, 2, 5


def random_word(rng, length, label_count):
    return tuple(frozenset(rng.choice(label_count, 2).tolist()) for _ in range(length))


def random_case(seed):
    rng = np.random.default_rng(seed)
    coarse = gpb.Schema(tuple("abc"), forbidden=((frozenset({0}), frozenset({1})), (frozenset({2}),) * 2))
    patterns = tuple(random_word(rng, length, COARSE * VARIANTS) for length in (2, 3, 3, 4))
    # The first variant of each coarse label is always allowed, so that no history is a dead end.
    refined = gpb.Schema(tuple("aAbBcC"), patterns, ((frozenset({1, 2}), frozenset({3, 5})),))
    return (
        coarse,
        refined,
        rng.normal(0, 2, 4),
        rng.normal(0, 1, (LENGTH, COARSE)),
        rng.random((LENGTH, COARSE, VARIANTS)),
    )


def ends_in(word, labels):
    return len(labels) >= len(word) and all(
        a in place for a, place in zip(labels[-len(word) :], word, strict=True)
    )


def enumerated(coarse, refined, pattern_costs, coarse_costs, weight):
    def step(history, label):
        labels = (*history, label)
        cost = sum(
            c for word, c in zip(refined.patterns, pattern_costs, strict=True) if ends_in(word, labels)
        )
        allowed = not any(ends_in(word, labels) for word in refined.forbidden)
        return allowed * np.exp(-cost) * weight[len(history)].flat[label]

    found = np.zeros((LENGTH, COARSE * VARIANTS))
    for string in product(range(COARSE), repeat=LENGTH):
        if any(ends_in(word, string[:stop]) for word in coarse.forbidden for stop in range(LENGTH + 1)):
            continue
        histories = {(): np.exp(-coarse_costs[range(LENGTH), string].sum())}
        for a in string:
            options = range(a * VARIANTS, (a + 1) * VARIANTS)
            histories = {
                (*history, label): mass
                * step(history, label)
                / sum(step(history, other) for other in options)
                for history, mass in histories.items()
                for label in options
            }
        for labels, mass in histories.items():
            found[range(LENGTH), labels] += mass
    return found.reshape(weight.shape) / found[0].sum()


@pytest.mark.parametrize("seed", range(6))
def test_it_is_exact_when_the_coarse_labels_are_a_chain(seed):
    coarse, refined, pattern_costs, _, weight = case = random_case(seed)
    expected = enumerated(*case)
    choices = gpb.Choices(
        np.arange(LENGTH + 1) * COARSE, np.tile(np.arange(COARSE), LENGTH), expected.sum(axis=2).ravel()
    )
    refinement = gpb.Refinement(
        coarse, refined, np.arange(COARSE * VARIANTS).reshape(COARSE, -1), pattern_costs
    )
    found = refinement.marginals(choices, weight.reshape(-1, VARIANTS), tolerance=1e-8)
    np.testing.assert_allclose(found.reshape(weight.shape), expected, atol=2e-5)


@pytest.mark.parametrize(
    ("offsets", "label", "rows"), [([0, 1], [3], 1), ([0, 0, 1], [0], 1), ([0, 1], [0], 2)]
)
def test_wrong_choices_are_an_error(offsets, label, rows):
    coarse, refined, pattern_costs, *_ = random_case(0)
    refinement = gpb.Refinement(coarse, refined, np.arange(6).reshape(3, 2), pattern_costs)
    with pytest.raises(gpb.ProblemError):
        refinement.marginals(gpb.Choices(np.array(offsets), np.array(label), np.ones(1)), np.ones((rows, 2)))


def test_draws_follow_the_enumeration():
    coarse, refined, pattern_costs, _, weight = random_case(1)
    string, rng = np.array([1, 1, 0, 2, 1]), np.random.default_rng(0)
    only = np.where(np.eye(COARSE)[string], 0.0, np.inf)
    expected = enumerated(coarse, refined, pattern_costs, only, weight)[range(LENGTH), string, 1]
    refinement = gpb.Refinement(coarse, refined, np.arange(6).reshape(3, 2), pattern_costs)
    draws = refinement.sample(string, weight[range(LENGTH), string], np.tile(range(LENGTH), (3000, 1)), rng)
    np.testing.assert_allclose(np.mean(draws, axis=0), expected, atol=0.03)
