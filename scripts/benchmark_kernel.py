"""Show that the sweep's cubic step uses vector instructions, and how near it comes to this machine's limit.

python scripts/benchmark_kernel.py
"""

import re
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from rnagpb.gpb import InteractionGrammar, Problem, Rule
from rnagpb.gpb._native.vectors import MinPlus, Ring, SumProduct
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import step_costs
from rnagpb.gpb.solvers.sweep.forward import fill_columns
from rnagpb.gpb.solvers.sweep.passes import Sweep

RINGS = (MinPlus(), SumProduct())
ARITHMETIC = re.compile(
    r"^\s+(v?(?:fmadd\d*|mul|add|min)[sp]d|f(?:mla|mul|add|minnm))\s.*?([xyz]mm|\.2d|$)", re.MULTILINE
)


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def blas_rate(doubles: int) -> float:
    """Multiply-adds a second in a matrix-vector product, which like the cubic step reads each number once."""
    matrix, vector = np.ones((doubles // 512, 512)), np.ones(doubles // 512)
    repeats = max(int(2e8 / doubles), 1)
    return repeats * matrix.size / least_time(lambda: [vector @ matrix for _ in range(repeats)])


def instructions(sweep: Sweep) -> Counter[str]:
    """The arithmetic in the forward kernel, which is compiled afresh because a cache keeps no assembly."""
    arguments = (sweep.ring, sweep.plan, sweep.weights, sweep.chart, sweep.scratch, 0, 0, False)
    kernel = numba.njit(_nrt=False, error_model="numpy")(fill_columns.py_func)
    kernel.compile(tuple(map(numba.typeof, arguments)))
    found = ARITHMETIC.findall(kernel.inspect_asm(kernel.signatures[0]))
    return Counter(f"{re.sub(r'[0-9]', '', name)} {register}" for name, register in found)


def forward_pass(length: int, ring: Ring) -> Callable[[], Sweep]:
    """One label and one rule, so that the n^3 / 6 operations of attaching are nearly all of the work."""
    problem = Problem(length, "a", (), InteractionGrammar([Rule("a", "a", 1.0)]))
    return partial(
        Sweep, problem, step_costs(automaton_of(problem.schema), problem.costs, summed=False), ring
    )


def main() -> None:
    threadpool_limits(1)
    for ring in RINGS:
        print(f"{type(ring).__name__}: {dict(instructions(forward_pass(10, ring)()).most_common())}")
    print(
        "| Positions | Table | Semiring | Sweep, G operations/s | BLAS on as much memory | Share |\n"
        + "|---" * 6
        + "|"
    )
    for length in (1000, 2000, 4000):
        limit, size = blas_rate(length**2 // 2), f"{4 * length**2 / 1e6:.0f} MB"
        for ring in RINGS:
            rate = length**3 / 6 / least_time(forward_pass(length, ring))
            rates = f"{rate / 1e9:.1f} | {limit / 1e9:.1f} | {rate / limit:.0%}"
            print(f"| {length:,} | {size} | {type(ring).__name__} | {rates} |")


if __name__ == "__main__":
    main()
