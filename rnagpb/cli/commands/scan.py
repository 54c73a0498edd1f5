"""`rnagpb scan`: where a long RNA is structured. Workers share its windows, so one genome uses every core."""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

import rnagpb
from rnagpb.api.defaults import SHUFFLES, STEP, WINDOW
from rnagpb.cli import evidence, options
from rnagpb.cli.answers import frame_text
from rnagpb.cli.batch import Input, Output, Rendered, picture_bytes, write_results
from rnagpb.errors import InputError, OptionError
from rnagpb.gpb.errors import ProblemError
from rnagpb.io.bedgraph import as_bedgraph

if TYPE_CHECKING:
    from pandas import DataFrame

    from rnagpb.analysis.windows import WindowFold
    from rnagpb.api.long_rnas import Scanner, Window

FORMATS = ("tsv", "csv", "bedgraph")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, FORMATS)
    for name, least, default, meaning in (
        ("--window", 1, WINDOW, "bases in a window"),
        ("--step", 1, STEP, "how far apart windows start"),
        ("--shuffles", 0, SHUFFLES, "for each window's z-score; 0 gives none"),
        ("--seed", 0, 0, "of the shuffles"),
    ):
        help = f"{meaning} (default: {default})"
        parser.add_argument(name, type=options.at_least(least), default=default, metavar="N", help=help)
    options.add_pictures(parser, "a profile")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.api.long_rnas import Scanner

    format, picture = options.output_format(args, FORMATS), options.picture_format(args)
    scanner = Scanner(args.window, args.step, args.shuffles, args.seed)
    if format == "bedgraph" and not args.shuffles:
        raise OptionError("--shuffles 0 cannot apply to bedGraph, whose value is the z-score")
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    with ensemble.pool(args, partial(rnagpb.scan, shuffles=2)) as pool:
        rows = pool.map(_fold, _tasks(scanner, ensemble, ensemble.inputs(args)))
        results = (
            _rendered(label, [row for _, row in group], format, picture)
            for (_, label), group in groupby(rows, itemgetter(0))
        )
        pictures = Output(args.plot, picture) if picture else None
        return write_results(results, [Output(args.output, format)], pictures=pictures)


# The number and the label of a record, which its windows carry with them.
Owner = tuple[int, str]


def _tasks(
    scanner: "Scanner", ensemble: evidence.EnsembleArguments, inputs: Iterable[Input | InputError]
) -> Iterator[tuple[Owner, "Window | InputError"]]:
    for number, item in enumerate(inputs):
        if isinstance(item, InputError):
            yield (number, ""), item
            continue
        try:
            for window in scanner.windows(item.record, ensemble.keywords(item.record)):
                yield (number, item.label), window
        except InputError as error:
            yield (number, item.label), InputError(f"{item.label}: {error}")


def _fold(task: tuple[Owner, "Window | InputError"]) -> tuple[Owner, "WindowFold | InputError"]:
    owner, window = task
    if isinstance(window, InputError):
        return owner, window
    try:
        return owner, window.fold()
    except (InputError, ProblemError) as error:
        first, last = window.record.numbers[[0, -1]]
        return owner, InputError(f"{owner[1]}: in the window {first}-{last}, {error}")


def _rendered(
    label: str, rows: list["WindowFold | InputError"], format: str, picture: str | None
) -> Rendered | InputError:
    from pandas import DataFrame

    for row in rows:
        if isinstance(row, InputError):
            return row
    table = DataFrame(rows)
    name, decimals = table["id"][0], {"paired": 4, "entropy": 4, "z_score": 3}
    try:
        text = _track(name, table) if format == "bedgraph" else frame_text(table, decimals, format)
    except InputError as error:
        return InputError(f"{label}: {error}")
    if not picture:
        return Rendered(name, [[text]])
    from rnagpb.plot import scan_plot

    return Rendered(name, [[text]], picture_bytes(scan_plot(table), picture))


def _track(name: str, table: "DataFrame") -> str:
    """Stretches may not overlap, so each base gets the z-score of the window whose middle is nearest."""
    first, last = table["first"].to_numpy(), table["last"].to_numpy()
    borders = (first[1:] + last[:-1]) // 2
    first, last = (
        np.maximum(first, np.append(first[0], borders + 1)),
        np.minimum(last, np.append(borders, last[-1])),
    )
    return as_bedgraph(name, first, last, table["z_score"].round(3))
