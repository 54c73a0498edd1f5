"""Excel workbooks, as the lines of a tab-separated table."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from rnagpb.errors import InputError, Notice

LARGEST_WORKBOOK = 500_000_000  # bytes, unpacked
_OTHER_ARCHIVES = {
    "word/document.xml": "a Word file; save it as plain text",
    "ppt/presentation.xml": "a PowerPoint file; copy the data into a text file",
    "content.xml": "an OpenDocument file; save it as .xlsx, CSV or plain text",
    "xl/workbook.bin": "a binary Excel workbook; save it as .xlsx",
}


def workbook_lines(stream: IO[bytes], name: str) -> Iterator[str]:
    """The rows of the first visible sheet that holds data. `stream` holds a zip archive of any kind."""
    import openpyxl

    content = io.BytesIO(stream.read(LARGEST_WORKBOOK))
    try:
        _require_workbook(zipfile.ZipFile(content))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            workbook = openpyxl.load_workbook(content, read_only=True, data_only=True)
        sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        filled = [sheet for sheet in sheets if any(map(str.strip, _lines_of(sheet)))]
        chosen = next(filter(_holds_data, filled), filled[0] if filled else None)
        if chosen is not None:
            if len(filled) > 1:
                message = f"{name} has {len(filled)} sheets; only {chosen.title!r} was read"
                warnings.warn(message, Notice, stacklevel=2)
            yield from _lines_of(chosen)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # damage makes openpyxl raise errors of many kinds
        raise InputError(f"this spreadsheet or zip archive is truncated or damaged ({error})") from None


def _holds_data(sheet: Any) -> bool:
    """Whether it has a sequence or rows of numbers, which a sheet of notes has not."""
    lines = list(islice(_lines_of(sheet), 100))
    has_sequence = any(re.search("[ACGTUacgtu]{8}", line) for line in lines)
    return has_sequence or sum(bool(re.search(r"(^|\t)-?[\d.]+(\t|$)", line)) for line in lines) > 2


def _require_workbook(archive: zipfile.ZipFile) -> None:
    members = archive.namelist()
    if "xl/workbook.xml" not in members:
        kinds = (what for member, what in _OTHER_ARCHIVES.items() if member in members)
        raise InputError(f"this is {next(kinds, 'a zip archive; unpack it')}")
    if sum(member.file_size for member in archive.infolist()) > LARGEST_WORKBOOK:
        raise InputError(f"the workbook unpacks to over {LARGEST_WORKBOOK:,} bytes; save it as CSV")


def _lines_of(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for row in sheet.iter_rows(values_only=True):
        cells = ["" if value is None else " ".join(str(value).split()) for value in row]
        line = io.StringIO()
        if any(cells):
            csv.writer(line, delimiter="\t", lineterminator="").writerow(cells)
        yield line.getvalue()
