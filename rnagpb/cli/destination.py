"""The -o of commands that make a file for each record: one file, a folder, or standard output."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from rnagpb.cli.batch import Rendered
from rnagpb.errors import Notice, OptionError
from rnagpb.io.entry import printable
from rnagpb.io.output import UniqueNames, atomic_write
from rnagpb.io.source import COMPRESSIONS, STANDARD_STREAM

T = TypeVar("T")


class Destination:
    """A path without an extension is a folder. A file gets the first record, and any others go beside it.

    `formats` gives the format that each extension names, the default first. `text` may be compressed.
    """

    def __init__(
        self, path: str, format: str | None, formats: Mapping[str, str], *, text: bool = False
    ) -> None:
        self._path, self._text, self._saved = path, text, 0
        self._content = "record's models" if text else "picture"
        is_folder = os.path.isdir(path) or path.endswith(("/", os.sep))
        name = Path(path)
        self._compression = name.suffix if text and name.suffix[1:].lower() in COMPRESSIONS else ""
        name = name.with_suffix("") if self._compression else name
        extension = "" if is_folder else name.suffix[1:].lower()
        if extension and extension not in formats:
            *others, last = (f".{each}" for each in formats)
            listed = f"{', '.join(others)} or {last}"
            raise OptionError(f"-o must end in {listed}, or in / for a folder, not in .{extension}")
        if extension and format not in (None, formats[extension]):
            raise OptionError(f"--format {format} contradicts the extension of {path}")
        self.format = format or formats[extension or next(iter(formats))]
        self._is_stream = (
            not extension and not is_folder and (path == STANDARD_STREAM or os.path.exists(path))
        )
        self._is_folder = is_folder or not (extension or self._is_stream or self._compression)
        self._names, self._stem = UniqueNames(path if self._is_folder else name.parent), name.stem

    def checked(self, inputs: Iterable[T]) -> Iterator[T]:
        """The inputs, unless there are several for a stream."""
        rest = iter(inputs)
        head = list(islice(rest, 2 if self._is_stream else 0))
        if len(head) > 1:
            raise OptionError(
                f"{self._path} takes one {self._content}; choose a record, or give a folder with -o"
            )
        return chain(head, rest)

    def __call__(self, result: Rendered) -> None:
        """Save one record's file."""
        path: str | Path = self._path
        if self._is_folder:
            os.makedirs(path, exist_ok=True)
            path = self._names.path_for(result.id, self.format)
        elif self._saved:
            path = self._names.path_for(f"{self._stem}_{result.id}", self.format + self._compression)
            warnings.warn(
                f"{printable(result.id)} is {'written to' if self._text else 'drawn in'} {path}",
                Notice,
                stacklevel=2,
            )
        with atomic_write(path, binary=not self._text) as file:
            file.write(result.picture.decode() if self._text else result.picture)
        self._saved += 1
