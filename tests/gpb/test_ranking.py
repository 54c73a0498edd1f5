"""`k_best` against enumeration."""

import numpy as np
import pytest

from rnagpb import gpb
from rnagpb.gpb.ranking import k_best
from rnagpb.gpb.solvers.sweep import layout
from tests.gpb.reference import enumerate_derivations, random_context_free_problem, random_problem

KINDS = {
    "plain": {},
    "listed spans": {"spans": True},
    "depth": {"depth": 2},
    "level costs": {"depth": 2, "levels": True},
    "no rules": {"rules": 0},
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_list_is_the_start_of_the_sorted_enumeration(kind):
    rng = np.random.default_rng(len(kind))
    for _ in range(40):
        problem = random_problem(rng, **KINDS[kind])
        every = {(labels, uses): energy for energy, labels, uses in enumerate_derivations(problem)}
        for k in (1, 7, len(every) + 3):
            found = k_best(problem, k)
            assert [solution.energy for solution in found] == pytest.approx(sorted(every.values())[:k])
            assert len({(solution.labels, solution.interactions) for solution in found}) == len(found)
            for solution in found[:20]:
                assert every[solution.labels, solution.interactions] == pytest.approx(solution.energy)


def test_labels_that_no_word_tells_apart_are_listed_apart():
    problem = gpb.Problem(2, ["a", "b", "c"]).with_costs(label=np.array([[0, 1, 4.5], [0, 2, np.inf]]))
    found = [("".join(solution.labels), solution.energy) for solution in k_best(problem, 5)]
    assert found == [("aa", 0), ("ba", 1), ("ab", 2), ("bb", 3), ("ca", 4.5)]


def test_a_chart_that_is_filled_again_in_blocks_gives_the_same(monkeypatch):
    rng = np.random.default_rng(3)
    rules = [gpb.Rule("a", "b", rng.uniform(-2, 1, (70, 70)))]
    problem = gpb.Problem(
        70, ["a", "b"], [gpb.Pattern("ab", rng.normal(size=69))], gpb.InteractionGrammar(rules)
    )
    whole = k_best(problem, 50)
    monkeypatch.setattr(layout, "WHOLE_CHART", 512)
    monkeypatch.setattr(layout, "SMALL_BLOCK", 512)
    assert k_best(problem, 50) == whole
    assert [gpb.energy(problem, solution) for solution in whole] == pytest.approx([s.energy for s in whole])


def test_what_cannot_be_listed_is_refused(monkeypatch):
    with pytest.raises(gpb.NotApplicableError, match="context-free"):
        k_best(random_context_free_problem(np.random.default_rng(0)), 2)
    with pytest.raises(gpb.ProblemError, match="whole number"):
        k_best(gpb.Problem(2, ["a"]), -1)
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "0.01")
    with pytest.raises(gpb.TooLargeError, match="ask for fewer"):
        k_best(gpb.Problem(60, ["a", "b"]), 10**15)
