"""Lines of text from a file or standard input, whatever its compression, encoding and line ends."""

import io
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import PurePath
from typing import IO, Any

from rnagpb.errors import InputError, Notice

Source = str | os.PathLike[str]
STANDARD_STREAM = "-"
COMPRESSIONS = ("gz", "bz2", "xz", "zst")

LONGEST_LINE = 100_000_000
LINE_TOO_LONG = f"a line is longer than the limit of {LONGEST_LINE:,} characters"
CUT = "\uffff"  # ends what is kept of such a line; Unicode reserves it for a program's own use

_PIECE = 2**20
_SNIFFED_BYTES = 512
_WIDE_ENCODINGS = ["utf_16", "utf_32", "utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
_LEGACY_ENCODINGS = ["cp1252", "cp932", "cp1251"]  # Western, Japanese, Cyrillic; the first wins a tie
_UNDECODED = re.compile("[\udc80-\udcff]")
_NOT_PUNCTUATION = re.compile(rb"[\x80-\x90\x98-\x9f\xa1-\xff]")
_BINARY_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an Excel or Word file of the old kind (.xls, .doc); save it as .xlsx or as text",
    rb"%PDF-": "a PDF file; copy the data into a text file",
    rb"\{\\rtf": "a rich text (RTF) file; save it as plain text",
    rb"BAM\x01|CRAM[\x01-\x04]": "a BAM or CRAM file; 'samtools fasta' extracts its sequences",
    rb"ABIF\x00": "an ABI trace; export its sequence as FASTA",
    rb"\t\0\0\0\x0eSnapGene": "a SnapGene file; export it as FASTA or GenBank",
    rb"(?s).{257}ustar": "a tar archive; unpack it",
}
_FILE_NAME = re.compile(r"(?i).*\w\.(fa|fas|fasta|fna|fq|fastq|dat|db|dbn|ct|bpseq|seq|txt|gb|gbk|[ct]sv|gz)")


def name_of(source: Source) -> str:
    """What messages call the source."""
    return "standard input" if source == STANDARD_STREAM else os.fspath(source)


def suffix_of(path: Source) -> str:
    """The extension in lower case, without its dot and ignoring that of compression."""
    return uncompressed(path).suffix.lower().removeprefix(".")


def stem_of(path: Source) -> str:
    """The file's name without extensions, as one word."""
    return "_".join(uncompressed(path).stem.split())


def uncompressed(path: Source) -> PurePath:
    """The file's name without an extension such as .gz."""
    pure = PurePath(path)
    return PurePath(pure.stem if pure.suffix.lower()[1:] in COMPRESSIONS else pure.name)


def reject_file_name(text: str) -> None:
    """Raise InputError if what was given as a sequence is a file's name, whose letters may all be bases."""
    if "." not in text or len(text) > 4096 or "\n" in text or text.startswith(">"):
        return
    is_aligned_row = not text.lower().strip("acgtun.-")
    if os.path.isfile(text) or (_FILE_NAME.fullmatch(text) and not is_aligned_row):
        raise InputError(
            f"{text!r} looks like the name of a file, and not a sequence; give it as FILE to a command, "
            "or to rnagpb.read_records"
        )


def read_lines(source: Source, *, cut: bool = False) -> Generator[str, None, None]:
    """Each line without its line end. A workbook gives tab-separated lines.

    Raises InputError, which does not name the source. A line of LONGEST_LINE or more is such an error;
    with `cut`, its start and CUT stand for it and the later lines follow.
    """
    with ExitStack() as stack:
        try:
            stream = _opened(source, stack)
            start = stream.peek(_SNIFFED_BYTES)[:_SNIFFED_BYTES]
            if start.startswith(b"PK\x03\x04"):
                from rnagpb.io.workbook import workbook_lines

                yield from workbook_lines(stream, name_of(source))
                return
            text = io.TextIOWrapper(stream, _encoding_of(start), errors="surrogateescape")
            stack.callback(lambda: text.closed or text.detach())  # standard input stays open
            yield from _cleaned(_bounded_lines(text, cut), name_of(source))
        except (InputError, MemoryError, Warning):
            raise
        except UnicodeError:
            raise InputError("the text is truncated or damaged in the middle of a character") from None
        except Exception as error:  # each library that xopen may choose has errors of its own
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"cannot be read: {error.strerror}") from None
            raise InputError(f"the compressed data are truncated or damaged ({error})") from None


def _opened(source: Source, stack: ExitStack) -> Any:
    """The uncompressed bytes, as a stream with `peek`."""
    from xopen import xopen

    stream: Any
    if source != STANDARD_STREAM:
        stream = stack.enter_context(open(source, "rb"))  # noqa: SIM115
        stream.raw.name = ""  # so that xopen goes by the content, and not by the extension
    elif sys.stdin is None:
        raise InputError("it is closed")
    else:
        stream = sys.stdin.buffer
    if not hasattr(stream, "peek"):
        stream = io.BufferedReader(stream)
        stack.callback(stream.detach)
    plain = xopen(stream, "rb", threads=0)
    return stream if plain is stream else stack.enter_context(plain)


def _encoding_of(start: bytes) -> str:
    """UTF-8, unless zero bytes show that the text is UTF-16 or UTF-32, or is no text."""
    for magic, what in _BINARY_FORMATS.items():
        if re.match(magic, start):
            raise InputError(f"this is {what}")
    if b"\0" not in start:
        return "utf-8"
    from charset_normalizer import from_bytes

    for guess in from_bytes(start[: len(start) // 4 * 4 or 2], cp_isolation=_WIDE_ENCODINGS, threshold=10):
        text = str(guess)
        if "\0" not in text and 2 * len(text.encode("ascii", "ignore")) > len(text):
            return guess.encoding
    raise InputError("this is a binary file, not text")


def _bounded_lines(text: IO[str], cut: bool) -> Iterator[str]:
    while line := text.readline(_PIECE):
        if len(line) < _PIECE:
            yield line
            continue
        pieces = [line]
        while pieces[-1] and not pieces[-1].endswith("\n") and sum(map(len, pieces)) < LONGEST_LINE:
            pieces.append(text.readline(_PIECE))
        if sum(map(len, pieces)) < LONGEST_LINE:
            yield "".join(pieces)
            continue
        if not cut:
            raise InputError(LINE_TOO_LONG)
        last, pieces = pieces[-1], []
        yield line[:60] + CUT
        while last and not last.endswith("\n"):
            last = text.readline(_PIECE)


def _cleaned(lines: Iterator[str], name: str) -> Iterator[str]:
    legacy = None  # guessed once, so that an id is the same on every line
    for line in lines:
        if not line.isascii():
            if _UNDECODED.search(line):
                raw = line.encode("utf-8", "surrogateescape")
                # Windows code pages agree on quotes, dashes and the no-break space, which tell none apart.
                has_letters = _NOT_PUNCTUATION.search(raw)
                if has_letters and not legacy:
                    legacy = _legacy_encoding(raw[:1000], name)
                line = raw.decode(legacy or "cp1252", "replace")
            # Joined files have byte-order marks inside.
            line = unicodedata.normalize("NFC", line.lstrip("\ufeff").replace("\N{NO-BREAK SPACE}", " "))
        yield line.rstrip("\n\x1a")  # DOS ends a file with Ctrl-Z


def _legacy_encoding(line: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # A name is too short for the library to see that no Western word is all accents.
    encodings = _LEGACY_ENCODINGS[bool(re.search(rb"[\xc0-\xff]{3}", line)) :]
    guesses = from_bytes(line, cp_isolation=encodings, threshold=10, enable_fallback=False)
    mess = {encoding: guess.chaos for guess in guesses for encoding in guess.could_be_from_charset}
    encoding = min(encodings, key=lambda encoding: mess.get(encoding, float("inf")))
    warnings.warn(
        f"{name} is not UTF-8 and was read as {encoding}; if its names look wrong, save it as UTF-8",
        Notice,
        stacklevel=2,
    )
    return encoding
