"""Known motifs, such as a T-loop or a kink-turn, as a kernel machine over windows of sequence.

A network that is small enough to generalise cannot also remember them. Each *support* is a window, a role
and a conformer with a weight. It adds to that conformer's weight wherever the window and the role are
alike, and adds next to nothing in a new family.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.backbone.motif_search import KernelShape, Search, find_alike, pack_windows, search_of
from rnagpb.model.backbone.rows import row, row_of, row_sum, set_row
from rnagpb.model.backbone.vocabulary import COLUMNS, SHARED, Vocabulary
from rnagpb.model.pairs.roles import FAMILY_OF, IS_PAIRED

_SHARED_ROWS = np.eye(len(COLUMNS), dtype=np.float32)[-SHARED:]


@dataclass(frozen=True, eq=False)
class MotifKernel:
    window: Ints
    role: Ints
    conformer: Ints
    weight: Floats
    shape: KernelShape

    @classmethod
    def empty(cls) -> "MotifKernel":
        none = np.empty(0, dtype=np.int64)
        return cls(none, none, none, np.empty(0), KernelShape())

    @cached_property
    def _family_likeness(self) -> NDArray[np.float32]:
        shape, paired = self.shape, np.bincount(FAMILY_OF, IS_PAIRED) > 0
        cost = shape.other_role + shape.other_family * (1 - np.eye(len(paired)))
        return np.exp(-cost - shape.other_pairing * (paired[:, None] != paired), dtype=np.float32)

    @cached_property
    def _search(self) -> Search:
        return search_of(self.window, self.role, self.conformer, self.weight, self.shape)

    def add_weights(
        self, codes: Ints, offsets: Ints, role: Ints, vocabulary: Vocabulary, weight: NDArray[np.float32]
    ) -> None:
        """Add to the entries x columns `weight`. Entries `offsets[i]:offsets[i + 1]` are at position i."""
        columns, tables = (vocabulary.column_of, vocabulary.feeds), (self._search, self._family_likeness)
        _add_weights(pack_windows(codes), codes, offsets, role, FAMILY_OF, *columns, *tables, weight)


@inlined
def _as_columns(by_conformer: Any, feeds: NDArray[np.float32], cell: int) -> Any:
    """Sum a row by conformer into the columns of one letter and family."""
    columns = by_conformer * row(feeds, cell * (1 + SHARED))
    for shared in range(SHARED):
        summed = row_sum(by_conformer * row(feeds, cell * (1 + SHARED) + 1 + shared))
        columns = columns + row_of(summed) * row(_SHARED_ROWS, shared)
    return columns


@kernel
def _add_weights(
    windows: Ints,
    codes: Ints,
    offsets: Ints,
    role: Ints,
    family_of: Ints,
    column_of: Ints,
    feeds: NDArray[np.float32],
    search: Search,
    family_likeness: NDArray[np.float32],
    weight: NDArray[np.float32],
) -> None:
    family_count, most = len(family_likeness), len(search.windows)
    own = np.empty((family_count, weight.shape[1]), np.float32)  # the supports of each family, by conformer
    added = np.empty((family_count, weight.shape[1]), np.float32)  # to each family's entries, by column
    entry_of, done_at = np.zeros(len(family_of), np.int64), np.zeros(family_count, np.int64)
    places, values = np.empty(most, np.int64), np.empty(most, np.float32)
    for i in range(len(codes)):
        start, stop = offsets[i], offsets[i + 1]
        if start == stop:
            continue
        for source in range(family_count):
            set_row(own, source, row_of(0.0))
        for entry in range(start, stop):
            entry_of[role[entry]] = entry + 1
        hits = find_alike(windows[i], windows[min(i + 1, len(codes) - 1)], search, places, values)
        for hit in range(hits):
            support = search.supports[np.uint64(places[hit])]
            family, match = np.uint64(family_of[support.role]), entry_of[support.role] - 1
            own[family, support.conformer] += values[hit]
            # The same role gets more. Adding nothing is faster than a branch.
            extra = (np.float32(1.0) - family_likeness[family, family]) * np.float32(match >= start)
            column = np.uint64(column_of[codes[i], family, support.conformer])
            weight[np.uint64(max(match, start)), column] += extra * values[hit]
        for entry in range(start, stop):
            target = family_of[role[entry]]
            if done_at[target] <= i:
                done_at[target], mixed = i + 1, row_of(0.0)
                for source in range(family_count):
                    mixed = mixed + row_of(family_likeness[target, source]) * row(own, source)
                set_row(added, target, _as_columns(mixed, feeds, codes[i] * family_count + target))
            set_row(weight, entry, row(weight, entry) + row(added, target))
