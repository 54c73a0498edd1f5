"""Run one job on every input record, in order, and write what comes out."""

import argparse
import io
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import tee
from pathlib import Path
from typing import Any, NamedTuple

from rnagpb.cli.messages import progress, report_error
from rnagpb.errors import InputError, Notice
from rnagpb.gpb.errors import ProblemError
from rnagpb.io.entry import printable
from rnagpb.io.output import Drafts, UniqueNames
from rnagpb.io.reading import read_records, read_typed
from rnagpb.io.source import STANDARD_STREAM, name_of
from rnagpb.io.writing import Writer, warn_of_extension
from rnagpb.parallel import Pool
from rnagpb.rna.record import Record

_LARGEST_REPLY = 2**25  # characters of a stream that a worker gathers before it hands the record back
_RECORD_FAILURES = (InputError, ProblemError, MemoryError)


class Input(NamedTuple):
    """What a job is given, most often a Record, and the words that name it in a message."""

    label: str
    record: Any


class Output(NamedTuple):
    """A file that the records share. None and "-" are standard output.

    `format` is what a notice calls the content if the path's extension names another format. With "json",
    each text is an object on one line, and they become the records of one document.
    """

    path: str | None
    format: str


class Rendered(NamedTuple):
    """What one record gave: for each output the texts to write, and perhaps a picture or another file.

    The texts may be a lazy stream, which is written as it comes.
    """

    id: str
    texts: Sequence[Iterable[str]]
    picture: bytes = b""


Job = Callable[[Any], Rendered]
Pictures = Output | Callable[[Rendered], None] | None


def sources_of(args: argparse.Namespace) -> list[str]:
    """The files that `options.add_inputs` was given, or standard input."""
    return args.files or ([] if args.sequence else [STANDARD_STREAM])


def is_typed(args: argparse.Namespace) -> bool:
    """Whether records come from the keyboard."""
    return STANDARD_STREAM in sources_of(args) and sys.stdin is not None and sys.stdin.isatty()


def inputs_of(
    args: argparse.Namespace, *, structures: bool, constraints: bool = False
) -> Iterator[Input | InputError]:
    """The records of FILE ... and then of -s. The keywords are those of `read_records`."""
    wanted = {"structures": structures, "constraints": constraints}
    for source in sources_of(args):
        if source == STANDARD_STREAM and is_typed(args):
            warnings.warn("reading sequences from the keyboard; end with Ctrl-D", Notice, stacklevel=2)
        yield from _labelled(name_of(source), read_records(source, **wanted))
    yield from _labelled("--sequence", read_typed(args.sequence, "--sequence", **wanted))


def _labelled(name: str, records: Iterable[Record | InputError]) -> Iterator[Input | InputError]:
    for number, record in enumerate(records, 1):
        if isinstance(record, InputError):
            yield record
        else:
            yield Input(f"{name}: record {number} ({printable(record.id)})", record)


def run_batch(
    work: Job,
    inputs: Iterable[Input | InputError],
    outputs: Sequence[Output],
    *,
    pool: Pool | None = None,
    pictures: Pictures = None,
    unit: str = "records",
) -> int:
    """`write_results` of `work` on each input's record. With a pool of workers, `work` must pickle."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # a PoolError says it in one line
    with pool or Pool() as workers:
        return write_results(_results(work, inputs, workers), outputs, pictures=pictures, unit=unit)


def _results(work: Job, inputs: Iterable[Input | InputError], pool: Pool) -> Iterator[Rendered | InputError]:
    if pool.is_in_this_process:
        yield from map(partial(_attempt, work), inputs)
        return
    sent, kept = tee(inputs)
    for result, item in zip(
        pool.map(partial(_attempt_whole, work), sent, if_fatal=_fatal), kept, strict=True
    ):
        yield _attempt(work, item) if result is None else result


def _failure(item: Input, error: Exception) -> InputError:
    cause = "out of memory; a smaller --max-span needs less" if isinstance(error, MemoryError) else error
    return InputError(f"{item.label}: {cause}")


def _fatal(item: Input | InputError) -> InputError:
    if isinstance(item, InputError):
        return item
    return InputError(
        f"{item.label}: its worker died, perhaps for lack of memory; a smaller --max-span needs less"
    )


def _attempt(work: Job, item: Input | InputError) -> Rendered | InputError:
    """The job's result, or its error with the input's label. An error in a stream gets the label too."""
    if isinstance(item, InputError):
        return item

    def labelled(texts: Iterable[str]) -> Iterator[str]:
        try:
            yield from texts
        except _RECORD_FAILURES as error:
            raise _failure(item, error) from None

    try:
        result = work(item.record)
    except _RECORD_FAILURES as error:
        return _failure(item, error)
    return result._replace(
        texts=[texts if isinstance(texts, Sequence) else labelled(texts) for texts in result.texts]
    )


def _attempt_whole(work: Job, item: Input | InputError) -> Rendered | InputError | None:
    """The same with its streams gathered, which a worker can send. None if they are too long for that."""
    result = _attempt(work, item)
    if isinstance(result, InputError):
        return result
    gathered: list[list[str]] = []
    size = 0
    try:
        for texts in result.texts:
            gathered.append([])
            for text in texts:
                if size > _LARGEST_REPLY and not isinstance(texts, Sequence):
                    return None
                gathered[-1].append(text)
                size += len(text)
    except InputError as error:
        return error
    return result._replace(texts=gathered)


class _NoResultsError(Exception):
    """Leaves the outputs unfinished, so that an empty file does not replace a good one."""


def write_results(
    results: Iterable[Rendered | InputError],
    outputs: Sequence[Output],
    *,
    pictures: Pictures = None,
    unit: str = "records",
) -> int:
    """Write the results, report the errors and return the exit status. All files appear, or none.

    `pictures` is a folder with a format, or a function that saves each result's picture.
    """
    to_stdout = any(output.path in (None, STANDARD_STREAM) for output in outputs)
    done = failed = 0
    try:
        with Drafts() as drafts:
            writers = [Writer(drafts.open(output.path), output.format) for output in outputs]
            for output in outputs:
                warn_of_extension(*output)
            save = _picture_saver(pictures, drafts) if isinstance(pictures, Output) else pictures
            for result in progress(results, unit, shares_terminal=to_stdout):
                try:
                    _write(result, writers, save)
                    done += 1
                except InputError as error:
                    report_error(error)
                    failed += 1
                if to_stdout:
                    sys.stdout.flush()  # the next program of a pipeline need not wait
            if not done:
                raise _NoResultsError
            for writer in writers:
                writer.finish()
    except _NoResultsError:
        return 1
    return 1 if failed else 0


def _write(
    result: Rendered | InputError, writers: list[Writer], save: Callable[[Rendered], None] | None
) -> None:
    if isinstance(result, InputError):
        raise result
    for writer, texts in zip(writers, result.texts, strict=True):
        for text in texts:
            writer.write(text)
    if save:
        save(result)


def picture_bytes(figure: Any, format: str) -> bytes:
    """A figure, or the one that holds the axes, as the content of a file, which a worker can send back."""
    from rnagpb.plot import save

    file = io.BytesIO()
    save(figure, file, format)
    return file.getvalue()


def _picture_saver(pictures: Output, drafts: Drafts) -> Callable[[Rendered], None]:
    folder = Path(pictures.path or ".")
    folder.mkdir(parents=True, exist_ok=True)
    names = UniqueNames(folder)
    return lambda result: drafts.write(names.path_for(result.id, pictures.format), result.picture)
