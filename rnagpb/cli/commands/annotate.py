"""`rnagpb annotate`: the pairs, conformers and angles that PDB or mmCIF files hold."""

import argparse
from collections.abc import Iterator

from rnagpb.cli import options
from rnagpb.cli.batch import Output, Rendered, write_results
from rnagpb.errors import InputError
from rnagpb.io.coordinates import read_coordinates
from rnagpb.io.source import STANDARD_STREAM, name_of, read_lines
from rnagpb.io.writing import render
from rnagpb.rna.record import Record

_FORMATS = ("tsv", *(name for name in options.STRUCTURE_FORMATS if name != "tsv"))


def add_coordinates(parser: argparse.ArgumentParser) -> None:
    """The arguments that `chains_of` reads."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="PDB or mmCIF files; - is standard input")
    parser.add_argument("--chain", action="append", metavar="NAME", help="only this chain; may be repeated")


def chains_of(args: argparse.Namespace, *, all_models: bool) -> Iterator[list[Record] | InputError]:
    """For each file, its RNA chains or what is wrong with it."""
    for source in args.files:
        try:
            text = "".join(f"{line}\n" for line in read_lines(source))
            records = read_coordinates(
                text, "stdin" if source == STANDARD_STREAM else source, all_models=all_models
            )
            present = dict.fromkeys(str(record.chain) for record in records)
            if absent := [name for name in args.chain or () if name not in present]:
                raise InputError(f"it has no RNA chain {absent[0]!r}, only {', '.join(present)}")
        except InputError as error:
            yield InputError(f"{name_of(source)}: {error}")
        else:
            yield [record for record in records if record.chain in (args.chain or present)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_coordinates(parser)
    parser.add_argument("--all-models", action="store_true", help="read every model, not just the first")
    options.add_output(parser, _FORMATS)


def run(args: argparse.Namespace) -> int:
    format = options.output_format(args, _FORMATS)
    options.check_paths(args.files, [args.output])

    def results() -> Iterator[Rendered | InputError]:
        for chains in chains_of(args, all_models=args.all_models):
            if isinstance(chains, InputError):
                yield chains
            else:
                yield Rendered(chains[0].id, [[render(chain, format) for chain in chains]])

    return write_results(results(), [Output(args.output, format)], unit="files")
