"""The JSON format: one document, with a record on each line so that it streams."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.io.entry import Entry, Result, counted_from_one
from rnagpb.io.formats.probabilities import LEAST_PROBABILITY, PairList, likely_pairs
from rnagpb.io.formats.tsv import FLAGS, NUMBERS, rounded_angles
from rnagpb.io.source import CUT, LINE_TOO_LONG
from rnagpb.rna.topology import NICK

VERSION = 1
OPENING = f'{{"format": "rnagpb", "version": {VERSION}, "records": ['
CLOSING = "]}"
_FACTS = {"circular": bool, "first_residue": int, "chain": str, "model_number": int}


def parse_json(lines: Iterable[str]) -> Iterator[Entry]:
    """The records of a document. One that another program has laid out anew is read whole."""
    rest = filter(None, map(str.strip, lines))
    first = next(rest)
    second = next(rest, "")
    if first != OPENING or not (second == CLOSING or second.startswith('{"id"')) or second.endswith("["):
        yield from map(_entry_of, _records_of("\n".join(chain((first, second), rest))))
        return
    line = ""
    for line in chain([second], rest):
        if line not in (OPENING, CLOSING):
            try:
                yield _entry_of(_loaded(line.removesuffix(",")))
            except InputError as error:
                yield Entry(fault=str(error))
    if line != CLOSING:
        raise InputError("the JSON document does not end; is it truncated?")


def _number(text: str) -> float:
    """Some programs write 14.0 for 14."""
    if math.isinf(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return int(number) if number.is_integer() else number


def _loaded(text: str) -> Any:
    if CUT in text:
        raise InputError(LINE_TOO_LONG)
    try:
        return json.loads(text, parse_float=_number, parse_constant=_number)
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be results") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def _records_of(text: str) -> list[Any]:
    document = _loaded(text)
    if not isinstance(document, dict) or document.get("format") != "rnagpb":
        raise InputError("this JSON was not written by rnagpb")
    if str(document.get("version")) != str(VERSION):
        raise InputError(
            f"this is version {document.get('version')} of the JSON format and this rnagpb reads "
            f"version {VERSION}; upgrade rnagpb"
        )
    if not isinstance(document.get("records"), list):
        raise InputError("the JSON document has no list of records")
    return document["records"]


def _entry_of(fields: Any) -> Entry:
    if not isinstance(fields, dict) or not isinstance(fields.get("sequence"), str):
        return Entry(fault="a record must be an object with a sequence")
    fields = {name: value for name, value in fields.items() if value is not None}
    entry = Entry(
        "_".join(str(fields.get("id", "")).split()),
        " ".join(str(fields.get("description", "")).split()),
        "".join(fields["sequence"].split()),
    )
    try:
        _fill(entry, fields, len(entry.letters) - entry.letters.count(NICK))
    except (InputError, OverflowError) as error:
        entry.fault = str(error)
    return entry


def _fill(entry: Entry, fields: dict[str, Any], length: int) -> None:
    def column(name: str, values: Any, *kinds: type) -> list[Any]:
        if not isinstance(values, list) or len(values) != length:
            raise InputError(f"{name} must be a list of {length} values, one per nucleotide")
        for position, value in enumerate(values, 1):
            if type(value) not in kinds:
                raise InputError(f"position {position} of {name} holds a value of the wrong type")
        return values

    def numbers(name: str, values: Any) -> NDArray[np.float64]:
        return np.array(column(name, values, float, int, type(None)), dtype=np.float64)

    for name in fields.keys() & _FACTS:
        if type(fields[name]) is not _FACTS[name] or (type(fields[name]) is int and abs(fields[name]) > 1e15):
            raise InputError(f"{name} holds a value of the wrong type or size")
        entry.facts[name] = fields[name]
    if "partners" in fields:
        entry.structure = counted_from_one(column("partners", fields["partners"], int), 1)
    elif isinstance(fields.get("structure"), str):
        entry.structure = fields["structure"]
    for name in fields.keys() & ("conformers", "residue_numbers", "residue_names"):
        entry.columns[name] = tuple(column(name, fields[name], str))
    for name in fields.keys() & FLAGS:
        entry.columns[name] = np.array(column(name, fields[name], bool))
    for name in fields.keys() & NUMBERS:
        entry.columns[NUMBERS[name]] = numbers(name, fields[name])
    if "angles" in fields:
        named = fields["angles"] if isinstance(fields["angles"], dict) else {}
        entry.columns["angles"] = np.column_stack([numbers(name, named.get(name)) for name in ANGLES])
    if "pair_probabilities" in fields:
        entry.columns["pair_list"] = _pair_list(fields["pair_probabilities"], length)
    if "conformer_probabilities" in fields:
        rows = column("conformer_probabilities", fields["conformer_probabilities"], dict)
        entry.columns["conformer_probabilities"] = _conformer_table(rows)


def _pair_list(triples: Any, length: int) -> PairList:
    try:
        first, last, probability = np.array(triples, dtype=np.float64).reshape(len(triples), 3).T
    except (ValueError, TypeError):
        raise InputError("pair_probabilities must be a list of [first, last, probability]") from None
    if not ((first >= 1) & (first < last) & (last <= length) & (probability >= 0) & (probability <= 1)).all():
        raise InputError(f"pair_probabilities has a position outside 1 to {length}, or no probability")
    return first.astype(np.int64) - 1, last.astype(np.int64) - 1, probability.copy()


def _conformer_table(rows: list[dict[str, Any]]) -> NDArray[np.float64]:
    table = np.zeros((len(rows), len(CONFORMERS)))
    table[[not row for row in rows]] = np.nan
    for at, row in enumerate(rows):
        for name, probability in row.items():
            if name not in CONFORMERS or type(probability) not in (float, int):
                raise InputError(f"position {at + 1} of conformer_probabilities holds a wrong name or value")
            table[at, CONFORMERS.index(name)] = probability
    return table


def as_json(item: Result, *, elements: bool = False) -> str:
    """One object on one line, without a line end. Positions count from 1, whatever `first_residue` is."""
    fields: dict[str, Any] = {"id": item.id, "description": item.description, "sequence": item.sequence}
    if item.partners is not None:
        fields |= {"structure": item.structure, "partners": (item.partners + 1).tolist()}
    if item.circular:
        fields["circular"] = True
    if item.first_residue != 1:
        fields["first_residue"] = int(item.first_residue)
    fields |= {name: _plain(name, value) for name, value in item.fields(elements=elements).items()}
    return json.dumps(fields, allow_nan=False)


def _plain(name: str, value: Any) -> Any:
    """One of a result's `fields` as lists, dictionaries and rounded numbers."""
    if value is None:
        return None
    if name in ("angles", "angle_errors"):
        columns = zip(ANGLES, rounded_angles(value).T, strict=True)
        return {angle: _rounded(column, 1) for angle, column in columns}
    if name == "pair_probabilities":
        first, last, probability = likely_pairs(value)
        return list(zip((first + 1).tolist(), (last + 1).tolist(), _rounded(probability, 4), strict=True))
    if name == "conformer_probabilities":
        rows: list[dict[str, Any]] = [{} for _ in value]
        likely = value >= LEAST_PROBABILITY
        for (at, conformer), share in zip(
            np.argwhere(likely).tolist(), _rounded(value[likely], 4), strict=True
        ):
            rows[at][CONFORMERS[conformer]] = share
        return rows
    if isinstance(value, np.ndarray):
        return _rounded(value, 3 if name == "suiteness" else 4) if value.dtype.kind == "f" else value.tolist()
    return round(float(value), 6) if isinstance(value, float | np.floating) else value


def _rounded(values: NDArray[np.float64], digits: int) -> list[float | None]:
    return [value if value == value else None for value in (np.round(values, digits) + 0.0).tolist()]
