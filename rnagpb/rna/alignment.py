"""Aligned homologues, and how they look from one record or from their consensus."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice
from rnagpb.rna.sequence import BASES, UNKNOWN, encode

GAP = UNKNOWN + 1  # its code, after those of the letters
MOST_ROWS = 5000  # distinct ones; weighing them takes a time that grows as their square
_NEAR = 0.25  # rows that differ in a smaller share of their columns count partly as copies


@dataclass(frozen=True, eq=False)
class Alignment:
    """Rows of equal length, in upper case with U for T, and with `-` for every kind of gap."""

    id: str
    names: tuple[str, ...]
    rows: tuple[str, ...]
    structure: str | None = None  # the file's own consensus, with a letter for each column

    @cached_property
    def sequences(self) -> tuple[str, ...]:
        """The rows without their gaps."""
        return tuple(row.replace("-", "") for row in self.rows)

    @cached_property
    def _weighted_rows(self) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
        if len(set(map(len, self.rows))) > 1:
            raise InputError(f"the rows of the alignment {self.id} differ in length")
        distinct = sorted({row for row in self.rows if row.strip("-")})
        if not distinct:
            raise InputError(f"the alignment {self.id} holds no bases")
        if len(distinct) > MOST_ROWS:
            message = f"{self.id}: {MOST_ROWS:,} of the {len(distinct):,} distinct rows are used"
            warnings.warn(message, Notice, stacklevel=2)
            distinct = [distinct[k * len(distinct) // MOST_ROWS] for k in range(MOST_ROWS)]
        codes = np.array([_encode_row(row) for row in distinct])
        return codes, _row_weights(codes)

    def seen_from(self, row: int) -> "Homologues":
        """The alignment at the bases of the row with this number."""
        own = _encode_row(self.rows[row])
        codes, weights = self._weighted_rows
        same = np.flatnonzero((codes == own).all(axis=1))
        if not len(same):  # it is not among the rows that are used, so it takes the place of its nearest
            same, codes = (codes == own).sum(axis=1).argmax(keepdims=True), codes.copy()
            codes[same] = own
        return Homologues(codes, weights, np.flatnonzero(own != GAP), int(same[0]))

    def seen_from_consensus(self) -> "Homologues":
        """The alignment at the columns that half of the rows fill, by weight."""
        codes, weights = self._weighted_rows
        columns = np.flatnonzero(weights @ (codes != GAP) >= 0.5 * weights.sum() - 1e-9)
        if not len(columns):
            raise InputError(f"no column of the alignment {self.id} has a base in half of the rows")
        return Homologues(codes, weights, columns)


@dataclass(frozen=True, eq=False)
class Homologues:
    """The distinct rows of an alignment, and the n columns that are the positions of the RNA to fold."""

    rows: NDArray[np.uint8]  # rows x all columns: the codes of `sequence.encode`, or GAP
    weights: NDArray[np.float64]  # by row: 1 for one without near copies, and less for others
    columns: NDArray[np.int64]  # n, rising
    own: int | None = None  # the row that is the RNA itself; None for a consensus

    def __len__(self) -> int:
        return len(self.columns)

    @cached_property
    def shares(self) -> NDArray[np.float64]:
        """The weights, scaled to add up to 1."""
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def codes(self) -> NDArray[np.uint8]:
        """n x rows: what each row has at each position."""
        return np.ascontiguousarray(self.rows[:, self.columns].T)

    @cached_property
    def frequencies(self) -> NDArray[np.float64]:
        """n x 4: the share of the rows with A, C, G and U at each position."""
        return np.column_stack([(self.codes == base) @ self.shares for base in range(UNKNOWN)])

    @property
    def consensus(self) -> str:
        """The commonest base at each position, or N where no row has a known one."""
        letters = np.array(list(BASES))[self.frequencies.argmax(axis=1)]
        return "".join(np.where(self.frequencies.any(axis=1), letters, "N"))

    def cut(self, start: int, stop: int) -> "Homologues":
        """The part from position `start` up to `stop`."""
        columns = self.columns[start:stop]
        return replace(self, rows=self.rows[:, columns[0] : columns[-1] + 1], columns=columns - columns[0])

    def with_bases(self, bases: str, origin: NDArray[np.int64] | None = None) -> "Homologues":
        """The same with other bases in the RNA's own row, as for a mutant.

        `origin` has the present position of each new base, or -1 for an inserted one, which gets a column
        of its own. By default the bases keep their positions.
        """
        if self.own is None:
            raise InputError("a variant needs a row of the alignment, and not its consensus")
        origin = np.arange(len(self)) if origin is None else origin
        inserted = origin < 0
        columns = np.maximum.accumulate(np.where(inserted, -1, self.columns[origin]))  # or the one before
        rows = np.insert(self.rows, columns[inserted] + 1, GAP, axis=1)
        columns += np.cumsum(inserted)
        rows[self.own] = GAP
        rows[self.own, columns] = encode(bases)
        return replace(self, rows=rows, columns=columns)


def _encode_row(row: str) -> NDArray[np.uint8]:
    is_gap = np.frombuffer(row.encode("ascii"), dtype=np.uint8) == ord("-")
    return np.where(is_gap, GAP, encode(row)).astype(np.uint8)


def _row_weights(codes: NDArray[np.uint8]) -> NDArray[np.float64]:
    """1 over each row's number of copies, where a near copy counts as part of one.

    Two rows are compared in the columns that both fill.
    """

    def matches(present: NDArray[np.bool_]) -> NDArray[np.float32]:
        numbers = present.astype(np.float32)
        return numbers @ numbers.T

    shared = matches(codes < UNKNOWN)
    identity = sum(matches(codes == base) for base in range(UNKNOWN)) / np.maximum(shared, 1.0)
    np.fill_diagonal(identity, 1.0)
    return np.asarray(1.0 / np.maximum(1.0 - (1.0 - identity) / _NEAR, 0.0).sum(axis=1, dtype=np.float64))
