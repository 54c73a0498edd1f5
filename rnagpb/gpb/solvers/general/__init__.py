"""The paper's Algorithm 1: any weighted context-free grammar, with patterns."""

import numpy as np

from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Marginals, Solution
from rnagpb.gpb.solvers.general.chart import Chart
from rnagpb.gpb.solvers.general.trace import Tracer

__all__ = ["log_partition", "marginals", "minimise", "sample"]


def minimise(problem: Problem) -> Solution:
    chart = Chart(problem, summed=False)
    return Solution(np.inf) if chart.total == np.inf else Tracer(chart).solution()


def log_partition(problem: Problem) -> float:
    return -Chart(problem, summed=True).total


def marginals(problem: Problem, *, by_rule: bool = False) -> Marginals:
    return Chart(problem, summed=True, outside=True).marginals(by_rule=by_rule)


def sample(problem: Problem, count: int, rng: np.random.Generator) -> list[Solution]:
    chart = Chart(problem, summed=True)
    if chart.total == np.inf:
        raise InfeasibleError
    tracer = Tracer(chart, rng)
    return [tracer.solution() for _ in range(count)]
