"""The user's own numbers: ranges as they are typed, and the part of a record that one names."""

import re
from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, OptionError
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.record import Record
from rnagpb.rna.topology import Topology

# Text holds the user's numbers, as in "7,9-12". Whole numbers are positions from 0, as in every array.
Positions = str | int | Iterable[str | int]
Region = str | tuple[int, int]

_RANGE = re.compile(r"(-?\d{1,12})(?:\s*(?:-|:|\.\.|\u2013)\s*(-?\d{1,12}))?")
_BY_POSITION = (
    *("conformers", "angles", "suiteness", "break_before"),
    *("paired_other_chain", "residue_numbers", "residue_names"),
    *("partner_probability", "conformer_probability", "conformer_probabilities", "syn_probability"),
)


def parse_region(text: str) -> tuple[int, int]:
    """The first and the last number of a range.

    >>> parse_region("120-135"), parse_region("-20--5")
    ((120, 135), (-20, -5))
    """
    match = _RANGE.fullmatch(text.strip())
    if not match or match[2] is None or int(match[1]) > int(match[2]):
        raise OptionError(f"a region must be two positions in order, like 10-80, not {text!r}")
    return int(match[1]), int(match[2])


def parse_ranges(text: str) -> list[tuple[int, int]]:
    """The first and the last number of each item of a list.

    >>> parse_ranges("7,9-12")
    [(7, 7), (9, 12)]
    """
    ranges = []
    for item in text.split(","):
        match = _RANGE.fullmatch(item.strip())
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise OptionError(f"positions must be numbers or rising ranges, like 7,9-12, not {text!r}")
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return ranges


def position_of(number: int, molecule: Molecule, what: str) -> int:
    """The position, from 0, that the user calls `number`. `what` names its source for an error."""
    first, last = molecule.first_residue, molecule.first_residue + len(molecule) - 1
    if not first <= number <= last:
        raise InputError(f"{what} is given at position {number}, outside {first} to {last}")
    return number - first


def positions_in(given: Positions, molecule: Molecule, what: str) -> NDArray[np.int64]:
    """The positions, from 0, that text or numbers name."""
    positions: list[int] = []
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if isinstance(item, str):
            for first, last in parse_ranges(item):
                positions += range(position_of(first, molecule, what), position_of(last, molecule, what) + 1)
        elif isinstance(item, Integral) and not isinstance(item, bool):
            positions.append(position_of(int(item) + molecule.first_residue, molecule, what))
        else:
            raise OptionError(f"{what} takes text like '7,9-12', or positions from 0, not {item!r}")
    return np.array(positions, dtype=np.int64)


def bounds_of(region: Region | None, molecule: Molecule) -> tuple[int, int]:
    """The start and the stop of a region: text in the user's numbers, or those two already, as in a slice."""
    if region is None:
        return 0, len(molecule)
    if isinstance(region, str):
        first, last = parse_region(region)
    else:
        ends = list(region) if isinstance(region, Iterable) else []
        if len(ends) != 2 or not all(isinstance(end, Integral) for end in ends) or ends[0] >= ends[1]:
            raise OptionError(f"region must be text like '10-80', or (start, stop) from 0, not {region!r}")
        first, last = int(ends[0]) + molecule.first_residue, int(ends[1]) - 1 + molecule.first_residue
    return position_of(first, molecule, "the region"), position_of(last, molecule, "the region") + 1


def cut(record: Record, start: int, stop: int) -> Record:
    """`record[start:stop]`, which keeps its numbers. Pairs that leave it are dropped, and a circle opens."""
    if (start, stop) == (0, len(record)):
        return record
    nicks = tuple(nick - start for nick in record.topology.nicks if start < nick < stop)
    partners = None
    if record.partners is not None:
        given = record.partners[start:stop]
        partners = np.where((given >= start) & (given < stop), given - start, -1)
    pair_list = None
    if record.pair_list is not None:
        first, last, probability = record.pair_list
        inside = (first >= start) & (last < stop)
        pair_list = first[inside] - start, last[inside] - start, probability[inside]
    return Record(
        record.id,
        Topology(stop - start, nicks).joined(record.bases[start:stop]),
        partners,
        record.description,
        pair_list=pair_list,
        written_as_dna=record.written_as_dna,
        chain=record.chain,
        model_number=record.model_number,
        first_residue=record.first_residue + start,
        **{name: rows[start:stop] for name in _BY_POSITION if (rows := getattr(record, name)) is not None},
    )
