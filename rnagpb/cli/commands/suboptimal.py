"""`rnagpb suboptimal`: the likeliest distinct structures, in order."""

import argparse
from functools import partial

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.answers import frame_text
from rnagpb.cli.batch import Output, Rendered, run_batch
from rnagpb.io.writing import render
from rnagpb.rna.numbering import bounds_of, cut
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket

FORMATS = ("tsv", "csv", "dbn")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, FORMATS)
    parser.add_argument(
        "-n",
        type=options.at_least(1),
        default=10,
        metavar="K",
        help="structures for each record (default: 10)",
    )
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, FORMATS)
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    work, pool = partial(_list, ensemble, args.n, format), ensemble.pool(args, rnagpb.suboptimal)
    return run_batch(work, ensemble.inputs(args), [Output(args.output, format)], pool=pool)


def _list(ensemble: evidence.EnsembleArguments, count: int, format: str, record: Record) -> Rendered:
    keywords = ensemble.keywords(record)
    table = rnagpb.suboptimal(record, count, **keywords)
    if format != "dbn":
        return Rendered(record.id, [[frame_text(table, {"log_probability": 6}, format)]])
    part = cut(record, *bounds_of(keywords.get("region"), record))
    listed = (
        Record(
            f"{record.id}_{rank}",
            part.sequence,
            parse_dot_bracket(structure),
            f"probability={probability:.6g}",
            circular=part.circular,
            first_residue=part.first_residue,
        )
        for rank, probability, structure in table[["rank", "probability", "structure"]].to_numpy()
    )
    return Rendered(record.id, [[render(one, format) for one in listed]])
