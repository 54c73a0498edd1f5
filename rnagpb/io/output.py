"""Files that appear whole or not at all, and safe names for them."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from rnagpb.io.source import STANDARD_STREAM, Source

_COMPRESSORS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.open(file, "wb"),  # noqa: SIM115
    ".xz": lambda file: lzma.open(file, "wb"),  # noqa: SIM115
}
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


@contextmanager
def atomic_write(path: Source | None, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file that takes the place of `path` only if the block ends without an error.

    None and "-" stand for standard output. Text is UTF-8, and compressed if `path` ends in .gz, .bz2 or .xz.
    """
    if path is None or path == STANDARD_STREAM:
        yield sys.stdout.buffer if binary else sys.stdout
        sys.stdout.flush()
        return
    with ExitStack() as stack:
        file = stack.enter_context(_replacing(Path(path)))
        if not binary:
            if compress := _COMPRESSORS.get(Path(path).suffix.lower()):
                file = stack.enter_context(compress(file))
            file = stack.enter_context(io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="\n"))
        yield file


@contextmanager
def _replacing(path: Path) -> Iterator[IO[Any]]:
    if (path.exists() and not path.is_file()) or path.parent in (Path("/dev"), Path("/dev/fd")):
        with open(path, "ab") as stream:  # a device or a pipe cannot be replaced
            yield stream
        return
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(f".rnagpb-{os.urandom(6).hex()}.part")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        with open(draft, "xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        if os.path.lexists(draft):
            draft.unlink()


class UniqueNames:
    """Paths inside one folder, made from ids. None is given twice, and none is that of an existing file.

    >>> names = UniqueNames("plots")
    >>> [names.path_for(name, "svg").name for name in ("a", "A", "../x")]
    ['a.svg', 'A_2.svg', 'x.svg']
    """

    def __init__(self, folder: Source) -> None:
        self._folder = Path(folder)
        self._taken: set[str] = set()
        self._last_number: dict[str, int] = {}

    def path_for(self, name: str, extension: str) -> Path:
        """A path for the record called `name`. The folder is not created."""
        stem = re.sub(r"[^\w.-]+", "_", name).encode()[:120].decode(errors="ignore").strip("._-") or "record"
        if _WINDOWS_DEVICE.match(stem):
            stem = f"_{stem}"
        key = f"{stem}.{extension}".casefold()  # some file systems ignore case
        while True:
            number = self._last_number[key] = self._last_number.get(key, 0) + 1
            path = self._folder / (f"{stem}.{extension}" if number == 1 else f"{stem}_{number}.{extension}")
            if path.name.casefold() not in self._taken and not os.path.lexists(path):
                self._taken.add(path.name.casefold())
                return path
