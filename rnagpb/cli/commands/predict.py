"""`rnagpb predict`: pairs, conformers and angles of every input record."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import rnagpb
import rnagpb.plot
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Input, Output, Rendered, is_typed, picture_bytes, run_batch
from rnagpb.errors import InputError, OptionError
from rnagpb.gpb.solve import SOLVERS
from rnagpb.inference.options import ANGLE_MODES
from rnagpb.io.formats.probabilities import as_conformer_table, as_pair_table
from rnagpb.io.writing import FORMATS_WITH_ELEMENTS, format_for, render
from rnagpb.rna.record import Record

_TABLES = {"pair_probabilities": as_pair_table, "conformer_probabilities": as_conformer_table}
_PAIRS_ALONE = ("dbn", "ct", "bpseq")  # the formats without conformers or probabilities
_PICTURES = {"arcs": "arc_diagram", "structure": "structure_diagram"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, options.STRUCTURE_FORMATS)
    parser.add_argument("--elements", action="store_true", help="name stems and loops as forgi does")
    parser.add_argument("--pair-probabilities", metavar="FILE", help="also write a table of the likely pairs")
    parser.add_argument(
        "--conformer-probabilities", metavar="FILE", help="also write a table with a column per conformer"
    )
    options.add_pictures(parser, "a picture")
    parser.add_argument("--plot-kind", choices=_PICTURES, help="for --plot (default: arcs)")
    group = options.add_decoding(parser)
    group.add_argument("--solver", choices=SOLVERS, default="auto", help="default: the fastest that applies")
    group.add_argument(
        "--angles",
        choices=ANGLE_MODES,
        default=ANGLE_MODES[0],
        help="those of least expected error (the default), or a set that lies inside the reported conformers",
    )
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, options.STRUCTURE_FORMATS)
    if args.elements and format not in FORMATS_WITH_ELEMENTS:
        raise OptionError(f"--elements cannot apply to {format}; choose {' or '.join(FORMATS_WITH_ELEMENTS)}")
    picture = options.picture_format(args)
    if args.plot_kind and not picture:
        raise OptionError("--plot-kind cannot apply without --plot")
    paths = {name: path for name in _TABLES if (path := getattr(args, name)) is not None}
    tables = {name: "csv" if format_for(path, "tsv") == "csv" else "tsv" for name, path in paths.items()}
    outputs = [Output(args.output or "-", format), *(Output(paths[name], tables[name]) for name in tables)]
    options.check_paths(evidence.files_read(args), [output.path for output in outputs])
    ensemble = evidence.EnsembleArguments.of(
        args, decode=args.decode, gamma=args.gamma, exact=args.exact, solver=args.solver, angles=args.angles
    )
    pool, inputs, threads = ensemble.pool(args, rnagpb.predict).or_threads(ensemble.inputs(args))
    if pool.is_in_this_process and format in _PAIRS_ALONE and not (tables or picture or is_typed(args)):
        inputs = _with_predictions(inputs, ensemble)
    return run_batch(
        _Job(ensemble, format, args.elements, tables, picture, args.plot_kind or "arcs", threads),
        inputs,
        outputs,
        pool=pool,
        pictures=Output(args.plot, picture) if picture else None,
    )


def _with_predictions(
    inputs: Iterable[Input | InputError], ensemble: evidence.EnsembleArguments
) -> Iterator[Input | InputError]:
    """The inputs, with a prediction in place of each record that could be folded in a group."""
    from rnagpb.api.grouping import predicted_in_groups

    def record_of(item: Input | InputError) -> Record | None:
        return item.record if isinstance(item, Input) and not item.record.evidence else None

    for item, found in predicted_in_groups(inputs, record_of, ensemble.limits | ensemble.shared):
        yield item._replace(record=found) if found and isinstance(item, Input) else item


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    format: str
    elements: bool
    tables: dict[str, str]  # the format of each
    picture: str | None  # its format
    kind: str
    threads: int

    def __call__(self, given: "Record | rnagpb.Prediction") -> Rendered:
        if isinstance(given, Record):
            prediction = rnagpb.predict(given, jobs=self.threads, **self.ensemble.keywords(given))
        else:
            prediction = given
        texts = [render(prediction, self.format, elements=self.elements)]
        texts += (_TABLES[name](prediction, "," if to == "csv" else "\t") for name, to in self.tables.items())
        picture = b""
        if self.picture:
            picture = picture_bytes(getattr(rnagpb.plot, _PICTURES[self.kind])(prediction), self.picture)
        return Rendered(given.id, [[text] for text in texts], picture)
