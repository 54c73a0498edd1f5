"""Options that several commands share, and their checks. Nothing here imports numba."""

import argparse
import os
import re
import stat
import sys
from collections.abc import Callable, Sequence
from typing import TextIO

from rnagpb.errors import OptionError
from rnagpb.io.source import STANDARD_STREAM
from rnagpb.io.writing import format_for
from rnagpb.parallel import Pool

STRUCTURE_FORMATS = ("text", "dbn", "tsv", "json", "ct", "bpseq", "csv")
PICTURE_FORMATS = ("svg", "png", "pdf")


def at_least(least: int) -> Callable[[str], int]:
    """An argparse type for whole numbers from `least` up."""

    def parse(text: str) -> int:
        if not re.fullmatch(r"-?\d{1,30}", text) or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number of at least {least}, not {text!r}")
        return int(text)

    return parse


def add_inputs(parser: argparse.ArgumentParser) -> None:
    """FILE ... and -s, for `batch.inputs_of`."""
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="sequence or structure files (default: standard input)"
    )
    parser.add_argument(
        "-s", "--sequence", action="append", default=[], help="a sequence, typed or pasted; may be repeated"
    )


def add_output(parser: argparse.ArgumentParser, formats: Sequence[str] = ()) -> None:
    """-o, and --format if there is a choice. The first of `formats` is the default."""
    parser.add_argument("-o", "--output", metavar="FILE", help="where to write (default: standard output)")
    if formats:
        parser.add_argument(
            "--format", choices=formats, help=f"default: the extension of -o, or {formats[0]}"
        )


def output_format(args: argparse.Namespace, formats: Sequence[str]) -> str:
    """The one of `formats` that --format names, or else the extension of -o, or else the first."""
    named = args.format or format_for(args.output, formats[0])
    return named if named in formats else formats[0]


def add_pictures(parser: argparse.ArgumentParser, what: str) -> None:
    """--plot and --plot-format, for `picture_format`."""
    parser.add_argument("--plot", metavar="FOLDER", help=f"draw {what} for each record into this folder")
    parser.add_argument("--plot-format", choices=PICTURE_FORMATS, help=f"default: {PICTURE_FORMATS[0]}")


def picture_format(args: argparse.Namespace) -> str | None:
    """None when no pictures are wanted."""
    if args.plot is not None:
        return args.plot_format or PICTURE_FORMATS[0]
    if args.plot_format:
        raise OptionError("--plot-format cannot apply without --plot")
    return None


def add_decoding(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """--decode, --gamma and --exact."""
    group = parser.add_argument_group("decoding")
    group.add_argument(
        "--decode",
        choices=("mea", "map"),
        default="mea",
        help="maximum expected accuracy (the default), or the single likeliest labeling",
    )
    group.add_argument("--gamma", type=float, help="for mea: larger values give more pairs")
    group.add_argument("--exact", action="store_true", help="solve pairs and conformers in one sweep")
    return group


def add_model_file(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--model", metavar="FILE", help="a file from 'rnagpb train' (default: the shipped one)"
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    """--model, --depth and --max-span."""
    group = parser.add_argument_group("the model")
    add_model_file(group)
    group.add_argument(
        "--depth", type=at_least(0), metavar="N", help="nest at most N pairs (default: no limit)"
    )
    group.add_argument(
        "--max-span",
        type=at_least(0),
        metavar="N",
        help="pairs span at most N nucleotides; 0 lifts the limit that applies above 5,000 nt",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    """--jobs and --scheduler, for `rnagpb.parallel.Pool`."""
    group = parser.add_argument_group("many records")
    group.add_argument(
        "-j", "--jobs", type=at_least(1), default=1, metavar="N", help="cores to use (default: 1)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def pool_of(args: argparse.Namespace) -> Pool:
    """The pool that `add_workers` asks for."""
    return Pool(jobs=args.jobs, scheduler=args.scheduler)


def check_paths(inputs: Sequence[str | None], outputs: Sequence[str | None]) -> None:
    """Refuse outputs that would replace an input or each other, and two readers of standard input.

    "-" is a standard stream, which the shell may have pointed at a file. None is an absent option.
    """
    if list(inputs).count(STANDARD_STREAM) > 1:
        raise OptionError("standard input can be read only once")
    read = {
        _identity(path, sys.stdin)
        for path in inputs
        if path and (path == STANDARD_STREAM or os.path.isfile(path))
    }
    standard_output = _identity(STANDARD_STREAM, sys.stdout)
    if standard_output in read and _is_file(sys.stdout):
        raise OptionError("standard output goes to an input file, which would be lost or grow without end")
    # Without -o, the first output is standard output.
    paths = [STANDARD_STREAM if path is None and not at else path for at, path in enumerate(outputs)]
    written = set()
    for path in paths:
        if path is None or path == os.devnull:
            continue
        identity = _identity(path, sys.stdout)
        if identity in read and os.path.isfile(path):
            raise OptionError(f"{path} is an input, and would be overwritten")
        if identity in written:
            raise OptionError(
                f"two outputs would go to {'standard output' if path == STANDARD_STREAM else path}"
            )
        written.add(identity)


def _identity(path: str, standard: TextIO | None) -> object:
    """What all names of one file have in common, be they links or redirections. "-" is `standard`."""
    try:
        status = os.stat(standard.fileno() if path == STANDARD_STREAM and standard else path)
    except (OSError, ValueError):
        return standard if path == STANDARD_STREAM else os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _is_file(stream: TextIO) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError, AttributeError):
        return False
