"""Files that appear whole or not at all, and safe names for them."""

import errno
import io
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

from rnagpb.io.source import COMPRESSIONS, STANDARD_STREAM, Source

_LONGEST_NAME = 120  # bytes


class _NamedFile(io.FileIO):
    """Names the user's path in its errors. Otherwise a full disk names no file at all."""

    shown = ""

    def write(self, data: Any) -> int:
        with _blaming(self.shown):
            return super().write(data)


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from None


class Drafts:
    """A context whose files all take their places when it ends, or none of them after an error."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []
        self._places: dict[Path, Path] = {}  # from each hidden draft to the file that it will be

    def __enter__(self) -> Self:
        return self

    def open(self, path: Source | None, *, binary: bool = False) -> IO[Any]:
        """None and "-" are standard output. Text is UTF-8, and compressed for .gz and the like."""
        stack = ExitStack()
        self._open.append(stack)
        if path is None or path == STANDARD_STREAM:
            stack.callback(sys.stdout.flush)
            return sys.stdout.buffer if binary else sys.stdout
        file: Any = stack.enter_context(io.BufferedWriter(self._draft_of(os.fspath(path))))
        if binary:
            return file
        if (suffix := Path(path).suffix.lower()[1:]) in COMPRESSIONS:
            from xopen import xopen

            level = 6 if suffix == "gz" else None
            file = stack.enter_context(xopen(file, "wb", level, threads=0, format=suffix))
        return stack.enter_context(io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="\n"))

    def write(self, path: Source, content: bytes) -> None:
        """A whole file at once, which is not kept open."""
        self.open(path, binary=True).write(content)
        self._open.pop().close()

    def _draft_of(self, shown: str) -> _NamedFile:
        path = Path(shown)
        if shown.endswith(("/", os.sep)) or path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "this names a folder, and one file is written", shown)
        with _blaming(shown):
            if (path.exists() and not path.is_file()) or path.parent in (Path("/dev"), Path("/dev/fd")):
                file = _NamedFile(path, "ab")  # a device or a pipe cannot be replaced
            else:
                target = Path(os.path.realpath(path))  # a link stays a link
                if target.exists() and not os.access(target, os.W_OK):
                    raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
                draft = target.with_name(f".rnagpb-{os.urandom(6).hex()}.part")
                self._places[draft] = target
                file = _NamedFile(draft, "xb")
        file.shown = shown
        return file

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                for stack in self._open:  # a disk may turn out to be full only now
                    stack.close()
                for draft, target in self._places.items():
                    with _blaming(str(target)):
                        if target.exists():
                            shutil.copymode(target, draft)
                        os.replace(draft, target)
        finally:
            for stack in self._open:
                with suppress(OSError, ValueError):  # the first error is the one to report
                    stack.close()
            for draft in self._places:
                with suppress(OSError):
                    draft.unlink()


@contextmanager
def atomic_write(path: Source | None, *, binary: bool = False) -> Iterator[IO[Any]]:
    """One file of `Drafts`: it takes the place of `path` only if the block ends without an error."""
    with Drafts() as drafts:
        yield drafts.open(path, binary=binary)


def safe_name(name: str) -> str:
    """An id as the stem of a file's name, which every system takes and no shell needs quoted."""
    from pathvalidate import sanitize_filename

    plain = re.sub(r"[^\w.-]+", "_", name).strip("._-")
    return sanitize_filename(plain, max_len=_LONGEST_NAME, fs_encoding="utf-8") or "record"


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
        stem = safe_name(name)
        key = f"{stem}.{extension}".casefold()  # some file systems ignore case
        while True:
            number = self._last_number[key] = self._last_number.get(key, 0) + 1
            path = self._folder / (f"{stem}.{extension}" if number == 1 else f"{stem}_{number}.{extension}")
            if path.name.casefold() not in self._taken and not os.path.lexists(path):
                self._taken.add(path.name.casefold())
                return path
