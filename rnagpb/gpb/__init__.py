"""Grammatical pattern-based CRFs (Takhanov and Kolmogorov): patterns plus a grammar, on any labels.

>>> from rnagpb.gpb import InteractionGrammar, Pattern, Problem, Rule, solve
>>> grammar = InteractionGrammar([Rule("a", "b", -1.0)])
>>> solve(Problem(4, ["a", "b"], [Pattern("aa", -0.5)], grammar)).labels
('a', 'a', 'b', 'b')
"""

from typing import TYPE_CHECKING

from rnagpb._lazy import lazy_exports
from rnagpb.gpb.errors import (
    DivergenceError,
    InfeasibleError,
    NotApplicableError,
    ProblemError,
    TooLargeError,
)

# Not lazy: a later import of the module `solve` would hide the function of that name.
from rnagpb.gpb.solve import SOLVERS, applicable_solvers, log_partition, marginals, sample, solve

if TYPE_CHECKING:
    from rnagpb.gpb.grammar import (
        ContextFreeGrammar,
        InteractionGrammar,
        Pattern,
        Production,
        Rule,
        Separable,
    )
    from rnagpb.gpb.labeling import log_probability, parse, restrict
    from rnagpb.gpb.learning import Example, em_loss, expected_counts, likelihood_loss, svm_loss
    from rnagpb.gpb.linear_example import LinearExample
    from rnagpb.gpb.problem import Problem
    from rnagpb.gpb.problem_file import problem_from_dict, read_problems, solution_to_dict
    from rnagpb.gpb.results import Interaction, Marginals, Solution
    from rnagpb.gpb.schema import Costs, Counts, RuleShape, Schema, Spans
    from rnagpb.gpb.scoring import counts, energy
    from rnagpb.gpb.training import Fit, learn

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "grammar": ["ContextFreeGrammar", "InteractionGrammar", "Pattern", "Production", "Rule", "Separable"],
        "labeling": ["log_probability", "parse", "restrict"],
        "learning": ["Example", "em_loss", "expected_counts", "likelihood_loss", "svm_loss"],
        "linear_example": ["LinearExample"],
        "problem": ["Problem"],
        "problem_file": ["problem_from_dict", "read_problems", "solution_to_dict"],
        "results": ["Interaction", "Marginals", "Solution"],
        "schema": ["Costs", "Counts", "RuleShape", "Schema", "Spans"],
        "scoring": ["counts", "energy"],
        "training": ["Fit", "learn"],
    },
)

__all__ = [
    "SOLVERS",
    "ContextFreeGrammar",
    "Costs",
    "Counts",
    "DivergenceError",
    "Example",
    "Fit",
    "InfeasibleError",
    "Interaction",
    "InteractionGrammar",
    "LinearExample",
    "Marginals",
    "NotApplicableError",
    "Pattern",
    "Problem",
    "ProblemError",
    "Production",
    "Rule",
    "RuleShape",
    "Schema",
    "Separable",
    "Solution",
    "Spans",
    "TooLargeError",
    "applicable_solvers",
    "counts",
    "em_loss",
    "energy",
    "expected_counts",
    "learn",
    "likelihood_loss",
    "log_partition",
    "log_probability",
    "marginals",
    "parse",
    "problem_from_dict",
    "read_problems",
    "restrict",
    "sample",
    "solution_to_dict",
    "solve",
    "svm_loss",
]
