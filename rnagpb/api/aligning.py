"""One structure for an alignment: the function behind `rnagpb consensus`."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from rnagpb.analysis.consensus import ConsensusFold
from rnagpb.api.models import FilePath
from rnagpb.api.request import EnsembleKeywords, prepare
from rnagpb.errors import InputError, OptionError
from rnagpb.inference.alignment import rows_can_pair
from rnagpb.io.alignments import read_alignments
from rnagpb.rna.alignment import Alignment, Homologues
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import GAPS, clean_sequence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

NOT_FOR_A_CONSENSUS = ("alignment", "circular", "input_constraints", "keep_structure")


class Consensus(ConsensusFold):
    """The structure of an alignment. Arrays have a row for each column, and positions count from 0."""

    def plot(self, **options: Any) -> "Axes":
        """An arc diagram with the covariation. The keywords are those of `rnagpb.plot.arc_diagram`."""
        from rnagpb.plot import arc_diagram

        return arc_diagram(self, **options)

    def to_dataframe(self) -> "DataFrame":
        """A row for each column of the alignment, as in the tsv format."""
        from pandas import DataFrame

        return DataFrame(
            {"id": self.id, "position": self.numbers, "base": list(self.bases), **self.columns()}
        )

    def __repr__(self) -> str:
        return f"<Consensus {self.id!r}, {len(self.alignment.rows)} rows of {len(self)} columns>"


_GAP = re.compile(f"[{re.escape(GAPS)}]")


def consensus(
    source: FilePath | Alignment | Iterable[Any],
    *,
    decode: str = "mea",
    gamma: float | None = None,
    exact: bool = False,
    **keywords: Unpack[EnsembleKeywords],
) -> Consensus:
    """Predict the structure that aligned homologues share. The alignment's own structure is never read.

    Args:
        source: A file with one alignment, an Alignment from `rnagpb.io.read_alignments`, a Biopython
            MultipleSeqAlignment, or a list of aligned strings.
        decode: As for `predict`, like `gamma` and `exact`.
        keywords: Those of `predict`, such as `pseudoknots`. Positions are columns, and a constraint or a
            profile has an entry for each column.

    >>> consensus(["GGCACUUCGGUGCC", "GCGACUUCGGUCGC", "GCCAGUU-GCUGGC"]).structure
    '(((((....)))))'
    """
    given: dict[str, Any] = dict(keywords)
    for name in NOT_FOR_A_CONSENSUS:
        if given.pop(name, None):
            raise OptionError(f"{name} cannot apply to a consensus")
    alignment = _as_alignment(source)
    homologues, whole = alignment.seen_from_consensus(), record_of_columns(alignment)
    given["alignment"] = whole.homologues
    record, every = prepare(whole, given, exact, decode=decode, gamma=gamma)

    first_residue = given.get("first_residue")
    start = record.first_residue - (1 if first_residue is None else first_residue)
    stop = start + len(record)
    columns = homologues.columns[(start <= homologues.columns) & (homologues.columns < stop)] - start
    if not len(columns):
        raise InputError("no column of the region has a base in half of the rows")
    return Consensus.of(
        replace(alignment, rows=tuple(row[start:stop] for row in alignment.rows)), every, columns
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Columns(Record):
    homologues: Homologues

    def can_pair(self, first: NDArray[np.int64], last: NDArray[np.int64]) -> NDArray[np.bool_]:
        """The rows decide, since the commonest bases of two covarying columns need not match."""
        return rows_can_pair(self.homologues, first, last)


def record_of_columns(alignment: Alignment) -> _Columns:
    """The record to which evidence by column applies: the commonest base of every column, or N."""
    homologues = alignment.seen_from_consensus()
    every = replace(homologues, columns=np.arange(homologues.rows.shape[1]))
    return _Columns(alignment.id, every.consensus, homologues=every)


def _as_alignment(source: Any) -> Alignment:
    if isinstance(source, str | os.PathLike):
        source, *more = islice(read_alignments(source), 2)
        if more:
            raise InputError("the file has several alignments; pass each of rnagpb.io.read_alignments(path)")
    if isinstance(source, InputError):  # what `read_alignments` yields in place of a bad one
        raise source
    if isinstance(source, Alignment):
        return source
    named = (
        source.items() if isinstance(source, Mapping) else ((getattr(row, "id", ""), row) for row in source)
    )
    names, rows = [], []
    for number, (name, row) in enumerate(named, 1):
        names.append(str(name or f"row_{number}"))
        letters = str(getattr(row, "seq", row))
        try:
            bases = clean_sequence(letters.translate(str.maketrans(GAPS, "N" * len(GAPS))))
        except InputError as error:
            raise InputError(f"row {names[-1]}: {error}") from None
        if len(bases) != len(letters) or not bases.isalpha():
            raise InputError(f"row {names[-1]} must be one strand, with a letter or a gap for each column")
        row_letters = list(bases)
        for gap in _GAP.finditer(letters):
            row_letters[gap.start()] = "-"
        rows.append("".join(row_letters))
    return Alignment("alignment", tuple(names), tuple(rows))
