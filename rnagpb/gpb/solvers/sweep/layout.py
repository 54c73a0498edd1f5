"""Where one sweep keeps its numbers, which all lie in one pool.

Singles and gates last throughout, and so do whole columns while they take little room. After that, only one
column in each block lasts, and the passes that go backwards fill the block again from it. Attached slots
last for as long as they fit, so that the cubic step is not repeated.
"""

from typing import NamedTuple

from rnagpb.gpb._native.vectors import WIDTH
from rnagpb.gpb.solvers.sweep.plan import Plan

# In doubles. Fresh memory is slow, so a large chart reuses one small block.
WHOLE_CHART, SMALL_BLOCK, MOST_ATTACHED = 3_000_000, 500_000, 50_000_000
GATES, LASTING, ATTACHED, BLOCK = range(4)  # the areas, in the pool's order
BLOCK_USED = 4  # beside the areas' ends: how much of the block a replay from the last lasting column fills


class Layout(NamedTuple):
    """Upper bounds, in doubles. The pool begins with a vector of zeros, and has a margin at both ends."""

    width: int  # of a vector of lanes
    column: int  # all the slots' vectors
    singles: int  # where they start, as do the next four
    gates: int
    lasting: int
    attached: int
    block: int
    whole_end: int  # the end of the columns that last because the chart is still small
    block_size: int
    size: int


def layout_of(plan: Plan, length: int, lane_count: float, widest: int) -> Layout:
    """Given the sources alive in all columns together, and in the widest."""
    width, lanes = whole_vectors(widest) + 2 * WIDTH, whole_vectors(lane_count) + 2 * WIDTH * (length + 1)
    slot_count = plan.slots_end - plan.single_count
    column, every = slot_count * width, slot_count * lanes
    if every <= WHOLE_CHART:
        whole, checkpoints, attached_size, block_size = every + column, 0, 0, 0
    else:
        whole, between = WHOLE_CHART, whole_vectors(max(SMALL_BLOCK, (every * column) ** 0.5))
        checkpoints, block_size = (every // between + 1) * column, between + 2 * column
        attached_size = min((plan.attached_end - plan.single_count) * lanes + column, MOST_ATTACHED)
    gates = width + whole_vectors(plan.single_count) * (length + 1)
    lasting = gates + (len(plan.cells) - plan.slots_end) * lanes
    attached = lasting + whole + checkpoints
    block = attached + attached_size
    return Layout(
        width,
        column,
        width,
        gates,
        lasting,
        attached,
        block,
        lasting + whole,
        block_size,
        block + block_size + width,
    )


def bytes_needed(plan: Plan, length: int, layout: Layout, *, reverse: bool) -> float:
    extents = 2 * (len(plan.cells) - plan.single_count) * (length + 1)
    scratch = (len(plan.outer) + 5 * plan.most_attaches) * layout.width + 2 * WIDTH * len(plan.closes)
    return 8.0 * (layout.size + extents + scratch + reverse * (layout.lasting + 2 * layout.column + scratch))


def whole_vectors(size: float) -> int:
    return (int(size) + WIDTH - 1) & -WIDTH
