"""`rnagpb check`: where the backbone of a 3D model is improbable, and likelier conformers there."""

import argparse
import sys
from collections.abc import Iterator
from itertools import groupby

import numpy as np

import rnagpb
from rnagpb.analysis.check import DEFAULT_THRESHOLD, BackboneCheck, summarise
from rnagpb.cli import options
from rnagpb.cli.batch import Output, Rendered, picture_bytes, write_results
from rnagpb.cli.commands.annotate import add_coordinates, chains_of
from rnagpb.errors import InputError, OptionError
from rnagpb.gpb.errors import ProblemError
from rnagpb.io.cells import text_cell
from rnagpb.io.formats import number_cells, position_columns, table_text
from rnagpb.io.reading import printable
from rnagpb.io.source import name_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_coordinates(parser)
    options.add_output(parser)
    parser.add_argument("--flagged", action="store_true", help="list only outliers and improbable residues")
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
    options.add_pictures(parser, "the probabilities")
    options.add_model_file(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.threshold <= 1:
        raise OptionError(f"--threshold must be a probability from 0 to 1, not {args.threshold}")
    picture = options.picture_format(args)
    outputs = [Output(path, "tsv") for path in (args.output or "-", args.summary) if path is not None]
    options.check_paths([*args.files, args.model], [output.path for output in outputs])
    pictures = Output(args.plot, picture) if picture else None
    return write_results(_results(args, picture), outputs, pictures=pictures, unit="chains")


def _results(args: argparse.Namespace, picture: str | None) -> Iterator[Rendered | InputError]:
    model = rnagpb.load_model(args.model)
    for source, chains in zip(args.files, chains_of(args, all_models=True), strict=True):
        if isinstance(chains, InputError):
            yield chains
            continue
        for _, records in groupby(chains, lambda record: record.model_number):
            checks = []
            for record in records:
                try:
                    checks.append(rnagpb.check_backbone(record, threshold=args.threshold, model=model))
                except (InputError, ProblemError) as error:
                    yield InputError(f"{name_of(source)}: {printable(record.id)}: {error}")
            for check in checks:
                texts = [[_residue_table(check, only_flagged=args.flagged)]]
                if args.summary is not None:
                    texts.append([_summary_table(name_of(source), checks)] if check is checks[0] else [])
                yield Rendered(check.record.id, texts, _picture(check, picture) if picture else b"")
            if checks and args.summary is None:
                print(_summary_line(name_of(source), checks), file=sys.stderr)


def _picture(check: BackboneCheck, format: str) -> bytes:
    from rnagpb.plot import check_plot

    return picture_bytes(check_plot(check), format)


def _residue_table(check: BackboneCheck, *, only_flagged: bool) -> str:
    record = check.record
    assert record.conformers and record.residue_numbers and record.suiteness is not None
    flags = np.select([check.outlier, check.improbable], ["outlier", "improbable"], "").tolist()
    columns = position_columns(record.id, record.sequence) | {
        "residue_number": record.residue_numbers,
        "conformer": record.conformers,
        "suiteness": number_cells(record.suiteness, 3),
        "probability": ["" if np.isnan(value) else f"{value:.4g}" for value in check.probability],
        "flag": flags,
        "alternatives": [_alternatives(check, at) if flag else "" for at, flag in enumerate(flags)],
    }
    rows = [at for at, flag in enumerate(flags) if flag or not only_flagged]
    return table_text({name: [cells[at] for at in rows] for name, cells in columns.items()})


def _alternatives(check: BackboneCheck, position: int) -> str:
    return "; ".join(
        f"{name} p={p:.2g} d={distance:.1f}" for name, p, distance in check.alternatives(position)
    )


def _summary_table(name: str, checks: list[BackboneCheck]) -> str:
    row = {"file": text_cell(name), "model": checks[0].record.model_number, "chains": len(checks)}
    return table_text({column: [value] for column, value in (row | summarise(checks)._asdict()).items()})


def _summary_line(name: str, checks: list[BackboneCheck]) -> str:
    counts = ", ".join(f"{kind} {count}" for kind, count in summarise(checks)._asdict().items())
    return f"{name}, model {checks[0].record.model_number}: {counts}"
