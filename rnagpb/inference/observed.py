"""What a record's structure and backbone say in the model's terms. What the model cannot hold is hidden."""

import numpy as np

from rnagpb.geometry.conformers import ANGLES, CONFORMERS, PUCKERS, pucker_of
from rnagpb.gpb.schema import Ints
from rnagpb.inference.constraint import Constraint, representable
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode

CONFORMER_NUMBER = {name: number for number, name in enumerate(CONFORMERS)}


def observed_structure(
    record: Record, start: int = 0, stop: int | None = None, max_span: int | None = None
) -> Constraint:
    """The structure of `record[start:stop]`, where bases with a pair that had to go are hidden."""
    assert record.partners is not None
    codes, given = encode(record.sequence[start:stop]), record.partners[start:stop]
    inside = (given >= start) & (given < start + len(codes))
    if max_span is not None:
        inside &= np.abs(given - start - np.arange(len(codes))) < max_span
    partners = representable(codes, np.where(inside, given - start, -1))
    paired = given >= 0
    if record.paired_other_chain is not None:
        paired |= record.paired_other_chain[start:stop]
    return Constraint.of_structure(partners, hidden=paired & (partners < 0))


def observed_backbone(record: Record) -> tuple[Ints, Ints]:
    """Each residue's conformer and its own pucker, as numbers; -1 where not seen, or in no cluster."""
    conformers = np.array(
        [CONFORMER_NUMBER.get(name, -1) for name in record.conformers or [""] * len(record)]
    )
    conformers[0] = -1
    if record.break_before is not None:
        conformers[record.break_before] = -1
    puckers = np.full(len(record), -1)
    if record.angles is not None:
        puckers = pucker_of(record.angles[:, ANGLES.index("delta")])
    seen = np.flatnonzero(conformers >= 0)
    puckers[seen - 1] = PUCKERS[conformers[seen], 0]
    puckers[seen] = PUCKERS[conformers[seen], 1]
    return conformers, puckers
