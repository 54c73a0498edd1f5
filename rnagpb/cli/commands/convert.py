"""`rnagpb convert`: the records of any file that rnagpb reads, in another format."""

import argparse
from dataclasses import replace
from functools import partial

from rnagpb.cli import options
from rnagpb.cli.batch import Output, Rendered, inputs_of, run_batch, sources_of
from rnagpb.errors import InputError, OptionError
from rnagpb.io.writing import FORMATS_WITH_ELEMENTS, render, warn_of_losses
from rnagpb.rna.numbering import bounds_of, cut, parse_region
from rnagpb.rna.record import Record

_FORMATS = (*options.STRUCTURE_FORMATS, "fasta")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, _FORMATS)
    parser.add_argument("--elements", action="store_true", help="name stems and loops as forgi does")
    parser.add_argument("--circular", action="store_true", help="mark each record as a circle")
    parser.add_argument("--first-residue", type=int, metavar="N", help="the number of the first base")
    parser.add_argument("--region", metavar="FIRST-LAST", help="keep that part alone, with its numbers")
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, _FORMATS)
    options.check_paths(sources_of(args), [args.output])
    if args.elements and format not in FORMATS_WITH_ELEMENTS:
        raise OptionError(f"--elements cannot apply to {format}; choose {' or '.join(FORMATS_WITH_ELEMENTS)}")
    if abs(args.first_residue or 0) >= 10**15:
        raise OptionError("--first-residue must have at most 15 digits")
    if args.region is not None:
        if args.circular:
            raise OptionError("--region cannot apply with --circular, since a part of a circle has ends")
        parse_region(args.region)
    inputs = inputs_of(args, structures=format != "fasta")
    output = Output(args.output, format)
    return run_batch(partial(_convert, args, format), inputs, [output], pool=options.pool_of(args))


def _convert(args: argparse.Namespace, format: str, record: Record) -> Rendered:
    if args.circular:
        if record.topology.nicks:
            raise InputError("a circle cannot have two strands")
        record = replace(record, circular=True)
    if args.first_residue is not None:
        record = replace(record, first_residue=args.first_residue)
    if args.region is not None:
        record = cut(record, *bounds_of(args.region, record))
    if args.elements and record.partners is None:
        raise InputError("it has no structure, and so no elements")
    warn_of_losses(record, format)
    return Rendered(record.id, [[render(record, format, elements=args.elements)]])
