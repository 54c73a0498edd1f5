"""Every solver against enumeration, and the choice between them."""

import json
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.special import logsumexp

from rnagpb import gpb
from rnagpb.gpb import ContextFreeGrammar, InteractionGrammar, Pattern, Problem, Production, Rule
from tests.gpb.reference import enumerate_derivations, random_context_free_problem, random_problem

KINDS = {
    "context-free": random_context_free_problem,
    "unlimited": random_problem,
    "listed spans": lambda rng: random_problem(rng, depth=rng.choice([None, 1, 2]), spans=True),
    "limited": lambda rng: random_problem(rng, depth=int(rng.integers(0, 4))),
    "levels": lambda rng: random_problem(rng, depth=int(rng.integers(1, 4)), levels=True),
    "separable": lambda rng: random_problem(rng, depth=1, forms=("constant", "separable")),
    "no rules": lambda rng: random_problem(rng, rules=0),
}
SUMMABLE = [kind for kind in KINDS if kind != "levels"]


def uses_of(solution):
    return solution.derivation or solution.interactions


def summing_solvers(problem):
    return [name for name in gpb.applicable_solvers(problem) if name in ("general", "sweep", "linear")]


@pytest.mark.parametrize("kind", KINDS)
def test_each_solver_finds_a_best_derivation(kind):
    rng, feasible = np.random.default_rng(1), 0
    for _ in range(80):
        problem = KINDS[kind](rng)
        energies = {(labels, uses): energy for energy, labels, uses in enumerate_derivations(problem)}
        least = min(energies.values(), default=np.inf)
        feasible += bool(energies)
        for solver in gpb.applicable_solvers(problem):
            solution = gpb.solve(problem, solver=solver)
            assert solution.energy == pytest.approx(least), solver
            if energies:
                assert energies[solution.labels, uses_of(solution)] == pytest.approx(least), solver
                assert gpb.energy(problem, solution) == pytest.approx(least), solver
            else:
                assert solution == gpb.Solution(np.inf)
    assert feasible > 40


@pytest.mark.parametrize("kind", SUMMABLE)
def test_sums_and_marginals_match_enumeration(kind):
    rng = np.random.default_rng(2)
    for _ in range(40):
        problem = KINDS[kind](rng)
        found = list(enumerate_derivations(problem))
        log_z = logsumexp([-np.inf, *(-energy for energy, _, _ in found)])
        for solver in gpb.applicable_solvers(problem):
            assert gpb.log_partition(problem, solver=solver) == pytest.approx(log_z), solver
        if not found or len(found) > 1000:
            continue
        costs, n = problem.costs, problem.length
        expected = [np.zeros(array.shape) for array in (costs.label, costs.pattern, costs.span_values)]
        by_rule = np.zeros((len(problem.schema.rule_terms), n, n))
        for energy, labels, uses in found:
            paid = gpb.counts(problem, gpb.Solution(energy, labels, uses, uses))
            for total, part in zip(expected, (paid.label, paid.pattern, paid.span_values), strict=True):
                total += np.exp(-energy - log_z) * part
            for rule, first, last in uses:
                if first <= last:
                    by_rule[rule, first, last] += np.exp(-energy - log_z)
        for solver in summing_solvers(problem):
            got = gpb.marginals(problem, solver=solver, by_rule=True)
            assert got.log_z == pytest.approx(log_z)
            for part, total in zip((got.label, got.pattern, got.span_values), expected, strict=True):
                np.testing.assert_allclose(part, total, atol=1e-9, err_msg=solver)
            table = np.zeros_like(by_rule)
            table[:, got.spans.first, got.spans.last] = got.rule
            np.testing.assert_allclose(table, by_rule, atol=1e-9, err_msg=solver)
            np.testing.assert_allclose(got.span, got.rule.sum(axis=0), atol=1e-9, err_msg=solver)


@pytest.mark.parametrize("kind", SUMMABLE)
def test_draws_follow_the_distribution(kind):
    rng, count, tried = np.random.default_rng(3), 1500, 0
    while tried < 2:
        problem = KINDS[kind](rng)
        energies = {(labels, uses): energy for energy, labels, uses in enumerate_derivations(problem)}
        if not 8 <= len(energies) <= 100:
            continue
        tried += 1
        log_z = logsumexp([-energy for energy in energies.values()])
        for solver in summing_solvers(problem):
            draws = gpb.sample(problem, count, seed=5, solver=solver)
            assert gpb.sample(problem, 9, seed=1, solver=solver) == gpb.sample(
                problem, 9, seed=1, solver=solver
            )
            assert all(abs(draw.energy - energies[draw.labels, uses_of(draw)]) < 1e-9 for draw in draws)
            seen = Counter((draw.labels, uses_of(draw)) for draw in draws)
            for key, energy in energies.items():
                mean = count * np.exp(-energy - log_z)
                assert abs(seen[key] - mean) < 4.5 * np.sqrt(mean) + 2, solver


@pytest.mark.parametrize(("depth", "levels"), [(1, False), (2, False), (4, False), (3, True), (10**9, False)])
def test_solvers_agree_beyond_the_reach_of_enumeration(depth, levels):
    rng = np.random.default_rng(4)
    for _ in range(6):
        problem = random_problem(rng, length=30, depth=depth, levels=levels, spans=rng.random() < 0.3)
        least = gpb.solve(problem, solver="general").energy
        for solver in gpb.applicable_solvers(problem):
            solution = gpb.solve(problem, solver=solver)
            assert solution.energy == pytest.approx(least), solver
            assert not solution.labels or gpb.energy(problem, solution) == pytest.approx(least), solver


def test_solvers_agree_on_a_schema_built_from_arrays():
    """Many labels in single precision, mostly forbidden, with a forbidden word that is no pattern."""
    rng, n, size = np.random.default_rng(5), 10, 60
    sets = [frozenset(range(k, size, 5)) for k in range(5)]
    rules = (gpb.RuleShape((sets[0],), (sets[1],), (0,)), gpb.RuleShape((sets[0],), (sets[2],), (0, 1)))
    words = ((sets[3], frozenset(range(30))),), ((sets[0], sets[1]),)
    schema = gpb.Schema(tuple(map(str, range(size))), *words, rules, sets[0] | sets[1] | sets[2], depth=3)
    label = np.where(rng.random((n, size)) < 0.7, np.inf, rng.normal(size=(n, size))).astype(np.float32)
    terms = rng.normal(size=9) - 1, *rng.integers(0, 5, (2, 2, n))
    costs = gpb.Costs(label, rng.normal(size=(n, 1)), *terms, gpb.Spans.of(n, *np.triu_indices(n, 3)))
    problem = Problem.from_arrays(schema, costs)
    best = gpb.solve(problem, solver="sweep")
    assert best.interactions
    for solver in ("general", "layered"):
        assert gpb.energy(problem, gpb.solve(problem, solver=solver)) == pytest.approx(best.energy)
    np.testing.assert_allclose(
        *(gpb.marginals(problem, solver=s).label for s in ("general", "sweep")), atol=1e-9
    )


def test_every_solver_matches_the_exact_cases(shared):
    text = (shared / "cases" / "gpb_exact.jsonl").read_text()
    solved = Counter()
    for entry, case in zip(gpb.read_problems(text), map(json.loads, text.splitlines()), strict=True):
        for solver in gpb.applicable_solvers(entry.problem):
            solved[solver] += 1
            solution = gpb.solve(entry.problem, solver=solver)
            if case["energy"] is None:
                assert solution.energy == np.inf, (entry.name, solver)
                continue
            assert solution.energy == pytest.approx(case["energy"]), (entry.name, solver)
            assert gpb.energy(entry.problem, solution) == pytest.approx(case["energy"]), (entry.name, solver)
            if "log_z" in case:
                log_z = gpb.log_partition(entry.problem, solver=solver)
                assert log_z == pytest.approx(case["log_z"], abs=1e-8), (entry.name, solver)
    assert set(solved) == set(gpb.SOLVERS) - {"auto"}


def with_rule(length=4, depth=None, **options):
    return Problem(
        length, ["a", "b"], [Pattern("ab", 0.5)], InteractionGrammar([Rule("a", "b", **options)], depth)
    )


CONTEXT_FREE = Problem(1, ["a"], grammar=ContextFreeGrammar("S", [Production("S", "a")]))


@pytest.mark.parametrize(
    ("problem", "solver", "message"),
    [
        (CONTEXT_FREE, "sweep", "context-free; use general"),
        (with_rule(), "layered", "needs a depth limit"),
        (with_rule(depth=2), "single-source", "has depth 2"),
        (with_rule(), "linear", "has no limit"),
        (with_rule(depth=1, cost=np.zeros((4, 4))), "linear", "rule 0 has a table"),
    ],
)
def test_a_solver_that_does_not_apply_says_why(problem, solver, message):
    for ask in (gpb.solve, gpb.log_partition, gpb.marginals):
        with pytest.raises(gpb.NotApplicableError, match=message):
            ask(problem, solver=solver)


def test_bad_requests_are_refused():
    with pytest.raises(gpb.ProblemError, match="no solver 'fast'"):
        gpb.solve(with_rule(), solver="fast")
    with pytest.raises(gpb.NotApplicableError, match="level_costs"):
        gpb.log_partition(with_rule(depth=1, level_costs=[0.0]))
    with pytest.raises(gpb.ProblemError, match="count must be"):
        gpb.sample(with_rule(), -1, seed=0)


@pytest.mark.parametrize("solver", ["general", "sweep", "linear"])
def test_there_are_no_probabilities_when_nothing_is_derivable(solver):
    problem = Problem(2, ["a"], [Pattern("aa", None)])
    with pytest.raises(gpb.InfeasibleError):
        gpb.marginals(problem, solver=solver)
    with pytest.raises(gpb.InfeasibleError):
        gpb.sample(problem, 1, seed=0, solver=solver)


@pytest.mark.parametrize("solver", gpb.SOLVERS)
def test_a_problem_too_large_for_memory_is_refused(solver, monkeypatch):
    problem = with_rule(100_000, depth=1)
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "0.002")
    with pytest.raises(gpb.TooLargeError, match="RNAGPB_MEMORY_GB"):
        gpb.solve(problem, solver=solver)


def test_a_long_crf_needs_only_linear_memory(monkeypatch):
    n = 100_000
    monkeypatch.setenv("RNAGPB_MEMORY_GB", "0.05")
    problem = Problem(n, ["a", "b"], [Pattern("a", -50.0), Pattern("b", -50.0), Pattern("aa", None)])
    golden = (1 + np.sqrt(5)) / 2  # the labelings are counted by Fibonacci numbers
    result = gpb.marginals(problem)
    assert result.log_z == pytest.approx(50 * n + (n + 2) * np.log(golden) - np.log(5) / 2, rel=1e-11)
    assert result.label[n // 2, 0] == pytest.approx(1 / (1 + golden**2), rel=1e-9)
    assert gpb.solve(problem).energy == gpb.sample(problem, 1, seed=0)[0].energy == -50.0 * n


def test_the_names_of_solvers_load_without_numpy_and_solve_stays_a_function():
    code = (
        "import sys; from rnagpb.gpb.solve import SOLVERS; from rnagpb import gpb;"
        "assert callable(gpb.solve) and not {'numba', 'numpy'} & set(sys.modules);"
        "[getattr(gpb, name) for name in gpb.__all__]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
