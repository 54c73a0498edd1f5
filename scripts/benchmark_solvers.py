"""CPU time of the engine's solvers, as ratios measured in one run."""

import argparse
import itertools
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rnagpb import gpb

SHORT, LONG = 100_000, 1_000_000


def make_problem(n: int, *, rules: bool = True, table: bool = False) -> gpb.Problem:
    """Two labels, all patterns of length 4, and the rule 11 S 11 at depth 1."""
    rng = np.random.default_rng(0)
    patterns = [gpb.Pattern(word, rng.random(n - 3)) for word in itertools.product("01", repeat=4)]
    cost = rng.uniform(-1, 1, (n, n)) if table else gpb.Separable(*rng.uniform(-0.5, 0.5, (2, n)))
    grammar = gpb.InteractionGrammar([gpb.Rule("11", "11", cost)], depth=1) if rules else None
    return gpb.Problem(n, ["0", "1"], patterns, grammar)


def seconds(tasks: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The median CPU time of each task. They take turns, so that a busy machine slows them alike."""
    times = np.empty((1 + repeats, len(tasks)))
    for turn, (number, task) in itertools.product(range(1 + repeats), enumerate(tasks)):
        began = time.process_time()
        task()
        times[turn, number] = time.process_time() - began
    return np.median(times[1:], axis=0).tolist()  # the first turn compiles


def growth(repeats: int) -> None:
    print(f"{'linear solver':<32}{SHORT:>12,}{LONG:>12,}{'ratio':>8}")
    tasks = {"minimum": gpb.solve, "log Z": gpb.log_partition, "sample": partial(gpb.sample, count=1, seed=0)}
    for rules, kind in ((True, "depth 1"), (False, "no rules")):
        problems = [make_problem(n, rules=rules) for n in (SHORT, LONG)]
        for name, task in (tasks if rules else tasks | {"marginals": gpb.marginals}).items():
            one_short, one_long = (partial(task, problem, solver="linear") for problem in problems)
            *shorts, long = seconds([one_short] * (LONG // SHORT) + [one_long], repeats)
            short = np.mean(shorts)
            print(f"{f'{kind}, {name}':<32}{short:>11.3f}s{long:>11.3f}s{long / short:>8.1f}")


def rivals(repeats: int) -> None:
    print("\nminimum at depth 1: the time under auto, and each solver's as a multiple of it")
    for n, table in itertools.product((30, 200, 2000), (False, True)):
        problem = make_problem(n, table=table)
        solvers = [
            name for name in gpb.applicable_solvers(problem) if n < 2000 or name not in ("general", "layered")
        ]
        times = seconds([partial(gpb.solve, problem, solver=name) for name in solvers], repeats)
        ratios = ", ".join(
            f"{name} {spent / times[0]:.1f}" for name, spent in zip(solvers, times, strict=True)
        )
        print(f"n = {n:<5}{'table' if table else 'separable':<10}{1000 * times[0]:>8.2f} ms: {ratios}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    growth(repeats)
    rivals(repeats)


if __name__ == "__main__":
    main()
