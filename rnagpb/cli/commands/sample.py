"""`rnagpb sample`: draws of structure and conformers together."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Output, Rendered, run_batch
from rnagpb.errors import OptionError
from rnagpb.io.writing import render
from rnagpb.rna.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, options.STRUCTURE_FORMATS)
    parser.add_argument(
        "-n", type=options.at_least(1), help="draws for each record (default: 1, or 1000 with --clusters)"
    )
    parser.add_argument("--seed", type=options.at_least(0), help="makes the draws repeatable")
    parser.add_argument(
        "--clusters",
        type=options.at_least(1),
        metavar="K",
        help="sort the draws into K groups, and write the middle draw of each with the group's share",
    )
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, options.STRUCTURE_FORMATS)
    if args.clusters and args.n and args.clusters > args.n:
        raise OptionError(f"{args.clusters:,} clusters need at least as many draws, and -n is {args.n:,}")
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    work = _Job(ensemble, args.n, args.seed, args.clusters, format)
    pool = ensemble.pool(args, rnagpb.sample)
    return run_batch(work, ensemble.inputs(args), [Output(args.output, format)], pool=pool)


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    count: int | None
    seed: int | None
    clusters: int | None
    format: str

    def __call__(self, record: Record) -> Rendered:
        return Rendered(record.id, [self._texts(record)])

    def _texts(self, record: Record) -> Iterator[str]:
        from rnagpb.analysis.clusters import Cluster
        from rnagpb.api.sampling import stream_of_draws

        draws = stream_of_draws(record, self.count, self.seed, self.clusters, self.ensemble.keywords(record))
        for number, draw in enumerate(draws, 1):
            if isinstance(draw, Cluster):
                draw = replace(draw, description=f"share={draw.share:.4f} {draw.description}".strip())
            yield render(replace(draw, id=f"{record.id}_{number}"), self.format)
