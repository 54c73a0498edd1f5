"""Everything that goes to standard error: errors, notices and progress."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from rnagpb.errors import Notice

T = TypeVar("T")

_REMEMBERED_NOTICES = 10_000  # so that memory stays constant when every record has its own


def _say(line: str) -> None:
    with suppress(OSError):  # results are worth writing even where messages cannot be
        if "tqdm" in sys.modules:  # there may be a bar to write above
            sys.modules["tqdm"].tqdm.write(f"rnagpb: {line}", file=sys.stderr)
        else:
            print(f"rnagpb: {line}", file=sys.stderr, flush=True)


def report_error(error: object) -> None:
    """Show an error as one plain line."""
    _say(f"error: {error}")


@contextmanager
def notices_shown() -> Iterator[None]:
    """Show each Notice once, as a plain line."""
    seen: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, Notice):
            show_other(message, category, *place, **more)
        elif str(message) not in seen:
            if len(seen) < _REMEMBERED_NOTICES:
                seen.add(str(message))
            _say(f"notice: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = show
        yield


@contextmanager
def compilation_announced() -> Iterator[None]:
    """Say so if numba has to compile. Kernels that come from its cache cause no event."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: event.Event) -> None:
            if not self.announced:
                self.announced = True
                _say("notice: compiling for this machine, which can take a minute, and caching the result")

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def progress(items: Iterable[T], unit: str, *, shares_terminal: bool = False) -> Iterable[T]:
    """`items`, counted on a terminal once they take a while. Results that scroll past are progress enough."""
    if not sys.stderr.isatty() or (shares_terminal and sys.stdout.isatty()):
        return items
    from tqdm import tqdm

    return tqdm(items, unit=f" {unit}", delay=1, leave=False)
