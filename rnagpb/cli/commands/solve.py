"""`rnagpb solve`: any labeling problem of patterns and a grammar, from a problem file."""

import argparse
import json
from collections.abc import Iterator
from functools import partial

from rnagpb.cli import options
from rnagpb.cli.batch import Input, Output, Rendered, run_batch
from rnagpb.errors import InputError
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.problem_file import ProblemEntry, read_problems, solution_to_dict
from rnagpb.gpb.solve import SOLVERS, log_partition, solve
from rnagpb.io.entry import printable
from rnagpb.io.source import STANDARD_STREAM, name_of, read_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default=STANDARD_STREAM,
        metavar="FILE",
        help="one JSON problem, or JSON Lines of them (default: standard input)",
    )
    options.add_output(parser)
    parser.add_argument("--solver", choices=SOLVERS, default="auto", help="default: the fastest that applies")
    parser.add_argument("--log-z", action="store_true", help="also give the log of the partition function")
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    options.check_paths([args.file], [args.output])
    work = partial(_answer, args.solver, args.log_z)
    output = Output(args.output, "JSON Lines")
    return run_batch(work, _problems(args.file), [output], pool=options.pool_of(args), unit="problems")


def _problems(source: str) -> Iterator[Input]:
    try:
        text = "\n".join(read_lines(source))
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None
    for entry in read_problems(text):
        name = f" ({printable(entry.name)})" if entry.name else ""
        yield Input(f"{name_of(source)}: line {entry.line}{name}", entry)


def _answer(solver: str, wants_log_z: bool, entry: ProblemEntry) -> Rendered:
    if entry.problem is None:
        raise ProblemError(entry.error)
    log_z = log_partition(entry.problem, solver=solver) if wants_log_z else None
    answer = solution_to_dict(
        entry.problem, solve(entry.problem, solver=solver), log_z=log_z, name=entry.name
    )
    return Rendered("", [[json.dumps(answer) + "\n"]])
