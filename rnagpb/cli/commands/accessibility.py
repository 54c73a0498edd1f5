"""`rnagpb accessibility`: the probability that each base, and each window, is unpaired."""

import argparse
from dataclasses import dataclass
from functools import partial

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.answers import frame_text
from rnagpb.cli.batch import Output, Rendered, picture_bytes, run_batch
from rnagpb.errors import OptionError
from rnagpb.io.bedgraph import as_bedgraph
from rnagpb.rna.record import Record

FORMATS = ("tsv", "csv", "bedgraph")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, FORMATS)
    parser.add_argument(
        "--length",
        type=options.at_least(1),
        action="append",
        default=[],
        metavar="L",
        help="add the probability that the L bases ending at each position are all unpaired; may be repeated",
    )
    parser.add_argument(
        "--top", type=options.at_least(1), metavar="N", help="list the N most open windows instead"
    )
    options.add_pictures(parser, "a profile")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.api.long_rnas import checked_lengths

    format, picture = options.output_format(args, FORMATS), options.picture_format(args)
    lengths = checked_lengths(args.length, args.top)
    if format == "bedgraph" and (args.top or len(lengths) > 1):
        cause = "--top" if args.top else "a second --length"
        raise OptionError(f"{cause} cannot apply to bedGraph, which has one value for each position")
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    return run_batch(
        _Job(ensemble, lengths, args.top, format, picture),
        ensemble.inputs(args),
        [Output(args.output, format)],
        pool=ensemble.pool(args, partial(rnagpb.accessibility, length=2)),
        pictures=Output(args.plot, picture) if picture else None,
    )


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    lengths: list[int]
    top: int | None
    format: str
    picture: str | None

    def __call__(self, record: Record) -> Rendered:
        from rnagpb.api.long_rnas import most_open

        table = rnagpb.accessibility(record, self.lengths, **self.ensemble.keywords(record))
        sites = most_open(table, self.lengths, self.top) if self.top else None
        if self.format == "bedgraph":
            values = table[f"unpaired_{self.lengths[0]}" if self.lengths else "unpaired"]
            text = as_bedgraph(record.id, table["position"], table["position"], values)
        else:
            text = frame_text(table if sites is None else sites, {"entropy": 4}, self.format)
        if not self.picture:
            return Rendered(record.id, [[text]])
        from rnagpb.plot import accessibility_plot

        return Rendered(
            record.id, [[text]], picture_bytes(accessibility_plot(table, sites=sites), self.picture)
        )
