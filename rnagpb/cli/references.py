"""Read files of known structures, for `train` and `evaluate`."""

import argparse
import warnings
from collections.abc import Iterable

from rnagpb.cli.messages import report_error
from rnagpb.errors import InputError, Notice
from rnagpb.io.reading import read_records
from rnagpb.rna.record import Record


def add_references(parser: argparse.ArgumentParser, exclusion_help: str) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="structure files, tables from 'annotate', or PDB or mmCIF files",
    )
    parser.add_argument(
        "--exclude", action="append", default=[], metavar="FILE", help=f"{exclusion_help}; may be repeated"
    )


class References:
    """Reports bad records as it meets them, and remembers that there were any."""

    def __init__(self, excluded_files: Iterable[str]) -> None:
        self.failed = False
        self._excluded = set()
        for path in excluded_files:
            for record in read_records(path, structures=False):
                if isinstance(record, InputError):  # going on would let an excluded sequence through
                    raise record
                self._excluded.add(record.sequence)

    def fail(self, error: object) -> None:
        self.failed = True
        report_error(error)

    def read(self, path: str) -> list[Record]:
        records, excluded = [], 0
        for number, record in enumerate(read_records(path), 1):
            if isinstance(record, InputError):
                self.fail(record)
            elif record.sequence in self._excluded:
                excluded += 1
            elif record.partners is None and record.conformers is None and record.angles is None:
                self.fail(f"{path}: record {number} ({record.id}): it has a sequence but no structure")
            else:
                records.append(record)
        if excluded:
            warnings.warn(f"{path}: {excluded} records were excluded", Notice, stacklevel=2)
        return records
