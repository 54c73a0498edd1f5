"""`rnagpb solve`: any labeling problem of patterns and a grammar, from a problem file."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from rnagpb.cli import options
from rnagpb.cli.batch import Output, Rendered, write_results
from rnagpb.errors import InputError
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.problem_file import ProblemEntry, read_problems, solution_to_dict
from rnagpb.gpb.solve import SOLVERS, log_partition, solve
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


def run(args: argparse.Namespace) -> int:
    options.check_paths([args.file], [args.output])
    return write_results(_answers(args), [Output(args.output, "JSON Lines")], unit="problems")


def _answers(args: argparse.Namespace) -> Iterator[Rendered | InputError]:
    try:
        text = "\n".join(read_lines(args.file))
    except InputError as error:
        raise InputError(f"{name_of(args.file)}: {error}") from None
    for entry in read_problems(text):
        try:
            yield Rendered("", [[json.dumps(_answer(entry, args.solver, args.log_z)) + "\n"]])
        except ProblemError as error:
            name = f" ({entry.name})" if entry.name else ""
            yield InputError(f"{name_of(args.file)}: line {entry.line}{name}: {error}")


def _answer(entry: ProblemEntry, solver: str, wants_log_z: bool) -> dict[str, Any]:
    if entry.problem is None:
        raise ProblemError(entry.error)
    log_z = log_partition(entry.problem, solver=solver) if wants_log_z else None
    return solution_to_dict(entry.problem, solve(entry.problem, solver=solver), log_z=log_z, name=entry.name)
