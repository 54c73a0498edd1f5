"""`rnagpb evaluate`: score a model, or another tool's predictions, against references."""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rnagpb
from rnagpb.cli import options
from rnagpb.cli.batch import picture_bytes
from rnagpb.cli.messages import progress
from rnagpb.cli.references import References, add_references
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.gpb.errors import ProblemError
from rnagpb.inference.options import Options
from rnagpb.io.cells import number_cells, text_cell
from rnagpb.io.entry import printable
from rnagpb.io.output import atomic_write
from rnagpb.io.tables import table_text
from rnagpb.parallel import ordered_map
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    from rnagpb.analysis.evaluation import Tallies

_GROUPINGS = ("family", "length", "angle", "element")
_MOST_RESAMPLES = 1_000_000
_DECODING = ("decode", "gamma", "exact", "depth", "max_span", "pseudoknots")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_references(parser, "leave out the sequences in this file, such as a training set")
    options.add_output(parser)
    parser.add_argument(
        "--predictions", metavar="FILE", help="score the structures in this file, not a model"
    )
    parser.add_argument(
        "--by", action="append", default=[], choices=_GROUPINGS, help="also score each group; may be repeated"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw a reliability plot, as SVG, PNG or PDF")
    parser.add_argument(
        "--resamples",
        type=options.at_least(0),
        default=1000,
        metavar="N",
        help="of the bootstrap (default: 1000)",
    )
    parser.add_argument("--seed", type=options.at_least(0), default=0, help="of the bootstrap (default: 0)")
    parser.add_argument(
        "--resample-by",
        choices=("record", "family"),
        default="record",
        help="what the bootstrap draws; families give honest intervals where records are related",
    )
    parser.add_argument("--pseudoknots", action="store_true", help="predict crossing helices too")
    parser.add_argument("--circular", action="store_true", help="the references are circles")
    options.add_decoding(parser)
    options.add_model(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.analysis.evaluation import family_of
    from rnagpb.analysis.scores import Evaluation, Score

    if args.resamples > _MOST_RESAMPLES:
        raise OptionError(f"--resamples must be at most {_MOST_RESAMPLES:,}, not {args.resamples:,}")
    decoding = {name: getattr(args, name) for name in _DECODING}
    if args.predictions and (Options(**decoding) != Options() or args.circular or args.plot):
        raise OptionError(
            "--plot, --pseudoknots, --circular and the options of decoding cannot apply to --predictions"
        )
    Options(**decoding)
    picture = args.plot and Path(args.plot).suffix[1:].lower()
    if args.plot and picture not in options.PICTURE_FORMATS:
        raise OptionError(f"--plot needs a file name that ends in {', '.join(options.PICTURE_FORMATS)}")
    options.check_paths(
        [*args.files, *args.exclude, args.predictions, args.model], [args.output or "-", args.plot]
    )
    model = rnagpb.load_model(args.model)
    references = References(args.exclude)
    records = [record for path in args.files for record in references.read(path)]
    if args.resample_by == "family" and (bare := next((r for r in records if not family_of(r)), None)):
        raise InputError(f"--resample-by family needs a family after each id, and {bare.id} has none")
    if args.resample_by == "family" and len(set(map(family_of, records))) == 1:
        raise InputError(
            f"--resample-by family needs several, and all records are of {family_of(records[0])}"
        )
    if not args.predictions:
        _warn_of_training(model, records)
    job = _Job(
        args.model and str(Path(args.model).absolute()),
        decoding | {"circular": args.circular},
        tuple(args.by),
    )
    tasks = (
        _matched(records, args.predictions, references) if args.predictions else [(r, None) for r in records]
    )

    def tallies() -> Iterator[tuple[str | int, "Tallies"]]:
        results = progress(ordered_map(job, tasks, jobs=args.jobs, scheduler=args.scheduler), "records")
        for number, (result, (record, _)) in enumerate(zip(results, tasks, strict=True)):
            if isinstance(result, str):
                references.fail(result)
            else:
                yield family_of(record) if args.resample_by == "family" else number, result

    with atomic_write(args.output) as file:
        evaluation = Evaluation(tallies())
        if not (scores := list(evaluation.scores(resamples=args.resamples, seed=args.seed))):
            raise InputError("there is nothing to score")
        columns: dict[str, Any] = dict(zip(Score._fields, zip(*scores, strict=True), strict=True))
        columns["group"] = [text_cell(group) for group in columns["group"]]
        file.write(table_text(columns | {name: number_cells(columns[name], 4) for name in Score._fields[4:]}))
    if args.plot:
        from rnagpb.plot import reliability_plot

        with atomic_write(args.plot, binary=True) as file:
            file.write(picture_bytes(reliability_plot(evaluation.reliability()), picture))
    return int(references.failed)


def _warn_of_training(model: "rnagpb.Model", records: list[Record]) -> None:
    if seen := [record.id for record in records if model.has_seen(record.sequence)]:
        warnings.warn(
            f"the model has seen {len(seen)} of these {len(records)} sequences in training "
            f"({printable(seen[0])}{', ...' * (len(seen) > 1)}), so its scores on them are too good",
            Notice,
            stacklevel=2,
        )


def _matched(records: list[Record], path: str, references: References) -> list[tuple[Record, Record | None]]:
    """Tools change and drop names, so a prediction is found by its sequence, and by name among equals."""
    by_sequence = defaultdict(list)
    for prediction in references.read(path):
        by_sequence[prediction.sequence].append(prediction)
    tasks: list[tuple[Record, Record | None]] = []
    for record in records:
        if found := by_sequence[record.sequence]:
            tasks.append((record, next((p for p in found if p.id == record.id), found[0])))
        else:
            references.fail(f"{path} has no prediction for the sequence of {record.id}, which is left out")
    return tasks


@dataclass(frozen=True)
class _Job:
    model: str | None
    keywords: dict[str, Any]  # of `predict`
    by: tuple[str, ...]

    def __call__(self, task: tuple[Record, Record | None]) -> "Tallies | str":
        from rnagpb.analysis.evaluation import tally_record

        (reference, given), model = task, rnagpb.load_model(self.model)
        try:
            prediction = given or rnagpb.predict(reference, model=model, **self.keywords)
            return tally_record(prediction, reference, model, self.by)
        except (InputError, ProblemError) as error:
            return f"{reference.id}: {error}"
