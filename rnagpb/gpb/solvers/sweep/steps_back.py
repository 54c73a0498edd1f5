"""List the ways in which a trace can go back by one position, for `beam.py`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bare_kernel, inlined
from rnagpb.gpb._native.vectors import WIDTH, Ring
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.closing import close_interactions, weigh_factors
from rnagpb.gpb.solvers.sweep.plan import Plan
from rnagpb.gpb.solvers.sweep.tables import Chart, Scratch, Weights, span_count
from rnagpb.gpb.solvers.sweep.trace import Traces, list_attaches, list_bridge_closes, list_moves

# A step leaves the cell and lane numbered `place`, reads a label of `label_class` and arrives at `cell`.
# One that ends an interaction has its `rule` and `first`; it arrives inside, in `lane`, and goes on from
# `gate` once the inside is done. Other steps have rule -1, and keep their lane.
# `regret` is how much the best derivation that takes this step costs more than the best that takes any.
_NUMBERS = ("place", "label_class", "cell", "lane", "rule", "first", "gate")
STEP = np.dtype([("regret", np.float64), *((name, np.int32) for name in _NUMBERS)], align=True)


@inlined
def _least(values: Floats, count: int) -> float:
    least = np.inf
    for number in range(count):
        least = min(least, values[number])
    return least


@inlined
def _add_step(
    steps: NDArray[Any], count: int, place: int, regret: float, label_class: int, cell: int, lane: int
) -> Any:
    """Write step number `count`. Those beyond the end of `steps` land on its last."""
    step = steps[min(count, len(steps) - 1)]
    step.place, step.regret, step.label_class = place, regret, label_class
    step.cell, step.lane, step.rule = cell, lane, -1
    return step


@bare_kernel
def list_steps(
    ring: Ring,
    plan: Plan,
    weights: Weights,
    chart: Chart,
    scratch: Scratch,
    options: Traces,
    closes: Traces,
    at: int,
    cells: Ints,
    lanes: Ints,
    slack: Floats,
    steps: NDArray[Any],
) -> int:
    """Fill `steps` with the steps back over position `at` from each of `cells` and `lanes`, in that order.

    Only those with a finite regret of at most that place's `slack` are listed. `options` and `closes` lend
    their room for alternatives. Returns the number of steps, which may be more than fit.
    """
    run_count, count = close_interactions(ring, plan, weights, chart, scratch, at)[0], 0
    for place in range(len(cells)):
        cell, lane = cells[place], lanes[place]
        move_count = list_moves(ring, plan, weights, chart, options, cell, at, lane)
        option_count = list_attaches(
            ring, plan, chart, scratch, options, cell, lane, span_count(weights, at), move_count
        )
        least = _least(options.options, option_count)
        for option in range(option_count):
            regret = options.options[option] - least
            if regret > slack[place] or regret == np.inf:
                continue
            if option < move_count:
                move = plan.moves_in[options.meanings[option]]
                _add_step(steps, count, place, regret, move.label_class, move.source, lane)
                count += 1
                continue
            number, span = divmod(options.meanings[option], scratch.stride)
            attach, first = plan.attaches[number], scratch.first[span]
            weigh_factors(ring, plan, weights, scratch, at, span & -WIDTH)
            close_count = list_bridge_closes(ring, chart, scratch, closes, run_count, attach.bridge, span)
            least_close = _least(closes.options, close_count)
            for listed in range(close_count):
                both = regret + (closes.options[listed] - least_close)
                if both <= slack[place] and both < np.inf:
                    close = plan.closes[closes.meanings[listed]]
                    inside = first + close.left_length
                    step = _add_step(steps, count, place, both, close.label_class, close.slot, inside)
                    step.rule, step.first, step.gate = close.rule, first, attach.gate
                    count += 1
    return count
