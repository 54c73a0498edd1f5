"""Lines of text from a file or standard input, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Callable, Generator
from contextlib import ExitStack
from pathlib import PurePath
from typing import Any

from rnagpb.errors import InputError

Source = str | os.PathLike[str]
STANDARD_STREAM = "-"

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_SNIFFED_BYTES = 512


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("rnagpb.cp1252", _as_windows_text)


def name_of(source: Source) -> str:
    """What messages call the source."""
    return "standard input" if source == STANDARD_STREAM else os.fspath(source)


def suffix_of(path: Source) -> str:
    """The extension in lower case, without its dot and ignoring that of compression."""
    return _uncompressed(path).suffix.lower().removeprefix(".")


def stem_of(path: Source) -> str:
    """The file's name without extensions, as one word."""
    return "_".join(_uncompressed(path).stem.split())


def _uncompressed(path: Source) -> PurePath:
    pure = PurePath(path)
    return PurePath(pure.stem) if pure.suffix.lower() in _COMPRESSED_SUFFIXES else pure


def _encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in start:
        return "utf-8"
    for encoding, low, high in (
        ("utf-16-le", start[::2], start[1::2]),
        ("utf-16-be", start[1::2], start[::2]),
    ):
        if all(low) and high.count(0) > 0.9 * len(high):
            return encoding
    if start.startswith(b"PK"):
        raise InputError("this is a zip archive or a spreadsheet, not text; unpack it or export it as text")
    raise InputError("this is a binary file, not text")


def read_lines(source: Source) -> Generator[str, None, None]:
    """Each line without its trailing line end. Raises InputError, which does not name the source."""
    try:
        with ExitStack() as stack:
            stream: Any
            if source != STANDARD_STREAM:
                stream = stack.enter_context(open(source, "rb"))
            elif sys.stdin is None:
                raise InputError("it is closed")
            else:
                stream = sys.stdin.buffer
            if not hasattr(stream, "peek"):
                stream = io.BufferedReader(stream)
                stack.callback(stream.detach)
            for magic, decompress in _DECOMPRESSORS.items():
                if stream.peek(len(magic)).startswith(magic):
                    stream = stack.enter_context(decompress(stream))
            encoding = _encoding_of(stream.peek(_SNIFFED_BYTES)[:_SNIFFED_BYTES])
            text = io.TextIOWrapper(stream, encoding, errors="rnagpb.cp1252")
            stack.callback(lambda: text.closed or text.detach())  # standard input stays open
            for line in text:
                # Joined files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
                yield line.lstrip("\ufeff").rstrip("\n\x1a").replace("\N{NO-BREAK SPACE}", " ")
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
        raise InputError(f"the compressed data are truncated or damaged ({error})") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
