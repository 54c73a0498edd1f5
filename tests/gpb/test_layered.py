import numpy as np

from rnagpb.gpb import InteractionGrammar, Pattern, Problem, Rule
from rnagpb.gpb.layered import essential_edges


def edges_at(cost, n=40):
    rng = np.random.default_rng(0)
    patterns = [Pattern(word, rng.random(n - 1)) for word in ("aa", "ab", "ba", "bb")]
    return essential_edges(Problem(n, ["a", "b"], patterns, InteractionGrammar([Rule("a", "b", cost)], 2)))


def test_interactions_that_only_tie_with_a_path_are_not_essential():
    labels_only = 2 + 4 * 39
    assert edges_at(0.0) == [labels_only, labels_only]
    assert edges_at(-1.0)[1] > labels_only
