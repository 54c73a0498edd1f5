"""`rnagpb convert`: the records of any file that rnagpb reads, in another format."""

import argparse
from functools import partial

from rnagpb.cli import options
from rnagpb.cli.batch import Output, Rendered, inputs_of, run_batch, sources_of
from rnagpb.io.writing import render, warn_of_losses
from rnagpb.rna.record import Record

_FORMATS = (*options.STRUCTURE_FORMATS, "fasta")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, _FORMATS)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, _FORMATS)
    options.check_paths(sources_of(args), [args.output])
    inputs = inputs_of(args, structures=format != "fasta")
    return run_batch(partial(_convert, format), inputs, [Output(args.output, format)])


def _convert(format: str, record: Record) -> Rendered:
    warn_of_losses(record, format)
    return Rendered(record.id, [[render(record, format)]])
