"""`rnagpb sample`: draws of structure and conformers together."""

import argparse
from dataclasses import replace
from functools import partial

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Output, Rendered, run_batch
from rnagpb.io.writing import render
from rnagpb.rna.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, options.STRUCTURE_FORMATS)
    parser.add_argument("-n", type=options.at_least(1), default=1, help="draws for each record (default: 1)")
    parser.add_argument("--seed", type=options.at_least(0), help="makes the draws repeatable")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, options.STRUCTURE_FORMATS)
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    work = partial(_sample, ensemble, args.n, args.seed, format)
    pool = ensemble.pool(args, rnagpb.sample)
    return run_batch(work, ensemble.inputs(args), [Output(args.output, format)], pool=pool)


def _sample(
    ensemble: evidence.EnsembleArguments, count: int, seed: int | None, format: str, record: Record
) -> Rendered:
    draws = rnagpb.sample(record, count, seed=seed, **ensemble.keywords(record))
    named = (replace(draw, id=f"{record.id}_{number}") for number, draw in enumerate(draws, 1))
    return Rendered(record.id, [[render(draw, format) for draw in named]])
