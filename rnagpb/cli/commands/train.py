"""`rnagpb train`: fit a model file to known structures."""

import argparse
import os
import sys
from pathlib import Path

import rnagpb
from rnagpb.cli import options
from rnagpb.cli.references import References, add_references
from rnagpb.errors import OptionError
from rnagpb.io.output import atomic_write
from rnagpb.rna.record import Record
from rnagpb.training.sets import TrainingSet, redundancy_weights
from rnagpb.training.settings import METHODS, Settings

_SHIPPED = "shipped"
_LEAST_SOURCE = 100  # records; smaller files are pooled, as their own offsets could not be estimated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_references(parser, "do not train on the sequences in this file, such as a test set")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the model file to write")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="ml",
        help="maximum likelihood by gradient (the default) or by EM, or the latent structural SVM",
    )
    parser.add_argument("--start", metavar="MODEL", help=f"go on from this model file, or from '{_SHIPPED}'")
    parser.add_argument(
        "--epochs", type=float, help=f"passes over the structures (default: {Settings.pair_epochs:g})"
    )
    parser.add_argument("--seed", type=options.at_least(0), default=0, help="default: 0")
    parser.add_argument("--checkpoint", metavar="FOLDER", help="save progress here, and resume from it")
    parser.add_argument("--quiet", action="store_true", help="show no progress bars")
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.api.training import require_training_extra
    from rnagpb.model.model_file import model_to_bytes

    require_training_extra()
    if args.epochs is not None and not 0 < args.epochs < float("inf"):
        raise OptionError(f"--epochs must be above 0, not {args.epochs}")
    if args.output == "-" and sys.stdout.isatty():
        raise OptionError("a model file cannot be written to a terminal")
    options.check_paths([*args.files, *args.exclude, args.start], [args.output])
    shipped = args.start == _SHIPPED and not os.path.exists(_SHIPPED)
    start = args.start and rnagpb.load_model(None if shipped else args.start)
    references = References(args.exclude)
    sources: dict[str, list[Record]] = {}
    for path in args.files:
        records = references.read(path)
        sources.setdefault(Path(path).name if len(records) >= _LEAST_SOURCE else "small files", []).extend(
            records
        )
    sets = [
        TrainingSet(name, records, redundancy_weights([record.sequence for record in records]))
        for name, records in sources.items()
        if records
    ]
    with atomic_write(args.output, binary=True) as file:  # opened first, so that a bad path fails at once
        model = rnagpb.train(
            sets,
            method=args.method,
            epochs=args.epochs,
            seed=args.seed,
            start=start or None,
            checkpoint=args.checkpoint,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=not args.quiet,
        )
        file.write(model_to_bytes(model))
    return int(references.failed)
