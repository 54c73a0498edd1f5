"""`rnagpb interact`: where each query binds each target."""

import argparse
import os
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.answers import frame_text
from rnagpb.cli.batch import Input, Output, Rendered, inputs_of, run_batch
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.io.cells import text_cell
from rnagpb.parallel import Pool
from rnagpb.rna.numbering import parse_region
from rnagpb.rna.record import Record

_FORMATS = ("tsv", "csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s QUERIES TARGETS [options]"
    parser.add_argument(
        "files", nargs="*", metavar="QUERIES TARGETS", help="two files of sequences; - is standard input"
    )
    add = partial(parser.add_argument, action="append", default=[])
    add("-s", "--sequence", help="a query, in place of QUERIES; may be repeated")
    add("--target", metavar="SEQUENCE", help="a target, in place of TARGETS; may be repeated")
    options.add_output(parser, _FORMATS)
    parser.add_argument(
        "--top",
        type=options.at_least(1),
        default=1,
        metavar="N",
        help="sites for each query and target (default: 1)",
    )
    evidence.add_numbering(parser, "numbering of the targets")
    options.add_model_file(parser)
    parser.add_argument(
        "--max-span", type=options.at_least(0), metavar="N", help="pairs within a strand span at most N bases"
    )
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    query_files = args.files[: 0 if args.sequence else 1]
    target_files = args.files[len(query_files) :]
    if not (query_files or args.sequence) or len(target_files) != (0 if args.target else 1):
        raise OptionError("give the queries and the targets: two files, or -s and --target in their place")
    if args.region is not None:
        parse_region(args.region)
    options.check_paths([*args.files, args.model], [args.output])
    format = options.output_format(args, _FORMATS)
    rnagpb.load_model(args.model)
    keywords = {name: getattr(args, name) for name in ("top", "first_residue", "region", "max_span")}
    keywords["model"] = args.model and os.path.abspath(args.model)
    if args.jobs > 1:  # so that kernels are compiled once, and not by every worker
        rnagpb.interact("GGC", "GCC")

    def records(files: list[str], typed: list[str]) -> Iterator[Input | InputError]:
        return inputs_of(argparse.Namespace(files=files, sequence=typed), structures=False)

    return run_batch(
        partial(_sites, keywords, format),
        _couples(records(query_files, args.sequence), list(records(target_files, args.target))),
        [Output(args.output, format)],
        pool=Pool(jobs=args.jobs, scheduler=args.scheduler),
        unit="searches",
    )


def _couples(
    queries: Iterator[Input | InputError], targets: list[Input | InputError]
) -> Iterator[Input | InputError]:
    """Each query with each target. A bad record of either kind is reported once."""
    yield from (target for target in targets if isinstance(target, InputError))
    good = [target for target in targets if isinstance(target, Input)]
    for query in queries:
        if isinstance(query, InputError):
            yield query
        else:
            for target in good:
                yield Input(f"{query.label} with {target.label}", (query.record, target.record))


def _sites(keywords: dict[str, Any], format: str, couple: tuple[Record, Record]) -> Rendered:
    query, target = couple
    table = rnagpb.interact(query, target, **keywords)
    if table.empty:
        warnings.warn(f"{query.id} has no site in {target.id}", Notice, stacklevel=2)
    table["query"], table["target"] = text_cell(query.id), text_cell(target.id)
    return Rendered(query.id, [[frame_text(table, {"score": 2}, format)]])
