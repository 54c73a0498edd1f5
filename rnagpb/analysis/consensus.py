"""One structure for an alignment, with a position for each of its columns."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rnagpb.errors import InputError
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.alignment import covariation
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.fold import Fold
from rnagpb.rna.alignment import GAP, Alignment
from rnagpb.rna.evidence import FREE, UNPAIRED
from rnagpb.rna.record import Record, partner_numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class ConsensusFold(Record):
    """`sequence` has each column's commonest base, or `-` where under half of the rows have one.

    Those columns are not folded, so they are unpaired, and their `partner_probability` is NaN.
    """

    alignment: Alignment  # the rows, with this structure
    covariation: Floats  # of each column's pair, from 0 to 2; NaN where it is unpaired
    occupancy: Floats  # the share of the rows, by weight, that have a base in the column
    pair_covariation: Floats  # of each pair of `pair_list`
    log_z: float

    @classmethod
    def of(cls, alignment: Alignment, every: Ensemble, columns: Ints) -> Self:
        """Fold the `columns` that are well filled. `every` has the evidence by column, and is not solved."""
        record, homologues = every.record, every.evidence.homologues
        assert homologues is not None
        fold, n = _fold_columns(every, columns), len(record)

        def by_column(values: Any, elsewhere: Any) -> Any:
            spread = np.full(n, elsewhere)
            spread[columns] = values
            return spread

        first, last, probability = fold.pair_list
        partners = by_column(np.where(fold.partners >= 0, columns[fold.partners], -1), -1)
        consensus = Record(record.id, "".join(by_column(list(fold.bases), "-")), partners)
        return cls(
            record.id,
            consensus.sequence,
            partners,
            first_residue=record.first_residue,
            pair_list=(columns[first], columns[last], probability),
            partner_probability=by_column(fold.partner_probability, np.nan),
            alignment=replace(alignment, structure=consensus.structure),
            covariation=by_column(fold.covariation, np.nan),
            occupancy=(homologues.codes != GAP) @ homologues.shares,
            pair_covariation=covariation(homologues, columns[first], columns[last]),
            log_z=fold.log_z,
        )

    def columns(self, *, elements: bool = False) -> dict[str, Any]:
        """The columns of its table that follow `base`."""
        assert self.partners is not None
        return {"partner": partner_numbers(self.partners, self.first_residue), **self._by_column()}

    def fields(self, *, elements: bool = False) -> dict[str, Any]:
        """The keys of its JSON object that follow the sequence and the pairs."""
        rest = {"pair_probabilities": self.pair_list, "log_z": self.log_z, "rows": len(self.alignment.rows)}
        return self._by_column() | rest

    def _by_column(self) -> dict[str, Any]:
        return {
            "pair_probability": self.partner_probability,
            "covariation": self.covariation,
            "occupancy": self.occupancy,
        }


def _fold_columns(every: Ensemble, columns: Ints) -> Fold:
    record, evidence = every.record, every.evidence
    if evidence.limits is not None:
        must_pair = np.flatnonzero(~np.isin(evidence.limits.marks, [FREE, UNPAIRED]))
        if len(thin := np.setdiff1d(must_pair, columns)):
            number = record.numbers[thin[0]]
            raise InputError(f"column {number} cannot be paired, as under half of the rows have a base there")
    assert evidence.homologues is not None
    homologues = replace(evidence.homologues, columns=evidence.homologues.columns[columns])
    kept, evidence = Record(record.id, homologues.consensus), evidence.take(columns)
    max_span = min(every.max_span, len(kept))
    fold = Fold(
        type(every)(kept, every.model, every.options, replace(evidence, homologues=homologues), max_span)
    )
    try:
        fold.partners  # noqa: B018 - evidence that cannot hold shows here, by the numbers of `kept`
    except InputError as error:
        numbers = record.numbers[columns]
        message = re.sub(r"position (\d+)", lambda found: f"column {numbers[int(found[1]) - 1]}", str(error))
        raise InputError(message) from None
    return fold
