"""`rnagpb check`: where the backbone of a 3D model is improbable, and likelier conformers there."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rnagpb
from rnagpb.analysis.check import DEFAULT_THRESHOLD, BackboneCheck, summarise
from rnagpb.cli import options
from rnagpb.cli.batch import Output, Rendered, picture_bytes, write_results
from rnagpb.cli.commands.annotate import add_coordinates, coordinate_files
from rnagpb.errors import InputError, OptionError
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.schema import Floats
from rnagpb.io.cells import number_cells, text_cell
from rnagpb.io.entry import printable
from rnagpb.io.formats import json, tsv
from rnagpb.io.tables import position_columns, table_text
from rnagpb.plot.numbering import parse_range, range_of
from rnagpb.rna.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_coordinates(parser)
    options.add_output(parser)
    parser.add_argument("--flagged", action="store_true", help="list only the residues with a flag")
    parser.add_argument(
        "--threshold",
        type=float,
        default=DEFAULT_THRESHOLD,
        metavar="P",
        help="a conformer less probable than this is flagged (default: %(default)s)",
    )
    parser.add_argument(
        "--summary", metavar="FILE", help="write each 3D model's counts as a table, not to standard error"
    )
    parser.add_argument(
        "--first-residue", type=int, metavar="N", help="the number of each chain's first base"
    )
    parser.add_argument(
        "--region",
        metavar="FIRST-LAST",
        help="list and draw only these residues, by the numbers that are drawn",
    )
    options.add_pictures(parser, "the probabilities")
    options.add_model_file(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.threshold <= 1:
        raise OptionError(f"--threshold must be a probability from 0 to 1, not {args.threshold}")
    picture = options.picture_format(args)
    outputs = [Output(path, "tsv") for path in (args.output or "-", args.summary) if path is not None]
    options.check_paths([*args.files, args.model], [output.path for output in outputs])
    pictures = Output(args.plot, picture) if picture else None
    if args.region is not None:
        parse_range(args.region)
    rnagpb.load_model(args.model)
    model = args.model and str(Path(args.model).absolute())
    job = _Job(model, args.threshold, args.first_residue, args.region, args.flagged, picture)
    with options.pool_of(args) as pool:
        results = _results(pool.map(job, _structures(args)), as_table=args.summary is not None)
        return write_results(results, outputs, pictures=pictures, unit="chains")


class _Structure(NamedTuple):
    """The chains of one 3D model."""

    file: str
    chains: list[Record]


class _Checked(NamedTuple):
    check: BackboneCheck
    table: str
    picture: bytes


def _structures(args: argparse.Namespace) -> Iterator[_Structure | InputError]:
    for file in coordinate_files(args):
        if isinstance(file, InputError):
            yield file
            continue
        try:
            chains = _chains(file.record[0], file.record[1], wanted=args.chain or [])
        except InputError as error:
            yield InputError(f"{file.label}: {error}")
        else:
            yield from (
                _Structure(file.label, list(own)) for _, own in groupby(chains, lambda r: r.model_number)
            )


def _chains(text: str, name: str, *, wanted: list[str]) -> list[Record]:
    """Of coordinates, or of the table or the JSON that `annotate` wrote."""
    from rnagpb.io.coordinates import read_coordinates

    lines = text.strip().splitlines() or [""]
    if not (lines[0].startswith("{") or tsv.is_header(lines[0])):
        return read_coordinates(text, name, all_models=True, chains=wanted)
    entries = (json.parse_json if lines[0].startswith("{") else tsv.parse_tsv)(lines)
    records = [entry.to_record(structures=True, constraints=False) for entry in entries]
    if absent := set(wanted) - {record.chain for record in records}:
        raise InputError(f"it has no chain {min(absent)!r}")
    return [record for record in records if not wanted or record.chain in wanted]


@dataclass(frozen=True)
class _Job:
    model: str | None
    threshold: float
    first_residue: int | None
    region: str | None
    only_flagged: bool
    picture: str | None

    def __call__(self, structure: _Structure | InputError) -> tuple[str, list[_Checked | InputError]]:
        if isinstance(structure, InputError):
            return "", [structure]
        results: list[_Checked | InputError] = []
        for record in structure.chains:
            try:
                results.append(self._checked(record))
            except (InputError, ProblemError) as error:
                results.append(InputError(f"{structure.file}: {printable(record.id)}: {error}"))
        return structure.file, results

    def _checked(self, record: Record) -> _Checked:
        check = rnagpb.check_backbone(
            record, threshold=self.threshold, model=self.model, first_residue=self.first_residue
        )
        rows = (
            range(*range_of(self.region, check.record, "the region")) if self.region else range(len(record))
        )
        picture = b""
        if self.picture:
            from rnagpb.plot import check_plot

            picture = picture_bytes(check_plot(check, region=self.region), self.picture)
        return _Checked(check, _residue_table(check, rows, only_flagged=self.only_flagged), picture)


def _results(
    structures: Iterator[tuple[str, list[_Checked | InputError]]], *, as_table: bool
) -> Iterator[Rendered | InputError]:
    """`as_table` says whether the summaries are a second output, and not lines on standard error."""
    for file, results in structures:
        yield from (result for result in results if isinstance(result, InputError))
        checked = [result for result in results if isinstance(result, _Checked)]
        checks = [result.check for result in checked]
        for check, table, picture in checked:
            summaries = [[_summary_table(file, checks)] if check is checks[0] else []] if as_table else []
            yield Rendered(check.record.id, [[table], *summaries], picture)
        if checks and not as_table:
            print(_summary_line(file, checks), file=sys.stderr)


def _residue_table(check: BackboneCheck, rows: range, *, only_flagged: bool) -> str:
    record, odd = check.record, check.outlier | check.improbable
    assert record.conformers
    flipped = [f"unlikely {state}" for state in check.glycosidic]
    chi_flags = np.where(check.unlikely_chi, flipped, "")
    flags = np.select([check.outlier, check.improbable], ["outlier", "improbable"], chi_flags).tolist()
    suiteness = np.full(len(record), np.nan) if record.suiteness is None else record.suiteness
    columns = position_columns(record.id, record.bases, record.first_residue) | {
        "residue_number": record.residue_numbers or record.numbers.tolist(),
        "conformer": record.conformers,
        "suiteness": number_cells(suiteness, 3),
        "probability": _probability_cells(check.probability),
        "flag": flags,
        "alternatives": [_alternatives(check, at) if odd[at] else "" for at in range(len(record))],
        "glycosidic": check.glycosidic,
        "glycosidic_probability": _probability_cells(check.glycosidic_probability),
        "glycosidic_flag": chi_flags.tolist(),
    }
    listed = [at for at in rows if flags[at] or not only_flagged]
    return table_text({name: [cells[at] for at in listed] for name, cells in columns.items()})


def _probability_cells(probabilities: Floats) -> list[str]:
    return ["" if np.isnan(value) else f"{value:.4g}" for value in probabilities]


def _alternatives(check: BackboneCheck, position: int) -> str:
    return "; ".join(
        f"{name} p={p:.2g} d={distance:.1f}" for name, p, distance in check.alternatives(position)
    )


def _counts(checks: list[BackboneCheck]) -> dict[str, int]:
    return summarise(checks)._asdict() | {"unlikely_chi": sum(int(c.unlikely_chi.sum()) for c in checks)}


def _summary_table(name: str, checks: list[BackboneCheck]) -> str:
    row = {"file": text_cell(name), "model": checks[0].record.model_number or 1, "chains": len(checks)}
    return table_text({column: [value] for column, value in (row | _counts(checks)).items()})


def _summary_line(name: str, checks: list[BackboneCheck]) -> str:
    counts = ", ".join(f"{kind} {count}" for kind, count in _counts(checks).items())
    return f"{name}, model {checks[0].record.model_number or 1}: {counts}"
