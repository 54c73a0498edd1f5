"""The text of one Record or Prediction in each output format. Positions count from 1."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnagpb._version import __version__
from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS, INCOMPLETE
from rnagpb.io.cells import text_cell
from rnagpb.io.fasta import CONFORMER_HEADING, ELEMENT_HEADING
from rnagpb.io.table import FLAGS
from rnagpb.rna.record import Record
from rnagpb.rna.structure import to_dot_bracket

if TYPE_CHECKING:
    from rnagpb.inference.fold import Fold

    Result: TypeAlias = Record | Fold

LEAST_PROBABILITY = 0.001  # of the pairs and conformers that JSON and the table of pairs list


def number_cells(values: ArrayLike, digits: int) -> list[str]:
    """Numbers as cells, which are empty for NaN."""
    rounded = np.round(np.asarray(values, dtype=np.float64), digits) + 0.0  # no negative zero
    return [f"{value:.{digits}f}" if value == value else "" for value in rounded.tolist()]


def table_text(columns: dict[str, Sequence[Any]]) -> str:
    """A tab-separated table with its header."""
    rows = zip(*(map(str, cells) for cells in columns.values()), strict=True)
    return "\n".join(map("\t".join, (tuple(columns), *rows))) + "\n"


def position_columns(name: str, sequence: str) -> dict[str, Sequence[Any]]:
    """The columns with which every table of nucleotides begins."""
    return {
        "id": [text_cell(name)] * len(sequence),
        "position": range(1, len(sequence) + 1),
        "base": sequence,
    }


def _title(item: "Result") -> str:
    return " ".join(f"{item.id} {item.description}".split())


def _rounded_angles(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    rounded = np.round(angles, 1)
    return np.where(rounded == -180, 180.0, rounded)


def _partner_numbers(item: "Result") -> list[int]:
    if item.partners is None:
        raise InputError("it has no structure to write; predict one, or choose the format fasta")
    return (item.partners + 1).tolist()


def as_fasta(item: "Result") -> str:
    """The title and the sequence."""
    return f">{_title(item)}\n{item.sequence}\n"


def as_dbn(item: "Result") -> str:
    """Three lines: the title, the sequence and the dot-bracket."""
    return f"{as_fasta(item)}{to_dot_bracket(np.array(_partner_numbers(item)) - 1)}\n"


def as_text(item: "Result", *, elements: bool = False) -> str:
    """The three lines of dbn, then a line for each conformer other than the A-form one."""
    if item.partners is None:
        return as_fasta(item)
    lines = []
    if elements and not isinstance(item, Record):
        lines.append(f"{ELEMENT_HEADING} {', '.join(_runs(item.elements))}\n")
    if item.conformers is not None:
        usual = [INCOMPLETE] + [CONFORMERS[0]] * (len(item.sequence) - 1)
        unusual = [at for at, name in enumerate(item.conformers) if name != usual[at]]
        lines.append(CONFORMER_HEADING + ("\n" if unusual else " none\n"))
        for at in unusual:
            probability = "" if isinstance(item, Record) else f"  {item.conformer_probability[at]:.2f}"
            lines.append(f"{at + 1:>6} {item.sequence[at]}  {item.conformers[at]}{probability}\n")
    return as_dbn(item) + "".join(lines)


def _runs(names: Iterable[str]) -> Iterable[str]:
    last = 0
    for name, run in groupby(names):
        first, last = last + 1, last + len(list(run))
        yield f"{name} {first}-{last}" if last > first else f"{name} {first}"


def as_ct(item: "Result") -> str:
    """A connectivity table, in RNAstructure's columns."""
    length = len(item.sequence)
    rows = (
        f"{at:>5} {base} {at - 1:>7} {(at + 1) % (length + 1):>4} {partner:>4} {at:>4}\n"
        for at, (base, partner) in enumerate(zip(item.sequence, _partner_numbers(item), strict=True), 1)
    )
    return f"{length:>5}  {_title(item)}\n" + "".join(rows)


def as_bpseq(item: "Result") -> str:
    """A `#Name:` line, then position, base and partner."""
    rows = enumerate(zip(item.sequence, _partner_numbers(item), strict=True), 1)
    return f"#Name: {_title(item)}\n" + "".join(f"{at} {base} {partner}\n" for at, (base, partner) in rows)


def as_tsv(item: "Result", *, elements: bool = False) -> str:
    """A header and a row per nucleotide. All Records have the same columns, empty where nothing is known."""
    blank = [""] * len(item.sequence)
    columns = position_columns(item.id, item.sequence)
    columns["partner"] = blank if item.partners is None else _partner_numbers(item)
    if not isinstance(item, Record):
        columns["pair_probability"] = number_cells(item.partner_probability, 4)
    columns["conformer"] = item.conformers or blank
    if not isinstance(item, Record):
        columns["conformer_probability"] = number_cells(item.conformer_probability, 4)
    for at, name in enumerate(ANGLES):
        columns[name] = blank if item.angles is None else number_cells(_rounded_angles(item.angles[:, at]), 1)
    if isinstance(item, Record):
        numbers = item.residue_numbers or blank
        columns["residue_number"] = [n if n.removeprefix("-").isdecimal() else text_cell(n) for n in numbers]
        for name in FLAGS:
            flags = getattr(item, name)
            columns[name] = blank if flags is None else flags.astype(int).tolist()
        columns["residue_name"] = [text_cell(name) for name in item.residue_names or blank]
        columns["suiteness"] = blank if item.suiteness is None else number_cells(item.suiteness, 3)
    elif elements:
        columns["element"] = item.elements
    return table_text(columns)


def _json_numbers(values: ArrayLike, digits: int) -> list[float | None]:
    return [float(cell) if cell else None for cell in number_cells(values, digits)]


def _likely_pairs(prediction: "Fold") -> tuple[list[int], list[int], NDArray[np.float64]]:
    first, last, probability = prediction.pair_list
    order = np.lexsort((last, first))
    order = order[probability[order] >= LEAST_PROBABILITY]
    return (first[order] + 1).tolist(), (last[order] + 1).tolist(), probability[order]


def as_json(item: "Result", *, elements: bool = False) -> str:
    """One object on one line, without a line end. What is not known is left out."""
    fields: dict[str, Any] = {"id": item.id, "description": item.description, "sequence": item.sequence}
    if item.partners is not None:
        fields |= {"structure": to_dot_bracket(item.partners), "partners": _partner_numbers(item)}
    if item.conformers is not None:
        fields["conformers"] = item.conformers
    if item.angles is not None:
        fields["angles"] = _by_angle(_rounded_angles(item.angles))
    if isinstance(item, Record):
        if item.residue_numbers is not None:
            fields["residue_numbers"] = item.residue_numbers
        if item.residue_names is not None:
            fields["residue_names"] = item.residue_names
        if item.suiteness is not None:
            fields["suiteness"] = _json_numbers(item.suiteness, 3)
        fields |= {name: flags.tolist() for name in FLAGS if (flags := getattr(item, name)) is not None}
    else:
        first, last, probability = _likely_pairs(item)
        fields |= {
            "angle_errors": _by_angle(item.angle_errors),
            "pair_probability": _json_numbers(item.partner_probability, 4),
            "conformer_probability": _json_numbers(item.conformer_probability, 4),
            "pair_probabilities": list(zip(first, last, _json_numbers(probability, 4), strict=True)),
            "conformer_probabilities": [
                {CONFORMERS[at]: round(float(row[at]), 4) for at in np.flatnonzero(row >= LEAST_PROBABILITY)}
                for row in item.conformer_probabilities
            ],
            "log_z": round(float(item.log_z), 6),
            "energy": None if item.energy is None else round(float(item.energy), 6),
            "made_with": {"rnagpb": __version__, "model": item.model_id, "options": asdict(item.options)},
        }
        if elements:
            fields["elements"] = item.elements
    return json.dumps(fields, allow_nan=False)


def _by_angle(angles: NDArray[np.float64]) -> dict[str, list[float | None]]:
    return {name: _json_numbers(column, 1) for name, column in zip(ANGLES, angles.T, strict=True)}


def as_pair_table(prediction: "Fold") -> str:
    """A row per pair that is not negligible."""
    first, last, probability = _likely_pairs(prediction)
    return table_text(
        {
            "id": [text_cell(prediction.id)] * len(first),
            "first": first,
            "last": last,
            "pair": [
                prediction.sequence[i - 1] + prediction.sequence[j - 1]
                for i, j in zip(first, last, strict=True)
            ],
            "probability": number_cells(probability, 4),
        }
    )


def as_conformer_table(prediction: "Fold") -> str:
    """A row per nucleotide and a column per conformer."""
    columns = position_columns(prediction.id, prediction.sequence)
    for name, probabilities in zip(CONFORMERS, prediction.conformer_probabilities.T, strict=True):
        columns[name] = number_cells(probabilities, 4)
    return table_text(columns)
