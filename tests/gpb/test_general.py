"""What only the general solver meets: cycles of unit and empty rules, and costs far apart."""

import numpy as np
import pytest
from scipy.special import comb, logsumexp

from rnagpb import gpb
from rnagpb.gpb import ContextFreeGrammar, Pattern, Problem, Production
from rnagpb.gpb.solvers.general.products import multiply, share_out


def problem_of(length, *rules, patterns=()):
    """Each rule is (lhs, rhs, cost), with one letter for each symbol."""
    return Problem(length, ["a", "b"], patterns, ContextFreeGrammar("S", [Production(*r) for r in rules]))


def test_the_derivation_is_leftmost_and_in_the_users_rules():
    problem = problem_of(3, ("S", "aAbB", 0.5), ("A", "B", 0.25), ("A", "", 1.0), ("B", "b", 0), ("B", "", 0))
    solution = gpb.solve(gpb.restrict(problem, "abb").with_costs(constant=1.0))
    assert solution.energy == 1.75
    assert solution.derivation in (
        ((0, 0, 2), (1, 1, 1), (3, 1, 1), (4, 3, 2)),
        ((0, 0, 2), (1, 1, 0), (4, 1, 0), (3, 2, 2)),
    )


def test_an_empty_sequence_pays_for_its_empty_rules():
    solution = gpb.solve(problem_of(0, ("S", "AA", 0.5), ("A", "", 0.25)))
    assert solution == gpb.Solution(1.0, derivation=((0, 0, -1), (1, 0, -1), (1, 0, -1)))


def test_binary_trees_are_counted_by_catalan_numbers_without_overflow():
    n = 40
    problem = problem_of(n, ("S", "SS", -300.0), ("S", "a", 0.0))
    assert gpb.log_partition(problem) == pytest.approx(300 * (n - 1) + np.log(comb(2 * n - 2, n - 1) / n))
    assert gpb.marginals(problem).span_values == pytest.approx([n - 1, n])


def test_a_cycle_of_unit_rules_sums_to_its_geometric_series():
    problem = problem_of(1, ("S", "A", 0.3), ("A", "S", 0.4), ("A", "a", 1.0))
    laps = 1 / np.expm1(0.7)
    assert gpb.log_partition(problem) == pytest.approx(-1.3 + np.log1p(laps))
    assert gpb.marginals(problem).span_values == pytest.approx([1 + laps, laps, 1])
    assert gpb.solve(problem).derivation == ((0, 0, 0), (2, 0, 0))


def test_branching_empty_rules_sum_to_the_least_root_of_their_quadratic():
    p, q = 0.3, 0.6
    empty = (1 - np.sqrt(1 - 4 * p * q)) / (2 * p)
    rules = ("S", "SS", -np.log(p)), ("S", "", -np.log(q)), ("S", "a", 0.0)
    assert gpb.log_partition(problem_of(0, *rules)) == pytest.approx(np.log(empty))
    assert gpb.log_partition(problem_of(1, *rules)) == pytest.approx(-np.log(1 - 2 * p * empty))


def cyclic_problem(rng, n=3):
    shapes = [
        ("S", "SA"),
        ("S", "A"),
        ("A", "S"),
        ("A", "AbS"),
        ("A", "AA"),
        ("A", ""),
        ("S", "a"),
        ("S", ""),
    ]
    rules = [(lhs, rhs, rng.uniform(1.2, 2.2, (n, n))) for lhs, rhs in shapes]
    return problem_of(n, *rules, patterns=[Pattern("ab", rng.normal(size=n - 1))])


def test_marginals_through_cycles_are_the_gradient_of_log_z():
    rng = np.random.default_rng(0)
    for _ in range(3):
        problem = cyclic_problem(rng)
        expected = gpb.marginals(problem)
        for name in ("label", "pattern", "span_values"):
            costs = getattr(problem.costs, name)
            step = 1e-5 * rng.normal(size=costs.shape)
            low, high = (gpb.log_partition(problem.with_costs(**{name: costs + s})) for s in (step, -step))
            assert (high - low) / 2 == pytest.approx((getattr(expected, name) * step).sum(), abs=1e-10)


def by_iteration(problem, labels, join):
    """The start symbol's cost for `labels`, by applying every rule until nothing changes."""
    n, schema = len(labels), problem.schema
    nothing, identity = np.full((n + 1, n + 1), np.inf), np.where(np.eye(n + 1), 0.0, np.inf)
    tables = dict.fromkeys("SAB", nothing)
    for label, name in enumerate(schema.labels):
        tables[frozenset([label])] = nothing.copy()
        tables[frozenset([label])][range(n), range(1, n + 1)] = [0 if x == name else np.inf for x in labels]
    for _ in range(300):
        found = dict.fromkeys("SAB", nothing)
        for rule, cost in zip(schema.productions, problem.costs.span_values, strict=True):
            table = identity + cost
            for symbol in rule.rhs:
                table = -join.reduce(-table[:, :, None] - tables[symbol], axis=1)
            found[rule.lhs] = -join(-found[rule.lhs], -table)
        if all(np.allclose(found[name], tables[name], rtol=0, atol=1e-12) for name in found):
            return found["S"][0, n]
        tables |= found
    return None


def test_random_cyclic_grammars_match_plain_iteration():
    rng, compared = np.random.default_rng(3), 0
    for _ in range(60):
        rules = [
            (lhs, list(rng.choice(list("SABab"), rng.integers(4))), rng.uniform(0, 3)) for lhs in "SAB" * 4
        ]
        labels = rng.choice(["a", "b"], rng.integers(4)).tolist()
        problem = problem_of(len(labels), *rules)
        best = gpb.parse(problem, labels)
        assert best.energy == pytest.approx(by_iteration(problem, labels, np.maximum))
        if best.derivation and (total := by_iteration(problem, labels, np.logaddexp)) is not None:
            compared += 1
            assert gpb.energy(problem, best) == pytest.approx(best.energy)
            assert gpb.log_partition(gpb.restrict(problem, labels)) == pytest.approx(-total, abs=1e-8)
    assert compared > 25


def test_draws_through_cycles_use_rules_as_often_as_the_marginals_say():
    problem = cyclic_problem(np.random.default_rng(1))
    draws = gpb.sample(problem, 1500, seed=0)
    assert all(draw.energy < np.inf for draw in draws)
    used = np.array([gpb.counts(problem, draw).span_values for draw in draws])
    expected = gpb.marginals(problem).span_values
    error = np.sqrt(np.maximum(used.var(axis=0), expected) / len(draws))
    assert (np.abs(used.mean(axis=0) - expected) < 4.5 * error + 1e-3).all()


def test_cycles_that_cost_nothing_have_a_minimum_but_no_sum():
    rules = ("S", "A", 0.1), ("A", "B", 0.2), ("B", "S", -0.3), ("S", "SS", 0), ("S", "", 0), ("B", "a", -1)
    problem = problem_of(3, *rules)
    solution = gpb.solve(problem)
    assert solution.energy == pytest.approx(-2.1) == gpb.energy(problem, solution)
    with pytest.raises(gpb.DivergenceError, match="sum over derivations diverges"):
        gpb.log_partition(problem)


@pytest.mark.parametrize(
    "rules",
    [
        [("S", "S", -0.1), ("S", "a", 0)],
        [("S", "SA", 0.5), ("A", "", -0.6), ("S", "a", 0)],
        [("S", "SS", 0.5), ("S", "", -0.6), ("S", "a", 0)],
    ],
)
def test_a_negative_cycle_is_named(rules):
    with pytest.raises(gpb.DivergenceError, match="no minimum: 'S' can be rewritten"):
        gpb.solve(problem_of(1, *rules))
    with pytest.raises(gpb.DivergenceError, match="diverges: 'S'"):
        gpb.marginals(problem_of(1, *rules))


def test_cycles_of_positive_cost_diverge_when_there_are_enough_of_them():
    for rules in ([("S", "SS", 0.5), ("S", "", 0.5)], [("S", "S", 0.5), ("S", "S", 0.5), ("S", "", 0.5)]):
        assert gpb.solve(problem_of(0, *rules)).energy == 0.5
        with pytest.raises(gpb.DivergenceError):
            gpb.log_partition(problem_of(0, *rules))


def test_a_divergent_part_that_no_derivation_uses_is_harmless():
    rules = ("S", "aa", 0.5), ("S", "Aaa", 0), ("S", "Bb", 0), ("A", "A", -1), ("A", "a", 0)
    problem = problem_of(2, *rules, ("B", "BB", -1), ("B", "", 0))
    assert gpb.solve(problem).energy == 0.5
    assert gpb.marginals(problem).span_values == pytest.approx([1, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("scale", [1.0, 300.0, 5000.0])
def test_products_keep_terms_that_scaling_would_lose(scale):
    rng = np.random.default_rng(2)
    left, right = (
        np.where(rng.random(s) < 0.3, np.inf, scale * rng.normal(size=s)) for s in ((6, 9), (7, 9))
    )
    terms = left[:, None, :] + right[None, :, :]
    total = -logsumexp(-terms, axis=2)
    np.testing.assert_array_equal(multiply(left, right, False), terms.min(axis=2))
    np.testing.assert_allclose(multiply(left, right, True), total)
    flow = rng.random(total.shape) * np.isfinite(total)
    shares = flow[..., None] * np.exp(np.nan_to_num(total, posinf=0.0)[..., None] - terms)
    to_left, to_right = share_out(left, right, total, 0.0, flow)
    np.testing.assert_allclose(to_left, shares.sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(to_right, shares.sum(axis=0), atol=1e-9)
