"""From whatever a caller gives as a sequence to a clean Record."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.io.source import reject_file_name
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import clean_sequence
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.rna.topology import NICK

_LARGEST_NUMBER = 10**12


def as_record(sequence: Any, keywords: Mapping[str, Any]) -> Record:
    """The whole, clean record, as a circle and with the numbers that `keywords` ask for."""
    record, first = (
        _clean_record(sequence, bool(keywords.get("keep_structure"))),
        keywords.get("first_residue"),
    )
    if first is not None:
        if isinstance(first, bool) or not isinstance(first, Integral) or abs(int(first)) >= _LARGEST_NUMBER:
            raise OptionError(f"first_residue must be a whole number of at most 12 digits, not {first!r}")
        record = replace(record, first_residue=int(first), residue_numbers=None)
    if keywords.get("circular"):
        record = replace(record, circular=True)
    if record.circular and NICK in record.sequence:
        raise InputError("two strands cannot be a circle")
    return record


def _clean_record(sequence: Any, with_structure: bool) -> Record:
    if isinstance(sequence, InputError):  # what `read_records` yields in place of a bad record
        raise sequence
    if isinstance(sequence, Record):
        clean = clean_sequence(sequence.sequence)
        record = sequence if clean == sequence.sequence else replace(sequence, sequence=clean)
        if record.partners is None or len(record.partners) == len(record):
            return record
        if with_structure:
            raise InputError(
                f"the structure has {len(record.partners)} positions and the sequence has {len(record)}"
            )
        return replace(record, partners=None)
    if isinstance(sequence, str):
        reject_file_name(sequence)
        return Record("sequence", clean_sequence(sequence))
    from Bio.Seq import MutableSeq, Seq
    from Bio.SeqRecord import SeqRecord

    if isinstance(sequence, Seq | MutableSeq):
        return _clean_record(str(sequence), with_structure)
    if not isinstance(sequence, SeqRecord):
        raise TypeError(f"a sequence must be a str, Seq, SeqRecord or Record, not {type(sequence).__name__}")
    structure = sequence.letter_annotations.get("secondary_structure") if with_structure else None
    partners = None if structure is None else parse_dot_bracket("".join(structure))
    name = str(sequence.id)
    description = sequence.description.removeprefix(name).strip().replace("<unknown description>", "")
    return _clean_record(Record(name, str(sequence.seq), partners, description), with_structure)


def notice_breaks(record: Record) -> None:
    """Say so if a chain from a coordinate file has gaps, which folding closes."""
    if record.break_before is None:
        return
    breaks = [k for k in np.flatnonzero(record.break_before).tolist() if k not in (0, *record.topology.nicks)]
    if breaks:
        names = record.residue_numbers or record.numbers
        gaps = ", ".join(f"{names[k - 1]} and {names[k]}" for k in breaks[:5]) + ", and more" * (
            len(breaks) > 5
        )
        warnings.warn(
            f"{record.id}: residues are missing between {gaps}, so what is folded is not the real RNA; "
            "give the whole sequence",
            Notice,
            stacklevel=2,
        )
