import json
from collections import Counter

import numpy as np
import pytest
from scipy.special import logsumexp

from rnagpb.gpb.errors import InfeasibleError, NotApplicableError, TooLargeError
from rnagpb.gpb.grammar import InteractionGrammar, Pattern, Rule
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.problem_file import problem_from_dict
from rnagpb.gpb.solvers import sweep
from rnagpb.gpb.solvers.sweep import layout, passes
from rnagpb.gpb.solvers.sweep.weighing import OutOfRangeError
from tests.gpb.reference import banded, enumerate_derivations, random_problem


def draw(seed, **options):
    rng = np.random.default_rng(seed)
    return random_problem(rng, depth=[None, None, 0, 1, 2][seed % 5], spans=seed % 3 == 0, **options)


def out_of_range(costs):
    raise OutOfRangeError


@pytest.fixture(params=["weights", "logarithms", "small blocks"])
def mode(request, monkeypatch):
    if request.param == "logarithms":
        monkeypatch.setattr(passes, "weigh", out_of_range)
    if request.param == "small blocks":
        monkeypatch.setattr(layout, "WHOLE_CHART", 0)
        monkeypatch.setattr(layout, "SMALL_BLOCK", 0)
    return request.param


def test_reference_cases(shared):
    cases = [json.loads(line) for line in (shared / "cases/gpb_exact.jsonl").read_text().splitlines()]
    cases = [case for case in cases if case["problem"]["grammar"]["type"] == "interaction"]
    assert len(cases) == 280
    for case in cases:
        problem = problem_from_dict(case["problem"])
        energy = np.inf if case["energy"] is None else case["energy"]
        assert sweep.minimise(problem).energy == pytest.approx(energy, abs=1e-9), case["name"]
        if case.get("log_z") is not None:
            assert sweep.log_partition(problem) == pytest.approx(case["log_z"], abs=1e-8), case["name"]


@pytest.mark.parametrize("levels", [False, True])
def test_minimum_is_a_derivation_of_least_energy(levels):
    for seed in range(150):
        problem = random_problem(np.random.default_rng(seed), depth=2, levels=True) if levels else draw(seed)
        energies = {(labels, uses): energy for energy, labels, uses in enumerate_derivations(problem)}
        best = sweep.minimise(problem)
        assert best.energy == pytest.approx(min(energies.values(), default=np.inf))
        if energies:
            assert energies[best.labels, best.interactions] == pytest.approx(best.energy)


def test_marginals_match_enumeration(mode):
    for seed in range(120):
        problem = draw(seed)
        derivations = list(enumerate_derivations(problem))
        if not derivations:
            assert sweep.log_partition(problem) == -np.inf
            with pytest.raises(InfeasibleError):
                sweep.marginals(problem)
            continue
        log_z = logsumexp([-energy for energy, _, _ in derivations])
        n, schema, costs = problem.length, problem.schema, problem.costs
        label, pattern = np.zeros(costs.label.shape), np.zeros(costs.pattern.shape)
        rule, values = np.zeros((len(schema.rules), n, n)), np.zeros(len(costs.span_values))
        for energy, names, uses in derivations:
            p, x = np.exp(-energy - log_z), [schema.labels.index(name) for name in names]
            label[np.arange(n), x] += p
            for number, word in enumerate(schema.patterns):
                for i in range(min(n - len(word) + 1, n)):
                    pattern[i, number] += p * all(a in place for a, place in zip(x[i:], word, strict=False))
            for r, first, last in uses:
                rule[r, first, last] += p
                for term in schema.rules[r].terms:
                    values[costs.first_index[term, first] + costs.last_index[term, last]] += p
        found = sweep.marginals(problem, by_rule=True)
        assert found.log_z == pytest.approx(log_z)
        by_span = rule[:, found.spans.first, found.spans.last]
        for got, expected in [
            (found.label, label),
            (found.pattern, pattern),
            (found.span_values, values),
            (found.rule, by_span),
            (found.span, by_span.sum(axis=0)),
        ]:
            np.testing.assert_allclose(got, expected, atol=1e-9)


def test_samples_have_the_probabilities_of_enumeration(mode):
    for seed in range(12):
        problem = draw(seed, length=4)
        energies = {(labels, uses): energy for energy, labels, uses in enumerate_derivations(problem)}
        if not energies:
            continue
        log_z = logsumexp(-np.array(list(energies.values())))
        draws = Counter(
            (s.labels, s.interactions) for s in sweep.sample(problem, 3000, np.random.default_rng(1))
        )
        assert set(draws) <= set(energies)
        for key, energy in energies.items():
            expected = 3000 * np.exp(-energy - log_z)
            assert abs(draws[key] - expected) < 5 * np.sqrt(expected) + 3


@pytest.mark.parametrize("width", [9, 60])
def test_blocks_and_logarithms_change_nothing_on_long_problems(monkeypatch, width):
    def results(problem):
        found = sweep.marginals(problem)
        return [found.log_z, sweep.minimise(problem).energy, *found.label.ravel(), *found.span]

    problems = [banded(random_problem(np.random.default_rng(seed), length=60), width) for seed in range(12)]
    problems = [problem for problem in problems if sweep.log_partition(problem) > -np.inf]
    assert len(problems) >= 4
    expected = [results(problem) for problem in problems]
    for module, name, value in (
        (layout, "SMALL_BLOCK", 0),
        (layout, "WHOLE_CHART", 2000),
        (layout, "MOST_ATTACHED", 2000),
        (layout, "WHOLE_CHART", 0),
        (layout, "MOST_ATTACHED", 0),
        (passes, "weigh", out_of_range),
    ):
        monkeypatch.setattr(module, name, value)
        for problem, values in zip(problems, expected, strict=True):
            np.testing.assert_allclose(results(problem), values, atol=1e-8)


def test_a_band_equals_infinite_costs_outside_it():
    n, rng = 50, np.random.default_rng(0)
    table = rng.uniform(-1, 1, (n, n))
    patterns = [Pattern("ab", rng.uniform(-1, 1, n - 1))]
    inside_band = np.where(np.subtract.outer(np.arange(n), np.arange(n)) > -11, table, np.inf)
    full, limited = (
        Problem(n, "ab", patterns, InteractionGrammar([Rule("ab", "b", t)])) for t in (table, inside_band)
    )
    assert sweep.log_partition(banded(full, 11)) == pytest.approx(sweep.log_partition(limited))
    assert sweep.minimise(banded(full, 11)) == sweep.minimise(limited)


def test_weights_that_underflow_in_one_lane_are_not_lost():
    """Every `a` first prefers a `b`, and so the run of b's is negligible until the c's arrive."""
    k = 60
    rules = [Rule("a", "b", -20.0), Rule("a", "c", -40.0)]
    problem = Problem(3 * k, "abc", (), InteractionGrammar(rules), allowed="a" * k + "b" * k + "c" * k)
    assert sweep.log_partition(problem) == pytest.approx(40.0 * k, abs=1e-3)


def test_a_forced_interaction_whose_lane_underflows_is_still_feasible():
    """Only the first position can close the last, and that leaves no depth for the cheap pairs between."""
    n = 122
    long = np.full((n, n), np.inf)
    long[0, -1] = 3.0
    grammar = InteractionGrammar([Rule("a", "a", -40.0), Rule("a", "b", long)], depth=1, bound="b")
    found = sweep.marginals(Problem(n, "ab", (), grammar, allowed="a" * (n - 1) + "b"))
    assert found.log_z == pytest.approx(-3.0)
    assert found.span.sum() == pytest.approx(1.0)


def test_huge_costs_do_not_overflow():
    problem = Problem(4, "a", [Pattern("a", 5000.0)], InteractionGrammar([Rule("a", "a", -3000.0)]))
    assert sweep.log_partition(problem) == pytest.approx(-14000 + np.log(2))


def test_refusals():
    with pytest.raises(NotApplicableError, match="level_costs"):
        sweep.log_partition(random_problem(np.random.default_rng(0), depth=2, levels=True))
    with pytest.raises(TooLargeError, match="GB"):
        sweep.minimise(Problem(2_000_000, "a", (), InteractionGrammar([Rule("a", "a")])))
