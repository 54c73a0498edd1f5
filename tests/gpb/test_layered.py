from itertools import product

import numpy as np

from rnagpb.gpb import InteractionGrammar, Pattern, Problem, Rule, applicable_solvers
from rnagpb.gpb.solvers.layered import essential_edges


def problem_of(n, cost):
    rng = np.random.default_rng(0)
    patterns = [Pattern(word, rng.random(n - 1)) for word in ("aa", "ab", "ba", "bb")]
    return Problem(n, ["a", "b"], patterns, InteractionGrammar([Rule([["a", "b"]], "b", cost)], 2))


def test_interactions_that_only_tie_with_a_path_are_not_essential():
    labels_only = 2 + 4 * 39
    assert essential_edges(problem_of(40, 0.0)) == [labels_only, labels_only]
    assert essential_edges(problem_of(40, -1.0))[1] > labels_only


def test_auto_prefers_layered_for_long_problems_that_fit(monkeypatch):
    assert applicable_solvers(problem_of(40, -1.0))[0] == "sweep"
    assert applicable_solvers(problem_of(400, -1.0))[0] == "layered"
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "0.01")
    assert applicable_solvers(problem_of(400, -1.0))[0] == "sweep"


def test_auto_prefers_single_source_for_many_states_or_little_memory(monkeypatch):
    def chosen(left):
        rng = np.random.default_rng(0)
        patterns = [Pattern("".join(word), rng.random(197)) for word in product("ab", repeat=4)]
        grammar = InteractionGrammar([Rule(left, "b", rng.random((200, 200)))], 1)
        return applicable_solvers(Problem(200, "ab", patterns, grammar))[0]

    assert (chosen("a"), chosen("aa")) == ("single-source", "sweep")
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "0.002")
    assert chosen("aa") == "single-source"
