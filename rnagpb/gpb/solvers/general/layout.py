"""Where each message M_A(source, target) is stored.

A symbol has one block per span. Its rows and columns are only those nodes whose edges read labels that can
stand at that end of the symbol.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.gpb.automata.lattice import SHORTEN, Lattice
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.general.normal_form import NormalForm, Rules

WHAT = "the general solver"


class Layout(NamedTuple):
    starts: Ints  # as in the lattice
    boundary: Ints
    row: NDArray[np.int32]  # symbols x nodes: the place in a block, or -1
    column: NDArray[np.int32]
    height: Ints  # symbols x boundaries
    width: Ints
    block: Ints  # symbols x start x stop: where the block begins


def plan_layout(form: NormalForm, lattice: Lattice, *, copies: int) -> tuple[Layout, int]:
    """The layout and the number of messages, if `copies` of them fit in memory."""
    symbols, classes = form.matches.shape
    nodes, boundaries = len(lattice.boundary), len(lattice.starts) - 1
    indexes = 8.0 * symbols * boundaries**2 + 32.0 * symbols * nodes + 8.0 * classes * nodes
    require_memory(indexes, WHAT, SHORTEN)
    entering, leaving = np.zeros((2, classes + 1, nodes), dtype=np.float32)
    entering[lattice.label_class, lattice.target] = entering[-1, 0] = 1.0
    leaving[lattice.label_class, np.repeat(np.arange(nodes), np.diff(lattice.offsets))] = 1.0
    leaving[-1, lattice.starts[-2] :] = 1.0
    places, sizes = [], []
    for before, after in (form.neighbours[:2], form.neighbours[2:]):
        kept = (before @ entering > 0) & (after @ leaving > 0)
        counted = np.zeros((symbols, nodes + 1), dtype=np.int64)
        np.cumsum(kept, axis=1, out=counted[:, 1:])
        place = counted[:, :-1] - counted[:, lattice.starts[lattice.boundary]]
        places.append(np.ascontiguousarray(np.where(kept, place, -1), dtype=np.int32))
        sizes.append(np.ascontiguousarray(np.diff(counted[:, lattice.starts])))
    block = np.empty((symbols, boundaries, boundaries), dtype=np.int64)
    layout = Layout(lattice.starts, lattice.boundary, places[0], places[1], sizes[0], sizes[1], block)
    size = _count_messages(form.rules, layout)
    require_memory(indexes + 8.0 * copies * size, WHAT, SHORTEN)
    _place_blocks(form.rules, layout)
    return layout, size


def _count_messages(rules: Rules, layout: Layout) -> int:
    boundaries = layout.width.shape[1]
    before = np.pad(np.cumsum(layout.width, axis=1), ((0, 0), (1, 0)))
    low, high = (
        np.minimum(np.arange(boundaries) + k[:, None], boundaries)
        for k in (rules.shortest, rules.longest + 1)
    )
    columns = np.take_along_axis(before, high, axis=1) - np.take_along_axis(before, low, axis=1)
    return int((layout.height * columns).sum())


@kernel
def _place_blocks(rules: Rules, layout: Layout) -> None:
    symbols, boundaries = layout.width.shape
    size = 0
    for symbol in range(symbols):
        for start in range(boundaries):
            for stop in range(
                start + rules.shortest[symbol], min(start + rules.longest[symbol] + 1, boundaries)
            ):
                layout.block[symbol, start, stop] = size
                size += layout.height[symbol, start] * layout.width[symbol, stop]


@inlined
def cell(layout: Layout, symbol: int, source: int, target: int) -> int:
    """The place of a message that is stored."""
    stop = layout.boundary[target]
    within = layout.row[symbol, source] * layout.width[symbol, stop] + layout.column[symbol, target]
    return layout.block[symbol, layout.boundary[source], stop] + within


@inlined
def is_stored(rules: Rules, layout: Layout, symbol: int, source: int, target: int) -> bool:
    fits = (
        rules.shortest[symbol] <= layout.boundary[target] - layout.boundary[source] <= rules.longest[symbol]
    )
    return fits and layout.row[symbol, source] >= 0 and layout.column[symbol, target] >= 0


@kernel
def shared_nodes(one: NDArray[np.int32], other: NDArray[np.int32], begin: int, end: int) -> Ints:
    """The nodes from `begin` to `end` that have a place in both of two symbols' rows or columns."""
    nodes, count = np.empty(max(end - begin, 0), np.int64), 0
    for node in range(begin, end):
        if one[node] >= 0 and other[node] >= 0:
            nodes[count] = node
            count += 1
    return nodes[:count]


@kernel
def gather(layout: Layout, values: Floats, symbol: int, ends: Ints, others: Ints, from_ends: bool) -> Floats:
    """A symbol's values as ends x others, where `ends` are the sources if `from_ends`, else the targets."""
    panel = np.empty((len(ends), len(others)))
    for b in range(len(others)):
        for a in range(len(ends)):
            source, target = (ends[a], others[b]) if from_ends else (others[b], ends[a])
            panel[a, b] = values[cell(layout, symbol, source, target)]
    return panel
