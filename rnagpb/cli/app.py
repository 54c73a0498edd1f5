"""Choose a command, run it, and turn what goes wrong into one line and an exit status."""

import argparse
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple, NoReturn

from rnagpb._version import __version__
from rnagpb.cli.messages import compilation_announced, notices_shown, report_error
from rnagpb.errors import InputError, OptionError
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.memory import chosen_limit

FAILED = 1
WRONG_USAGE = 2
_INTERRUPTED = 130  # 128 + the signal, as shells report it
_PIPE_CLOSED = 141


class _Command(NamedTuple):
    summary: str
    compiles: bool = True


_COMMANDS = {
    "predict": _Command("predict base pairs, backbone conformers and angles"),
    "consensus": _Command("predict one structure for an alignment of homologues"),
    "interact": _Command("find where a small RNA or an oligo binds a target"),
    "accessibility": _Command("give the probability that bases and windows are unpaired"),
    "scan": _Command("find where a long RNA is structured"),
    "suboptimal": _Command("list the likeliest distinct structures"),
    "sample": _Command("draw structures with their conformers from the ensemble"),
    "probability": _Command("give the probability of a structure"),
    "mutate": _Command("measure the effect of every point mutation"),
    "annotate": _Command("list the pairs, conformers and angles of PDB or mmCIF files", compiles=False),
    "check": _Command("find where a 3D model's backbone is improbable"),
    "build": _Command("build a 3D model with all heavy atoms"),
    "restraints": _Command("write predicted angles, and with --pairs the likely pairs, as 3D restraints"),
    "report": _Command("write an interactive page that needs no network"),
    "plot": _Command("draw a structure file", compiles=False),
    "convert": _Command("convert between sequence and structure formats", compiles=False),
    "train": _Command("fit a model file"),
    "evaluate": _Command("score a model or predictions against references"),
    "solve": _Command("solve any labeling problem of patterns and a grammar"),
}


class _StoreOnce(argparse.Action):
    """Stores a value. argparse's own action lets a second value replace the first without a word."""

    given = False

    def __call__(self, parser: argparse.ArgumentParser, namespace: Any, values: Any, *_: Any) -> None:
        if self.given and self.option_strings:
            raise argparse.ArgumentError(self, "is given twice, and takes one value")
        self.given = True
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.register("action", None, _StoreOnce)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that `--region -5-20` is a value

    def error(self, message: str) -> NoReturn:
        self.exit(WRONG_USAGE, f"{self.prog}: error: {message}\nSee '{self.prog} --help'.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 when an input or a record failed, and 2 for wrong usage."""
    _replace_closed_streams()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with notices_shown(), _termination_unwinds():
            status = _run(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
            return status
    except OptionError as error:
        report_error(error)
        return WRONG_USAGE
    except (InputError, ProblemError) as error:
        report_error(error)
    except MemoryError:
        report_error("out of memory")
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except OSError as error:
        cause = error.strerror or str(error)
        report_error(f"{error.filename}: {cause}" if error.filename else cause)
    finally:
        _settle_output()
    return FAILED


def _run(argv: list[str]) -> int:
    try:
        name = _choose(argv[:1])
        # Only the chosen command is imported, which keeps start-up short.
        command = import_module(f"rnagpb.cli.commands.{name}")
        summary = _COMMANDS[name].summary
        parser = _Parser(
            f"rnagpb {name}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        command.add_arguments(parser)
        args = parser.parse_args(argv[1:]) if "--" in argv else parser.parse_intermixed_args(argv[1:])
        _check_environment()
        if not _COMMANDS[name].compiles:
            return command.run(args)
        with compilation_announced():
            return command.run(args)
    except SystemExit as stop:
        return int(stop.code or 0)


def _check_environment() -> None:
    """A wrong setting is wrong usage, and not the fault of the first large record."""
    try:
        chosen_limit()
    except ProblemError as error:
        raise OptionError(str(error)) from None


def _choose(argv: list[str]) -> str:
    parser = _Parser(
        "rnagpb",
        description="Base pairs and backbone conformers of RNA from one joint model.",
        epilog="'rnagpb COMMAND --help' lists a command's options. Try: rnagpb predict -s GGCACUUCGGUGCC",
    )
    parser.add_argument("--version", action="version", version=f"rnagpb {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, command in _COMMANDS.items():
        commands.add_parser(name, help=command.summary)
    if not argv:
        parser.exit(WRONG_USAGE, parser.format_help())
    return parser.parse_args(argv).command or parser.error("a command must come first")


@contextmanager
def _termination_unwinds() -> Iterator[None]:
    """Let a batch system's SIGTERM remove unfinished files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _replace_closed_streams() -> None:
    """Python has None for a closed stream. `print` then sends messages among the results, or fails."""
    if sys.stdout is None:  # opened for reading, so that writing results there is still an error
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        os.set_inheritable(sys.stderr.fileno(), True)  # it is the workers' standard error too


def _settle_output() -> None:
    """Drop output that cannot be written, or Python would try again at exit and print a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
