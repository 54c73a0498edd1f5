"""Scoring given solutions, and questions about given labelings."""

import numpy as np
import pytest
from scipy.special import logsumexp

from rnagpb import gpb
from rnagpb.gpb import Problem, Solution
from tests.gpb.reference import enumerate_derivations, random_context_free_problem, random_problem

MAKERS = [
    lambda rng: random_context_free_problem(rng, length=4),
    lambda rng: random_problem(rng, length=5, spans=True),
    lambda rng: random_problem(rng, length=6, depth=1),
    lambda rng: random_problem(rng, length=6, depth=3, levels=True),
]


@pytest.mark.parametrize("make", MAKERS)
def test_energy_is_finite_for_exactly_the_enumerated_derivations(make):
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(20):
        problem = make(rng)
        energies = {(labels, uses): energy for energy, labels, uses in enumerate_derivations(problem)}
        found = list(energies)
        for _ in range(15 if found else 0):
            (labels, uses), (_, others) = (found[k] for k in rng.integers(len(found), size=2))
            merged = tuple(sorted(uses + others, key=lambda use: use.first))
            for trial in (uses, others, uses[1:], uses[:-1], merged):
                expected = energies.get((labels, trial), np.inf)
                assert gpb.energy(problem, Solution(0.0, labels, trial, trial)) == pytest.approx(expected)
                verdicts.add(expected < np.inf)
    assert verdicts == {True, False}


@pytest.mark.parametrize("make", MAKERS[:3])
def test_a_labeling_has_its_best_parse_and_its_probability(make):
    rng = np.random.default_rng(1)
    for _ in range(15):
        problem = make(rng)
        if not (found := list(enumerate_derivations(problem))):
            continue
        labels = found[rng.integers(len(found))][1]
        log_z = logsumexp([-energy for energy, _, _ in found])
        for seen, shown in ((labels, 0), ([None, ["a", "b"], *labels[2:]], 2)):
            own = [e for e, x, _ in found if x[shown:] == labels[shown:] and (not shown or x[1] != "c")]
            assert gpb.parse(problem, seen).energy == pytest.approx(min(own, default=np.inf))
            expected = logsumexp([-np.inf, *np.negative(own)]) - log_z
            assert gpb.log_probability(problem, seen) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        (Solution(0.0, ("a",)), "1 labels, expected 2"),
        (Solution(0.0, ("a", "z")), "'z' is not one of the labels"),
        (Solution(0.0, ("a", "a"), ((0, 0, 1),)), "a problem with 0 rules"),
    ],
)
def test_a_solution_of_another_problem_is_an_error(solution, message):
    for ask in (gpb.energy, gpb.counts):
        with pytest.raises(gpb.ProblemError, match=message):
            ask(Problem(2, ["a"]), solution)


def test_observed_labels_are_checked():
    with pytest.raises(gpb.ProblemError, match="expected 2"):
        gpb.parse(Problem(2, ["a"]), "a")
    with pytest.raises(gpb.ProblemError, match="'z' is not one of the labels"):
        gpb.parse(Problem(2, ["a"]), "az")
