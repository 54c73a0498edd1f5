"""Show how near the sweep's cubic step comes to this processor's limit.

python scripts/benchmark_kernel.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from rnagpb import gpb

_MATRIX_SIDE = 1500


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(4):  # the first may compile
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def blas_rate() -> float:
    """Multiply-adds a second in a product of matrices of doubles, which is the most that a core does."""
    matrix = np.ones((_MATRIX_SIDE, _MATRIX_SIDE))
    return _MATRIX_SIDE**3 / least_time(lambda: matrix @ matrix)


def main() -> None:
    threadpool_limits(1)
    limit = blas_rate()
    print(f"BLAS: {limit / 1e9:.1f} G multiply-adds a second")
    print("| Positions | Minimum, G a second | Marginals, G a second |\n|---|---|---|")
    for length in (1000, 2000, 4000):
        # With one label and one rule, the n^3 / 6 steps of attaching are nearly all of the work. Marginals
        # take them four times: forwards, forwards again for each tile, and back for each of two factors.
        problem = gpb.Problem(length, "a", (), gpb.InteractionGrammar([gpb.Rule("a", "a", 1.0)]))
        cells = [f"{length:,}"]
        for passes, work in ((1, gpb.solve), (4, partial(gpb.marginals, span_values=False))):
            rate = passes * length**3 / 6 / least_time(partial(work, problem, solver="sweep"))
            cells.append(f"{rate / 1e9:.1f} ({rate / limit:.0%})")
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
