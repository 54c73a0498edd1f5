"""`rnagpb annotate`: the pairs, conformers and angles that PDB or mmCIF files hold."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

from rnagpb.cli import options
from rnagpb.cli.batch import Input, Output, Rendered, run_batch
from rnagpb.errors import InputError
from rnagpb.io.coordinates import read_coordinates
from rnagpb.io.source import STANDARD_STREAM, name_of, read_lines
from rnagpb.io.writing import render, warn_of_losses
from rnagpb.rna.record import Record

_FORMATS = ("tsv", *(name for name in options.STRUCTURE_FORMATS if name != "tsv"), "fasta")


def add_coordinates(parser: argparse.ArgumentParser) -> None:
    """The arguments that `coordinate_files` and `chains_of` read."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="PDB or mmCIF files; - is standard input")
    parser.add_argument("--chain", action="append", metavar="NAME", help="only this chain; may be repeated")


def coordinate_files(args: argparse.Namespace) -> Iterator[Input | InputError]:
    """For each file its text and its name, which are the first arguments of `read_coordinates`."""
    for source in args.files:
        try:
            text = "".join(f"{line}\n" for line in read_lines(source))
        except InputError as error:
            yield InputError(f"{name_of(source)}: {error}")
        else:
            yield Input(name_of(source), (text, "stdin" if source == STANDARD_STREAM else source))


def chains_of(args: argparse.Namespace, *, all_models: bool) -> Iterator[list[Record] | InputError]:
    """For each file, its RNA chains or what is wrong with it."""
    for file in coordinate_files(args):
        if isinstance(file, InputError):
            yield file
            continue
        try:
            yield read_coordinates(*file.record, all_models=all_models, chains=args.chain or ())
        except InputError as error:
            yield InputError(f"{file.label}: {error}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_coordinates(parser)
    parser.add_argument("--all-models", action="store_true", help="read every model, not just the first")
    parser.add_argument(
        "--complex",
        action="store_true",
        help="one record for the RNA chains of a model, joined by &, with the pairs between them",
    )
    options.add_output(parser, _FORMATS)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, _FORMATS)
    options.check_paths(args.files, [args.output])
    keywords = {"all_models": args.all_models, "complex": args.complex, "chains": args.chain or ()}
    work, output = partial(_annotate, format, keywords), Output(args.output, format)
    return run_batch(work, coordinate_files(args), [output], pool=options.pool_of(args), unit="files")


def _annotate(format: str, keywords: dict[str, Any], file: tuple[str, str]) -> Rendered:
    records = read_coordinates(*file, **keywords)
    for record in records:
        warn_of_losses(record, format)
    return Rendered(records[0].id, [[render(record, format) for record in records]])
