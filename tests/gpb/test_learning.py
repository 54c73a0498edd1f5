"""Learning to tag noisy brackets, with the matching of the brackets hidden."""

from functools import cache, partial

import numpy as np
import pytest

from rnagpb import gpb
from rnagpb.gpb import InteractionGrammar, LinearExample, Pattern, Problem, Rule
from tests.gpb.reference import enumerate_derivations

TRUE_WEIGHTS = np.array([2.0, -1.5, 1.0, -0.8, -1.0, 0.3])
SIZE = len(TRUE_WEIGHTS)


def build(signal, weights):
    positions = np.arange(len(signal))
    patterns = [Pattern("(", weights[0] * signal), Pattern(")", weights[1] * signal)]
    patterns += [Pattern("()", weights[2]), Pattern("..", weights[3])]
    pair = Rule("(", ")", weights[4] + weights[5] * (positions - positions[:, None]))
    return Problem(len(signal), ["(", ")", "."], patterns, InteractionGrammar([pair], bound=[")"]))


@cache
def draw(count, length, seed):
    rng, examples = np.random.default_rng(seed), []
    for _ in range(count):
        problem_at = partial(build, 2 * rng.normal(size=length))
        labels = gpb.sample(problem_at(TRUE_WEIGHTS), 1, seed=rng)[0].labels
        examples.append((LinearExample.from_function(problem_at, labels, size=SIZE), labels))
    return examples


def accuracy(weights, examples):
    return np.mean([np.equal(gpb.solve(e.problem(weights)).labels, labels) for e, labels in examples])


@pytest.mark.parametrize("solver", ["sweep", "general"])
@pytest.mark.parametrize("method", ["likelihood", "em", "svm"])
def test_gradients_match_finite_differences(method, solver):
    rng = np.random.default_rng(0)
    example = LinearExample.from_function(
        partial(build, rng.normal(size=6)), ["(", "(", None, *".)."], size=SIZE
    )
    weights = rng.normal(size=SIZE)
    loss = {
        "likelihood": gpb.likelihood_loss,
        "em": partial(gpb.em_loss, expected=gpb.expected_counts(example, TRUE_WEIGHTS)),
        "svm": gpb.svm_loss,
    }[method]
    slopes = [
        (loss(example, weights + h)[0] - loss(example, weights - h)[0]) / 2e-6 for h in 1e-6 * np.eye(SIZE)
    ]
    assert np.abs(slopes).max() > 0.1
    np.testing.assert_allclose(loss(example, weights, solver=solver)[1], slopes, atol=1e-6)


def test_the_hinge_loss_is_the_worst_shortfall_from_the_hamming_margin():
    for example, labels in draw(4, 5, 0):
        found = list(enumerate_derivations(example.problem(TRUE_WEIGHTS)))
        own = min(energy for energy, other, _ in found if other == labels)
        expected = max(own - energy + 0.5 * np.not_equal(other, labels).sum() for energy, other, _ in found)
        assert gpb.svm_loss(example, TRUE_WEIGHTS, margin=0.5)[0] == pytest.approx(expected)


@pytest.mark.parametrize("method", ["likelihood", "em", "svm"])
def test_each_learner_approaches_the_accuracy_of_the_true_model(method):
    fresh = draw(100, 12, 2)
    fit = gpb.learn([example for example, _ in draw(40, 12, 1)], np.zeros(SIZE), method=method, rounds=8)
    best, untrained = accuracy(TRUE_WEIGHTS, fresh), accuracy(np.zeros(SIZE), fresh)
    assert best > untrained + 0.2
    assert accuracy(fit.weights, fresh) > best - 0.03
    assert fit.objective[-1] < fit.objective[0]
    assert method == "svm" or (np.diff(fit.objective) <= 1e-9).all()


def test_em_and_the_gradient_reach_the_same_optimum():
    examples = [example for example, _ in draw(6, 8, 3)]
    direct, by_em = (gpb.learn(examples, np.zeros(SIZE), method=method) for method in ("likelihood", "em"))
    assert by_em.objective[-1] == pytest.approx(direct.objective[-1], abs=1e-2)


def test_features_may_be_given_as_matrices():
    example = LinearExample(Problem(3, ["a", "b"]), "aab", label=np.tile([[1.0], [0.0]], (3, 1)))
    assert gpb.learn([example], [0.0], l2=0.0).weights == pytest.approx([-np.log(2)], abs=1e-3)


def test_bad_examples_are_explained():
    problem_at = partial(build, np.ones(2))
    with pytest.raises(gpb.ProblemError, match="must be linear"):
        LinearExample.from_function(lambda weights: problem_at(weights**2), "()", size=SIZE)
    with pytest.raises(gpb.ProblemError, match=r"shape \(2, 1\), expected \(6, 1\)"):
        LinearExample(problem_at(TRUE_WEIGHTS), "()", label=np.ones((2, 1)))
    examples = [LinearExample.from_function(problem_at, labels, size=SIZE) for labels in ("()", ")(")]
    for method in ("likelihood", "em", "svm"):
        with pytest.raises(gpb.InfeasibleError, match="example 1: the observed labels have no derivation"):
            gpb.learn(examples, TRUE_WEIGHTS, method=method)
    with pytest.raises(gpb.ProblemError, match="expected 6 numbers"):
        gpb.learn(examples, [0.0])
