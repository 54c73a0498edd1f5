"""The compiled sweep against the plain one, on problems too long to enumerate."""

import numpy as np
import pytest

import rnagpb
from rnagpb import gpb
from rnagpb.rna.sequence import encode
from tests.gpb.plain_sweep import plain_log_partition


@pytest.mark.parametrize("seed", range(4))
def test_random_problems(seed):
    rng, n = np.random.default_rng(seed), 24

    def word(length):
        return rng.choice(list("abc"), length).tolist()

    patterns = [gpb.Pattern(word(length), rng.normal(0, 1, n - length + 1)) for length in (1, 2, 3, 3)]
    rules = [gpb.Rule(word(1), word(1), rng.normal(0, 1, (n, n))) for _ in range(3)]
    problem = gpb.Problem(n, "abc", patterns, gpb.InteractionGrammar(rules, bound=["c"] * (seed % 2)))
    assert gpb.log_partition(problem, solver="sweep") == pytest.approx(plain_log_partition(problem), abs=1e-9)


def test_the_hairpin_of_the_walkthrough():
    problem = rnagpb.load_model().pairing.problem(encode("GGCGAAAGCC"))
    assert gpb.log_partition(problem) == pytest.approx(plain_log_partition(problem), abs=1e-9)
    roles = "(exterior (stack (stack H4.1 H4.2 H4.3 H4.4 )stack/hairpin )stack/stack )exterior/stack"
    assert gpb.solve(problem).labels == tuple(roles.split())
