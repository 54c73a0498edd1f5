"""Run one job on every input record, in order, and write what comes out."""

import argparse
import io
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from rnagpb.cli.messages import progress, report_error
from rnagpb.errors import InputError, Notice
from rnagpb.gpb.errors import ProblemError
from rnagpb.io.output import UniqueNames, atomic_write
from rnagpb.io.reading import printable, read_records, read_typed
from rnagpb.io.source import STANDARD_STREAM, name_of
from rnagpb.io.writing import open_writer
from rnagpb.parallel import Pool
from rnagpb.rna.record import Record


class Input(NamedTuple):
    """A record, and the words that name it in a message."""

    label: str
    record: Record


class Output(NamedTuple):
    """A file that the records share. None and "-" are standard output."""

    path: str | None
    format: str


class Rendered(NamedTuple):
    """What one record gave: for each output the texts to write, and perhaps a picture."""

    id: str
    texts: Sequence[Sequence[str]]
    picture: bytes = b""


def sources_of(args: argparse.Namespace) -> list[str]:
    """The files that `options.add_inputs` was given, or standard input."""
    return args.files or ([] if args.sequence else [STANDARD_STREAM])


def inputs_of(args: argparse.Namespace, *, structures: bool) -> Iterator[Input | InputError]:
    """The records of FILE ... and then of -s. Without `structures`, only their sequences."""
    for source in sources_of(args):
        if source == STANDARD_STREAM and sys.stdin is not None and sys.stdin.isatty():
            warnings.warn("reading sequences from the keyboard; end with Ctrl-D", Notice, stacklevel=2)
        yield from _labelled(name_of(source), read_records(source, structures=structures))
    yield from _labelled("--sequence", read_typed(args.sequence, "--sequence", structures=structures))


def _labelled(name: str, records: Iterable[Record | InputError]) -> Iterator[Input | InputError]:
    for number, record in enumerate(records, 1):
        if isinstance(record, InputError):
            yield record
        else:
            yield Input(f"{name}: record {number} ({printable(record.id)})", record)


def _attempt(work: Callable[[Record], Rendered], item: Input | InputError) -> Rendered | InputError:
    if isinstance(item, InputError):
        return item
    try:
        return work(item.record)
    except (InputError, ProblemError) as error:
        return InputError(f"{item.label}: {error}")
    except MemoryError:
        return InputError(f"{item.label}: out of memory; a smaller --max-span needs less")


class _NoResultsError(Exception):
    """Leaves the outputs unfinished, so that an empty file does not replace a good one."""


def run_batch(
    work: Callable[[Record], Rendered],
    inputs: Iterable[Input | InputError],
    outputs: Sequence[Output],
    *,
    pool: Pool | None = None,
    pictures: Output | None = None,
) -> int:
    """`write_results` of `work` on each record. With a pool of workers, `work` must pickle."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # a PoolError says it in one line
    with pool or Pool() as workers:
        return write_results(workers.map(partial(_attempt, work), inputs), outputs, pictures=pictures)


def write_results(
    results: Iterable[Rendered | InputError],
    outputs: Sequence[Output],
    *,
    pictures: Output | None = None,
    unit: str = "records",
) -> int:
    """Write the results, report the errors and return the exit status. The path of `pictures` is a folder."""
    to_stdout = any(output.path in (None, STANDARD_STREAM) for output in outputs)
    status = 0
    try:
        with ExitStack() as stack:
            writers = [stack.enter_context(open_writer(*output)) for output in outputs]
            save = _picture_saver(pictures) if pictures else None
            for result in progress(results, unit, shares_terminal=to_stdout):
                if isinstance(result, InputError):
                    report_error(result)
                    status = 1
                    continue
                for writer, texts in zip(writers, result.texts, strict=True):
                    for text in texts:
                        writer.write(text)
                if to_stdout:
                    sys.stdout.flush()  # the next program of a pipeline need not wait
                if save:
                    save(result)
            if not writers[0].count:
                raise _NoResultsError
    except _NoResultsError:
        return 1
    return status


def picture_bytes(figure: Any, format: str) -> bytes:
    """A figure, or the one that holds the axes, as the content of a file, which a worker can send back."""
    from rnagpb.plot import save

    file = io.BytesIO()
    save(figure, file, format)
    return file.getvalue()


def _picture_saver(pictures: Output) -> Callable[[Rendered], None]:
    folder = Path(pictures.path or ".")
    folder.mkdir(parents=True, exist_ok=True)
    names = UniqueNames(folder)

    def save(result: Rendered) -> None:
        with atomic_write(names.path_for(result.id, pictures.format), binary=True) as file:
            file.write(result.picture)

    return save
