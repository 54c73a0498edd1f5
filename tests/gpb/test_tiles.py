"""Tiles give what the sweep by columns gives, which test_sweep.py holds to enumeration."""

import numpy as np
import pytest

from rnagpb import gpb
from rnagpb.gpb.solvers.sweep import tiles
from tests.gpb.reference import banded, random_problem


def tiled_problems(length, width, count):
    found = []
    for seed in range(2000):
        problem = banded(random_problem(np.random.default_rng(seed), length=length), width)
        if tiles.applies(problem.schema, length) and gpb.solve(problem).energy < np.inf:
            found.append(problem)
        if len(found) == count:
            return found
    raise AssertionError("too few of the random problems suit tiles")


def assert_same_as_columns(problem, monkeypatch, threads=1):
    found = gpb.marginals(problem, solver="sweep", span_values=False, threads=threads)
    single = gpb.marginals(problem, solver="sweep", span_values=False, threads=threads, single_precision=True)
    spans_only = gpb.marginals(problem, solver="sweep", span_values=False, threads=threads, spans_only=True)
    np.testing.assert_array_equal(spans_only.span, found.span)
    best = gpb.solve(problem, solver="sweep")
    with monkeypatch.context() as patch:
        patch.setattr(tiles, "applies", lambda schema, length: False)
        expected, least = gpb.marginals(problem, solver="sweep"), gpb.solve(problem, solver="sweep").energy
    assert found.log_z == pytest.approx(expected.log_z, abs=1e-8)
    for name in ("label", "pattern", "span"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-8)
        np.testing.assert_allclose(getattr(single, name), getattr(expected, name), atol=1e-4)
    assert single.log_z == pytest.approx(expected.log_z, abs=1e-4)
    assert best.energy == pytest.approx(least) == gpb.energy(problem, best)


@pytest.mark.parametrize(("length", "width"), [(3, 3), (16, 16), (17, 17), (37, 37), (70, 70), (70, 9)])
def test_any_length_and_band(monkeypatch, length, width):
    for problem in tiled_problems(length, width, 8):
        assert_same_as_columns(problem, monkeypatch)


def problem_with_runs(seed, length, lean=0.0):
    """Inside (), a run of l and m leads to [], and only a run of dots may follow that."""
    rng, labels = np.random.default_rng(seed), "()[]lm."
    may_follow = {"(": "lm[", "l": "lm[", "m": "lm[", "[": ".(]", "]": ".()]", ")": ".(]", ".": ".()]"}
    patterns = [gpb.Pattern(a + b, None) for a in labels for b in labels if b not in may_follow[a]]
    patterns += [
        gpb.Pattern(word, rng.normal(size=length - len(word) + 1)) for word in ("lm", "mml", "l[", "]]")
    ]
    patterns += [gpb.Pattern(label, rng.normal(lean * (label in "lm"), 1.0, length)) for label in labels]
    rules = [gpb.Rule(*ends, rng.normal(2.0, 1.0, (length, length))) for ends in ("()", "[]")]
    return gpb.Problem(length, labels, patterns, gpb.InteractionGrammar(rules, bound=list("()[]")))


@pytest.mark.parametrize(("length", "width"), [(33, 33), (48, 48), (83, 83), (150, 61)])
@pytest.mark.parametrize("lean", [0.0, -1.5, 4.0])
def test_long_runs_reach_their_gates_through_tails(monkeypatch, length, width, lean):
    monkeypatch.setattr(tiles, "_SHORTEST_SEGMENT", 48)
    monkeypatch.setattr(tiles, "_SEGMENT_SPANS", 1)
    problem = banded(problem_with_runs(length, length, lean), width)
    program = tiles._program_of(problem.schema, length, np.ones(7, dtype=bool))[0]
    assert len(program.runs.entries) > 1 and not program.far_attaches["ends_run"].all()
    assert_same_as_columns(problem, monkeypatch)


@pytest.mark.parametrize("threads", [1, 3])
def test_segments_and_threads_change_nothing(monkeypatch, threads):
    monkeypatch.setattr(tiles, "_SHORTEST_SEGMENT", 48)
    monkeypatch.setattr(tiles, "_SEGMENT_SPANS", 2)
    assert tiles._segment_count(200, 21) == 6
    for problem in tiled_problems(200, 21, 6):
        assert_same_as_columns(problem, monkeypatch, threads)


@pytest.mark.parametrize("cost", [-60.0, -30.0, -9.0, -4.0, -2.0, 9.0, 60.0])
def test_weights_beyond_the_range_of_either_precision(monkeypatch, cost):
    grammar = gpb.InteractionGrammar([gpb.Rule("a", "b", cost)], bound=["a", "b"])
    problem = gpb.Problem(80, "ab", (), grammar, allowed="a" * 40 + "b" * 40)
    assert gpb.log_partition(problem, solver="sweep") == pytest.approx(-40 * cost)
    assert_same_as_columns(problem, monkeypatch)


@pytest.mark.parametrize("size", [0.5, 2.0, 3.0, 5.0, 9.0, 20.0, 30.0, 60.0])
def test_a_run_that_is_costly_at_first_is_not_lost(monkeypatch, size):
    """Inner interactions cost so much that their weight underflows, and the outer ones pay it back."""
    length = 120
    distance = np.arange(length) - np.arange(length)[:, None]
    cost = size * np.where(distance < length // 2, 1.0, -1.0)
    grammar = gpb.InteractionGrammar([gpb.Rule("a", "b", cost), gpb.Rule("c", "d", 0.0)], bound=list("abcd"))
    allowed = [["a", "c"]] * (length // 2) + [["b", "d"]] * (length // 2)
    apart = [gpb.Pattern(word, None) for word in ("ac", "ca")]
    problem = gpb.Problem(length, "abcd", apart, grammar, allowed=allowed)
    assert gpb.log_partition(problem) == pytest.approx(np.log(2.0))
    assert_same_as_columns(problem, monkeypatch)
