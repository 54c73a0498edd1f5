"""The JSON format: one document, with a record on each line so that it streams."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES
from rnagpb.io.entry import Entry
from rnagpb.io.table import FLAGS

VERSION = 1
OPENING = f'{{"format": "rnagpb", "version": {VERSION}, "records": ['
CLOSING = "]}"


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
    try:
        return json.loads(text, parse_float=_number, parse_constant=_number)
    except (ValueError, RecursionError) as error:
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
    entry = Entry(
        "_".join(str(fields.get("id") or "").split()),
        " ".join(str(fields.get("description") or "").split()),
        "".join(fields["sequence"].split()),
    )

    def column(name: str, values: Any, *kinds: type) -> list[Any]:
        if not isinstance(values, list) or len(values) != len(entry.letters):
            raise InputError(f"{name} must be a list of {len(entry.letters)} values, one per nucleotide")
        for position, value in enumerate(values, 1):
            if type(value) not in kinds:
                raise InputError(f"position {position} of {name} holds a value of the wrong type")
        return values

    try:
        if fields.get("partners") is not None:
            entry.structure = column("partners", fields["partners"], int)
        elif isinstance(fields.get("structure"), str):
            entry.structure = fields["structure"]
        for name in ("conformers", "residue_numbers", "residue_names"):
            if fields.get(name) is not None:
                entry.columns[name] = tuple(column(name, fields[name], str))
        for name in FLAGS:
            if fields.get(name) is not None:
                entry.columns[name] = np.array(column(name, fields[name], bool))
        if fields.get("suiteness") is not None:
            suiteness = column("suiteness", fields["suiteness"], float, int, type(None))
            entry.columns["suiteness"] = np.array(suiteness, dtype=np.float64)
        if (angles := fields.get("angles")) is not None:
            named = angles if isinstance(angles, dict) else {}
            rows = [column(name, named.get(name), float, int, type(None)) for name in ANGLES]
            entry.columns["angles"] = np.array(rows, dtype=np.float64).T.copy()
    except (InputError, OverflowError) as error:
        entry.fault = str(error)
    return entry
