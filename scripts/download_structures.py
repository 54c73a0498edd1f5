"""Download PDB entries, and write the listed chains as tables that `rnagpb train` reads.

    python scripts/download_structures.py data/structure_ids.tsv structures/

The list has a PDB id on each line, then optionally a chain and the name of a set. Each set becomes
`<set>.tsv.gz` in the folder. Entries already there are not fetched again, so a run can be resumed.
"""

import argparse
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from rnagpb.errors import InputError, Notice
from rnagpb.io import read_records, write_records
from rnagpb.io.download import download_entry
from rnagpb.io.source import read_lines
from rnagpb.io.tables import read_rows
from rnagpb.rna.record import Record

Wanted = dict[str, set[str]]  # the chains by PDB id; "" stands for all


def read_list(path: str) -> dict[str, Wanted]:
    sets: dict[str, Wanted] = defaultdict(lambda: defaultdict(set))
    for row in read_rows(read_lines(path)):
        pdb_id, chain, name = map(row.cell, range(3))
        if pdb_id and pdb_id != "pdb_id" and not pdb_id.startswith("#"):
            sets[Path(name).name or "chains"][pdb_id.upper()].add(chain)
    return sets


def chains_of(pdb_id: str, chains: set[str], folder: Path, server: str | None) -> Iterator[Record]:
    missing = chains - {""}
    for record in read_records(download_entry(pdb_id, folder, server=server)):
        if isinstance(record, InputError):
            raise record
        if chains & {"", record.chain}:
            missing -= {record.chain}
            yield record
    if missing:
        raise InputError(f"{pdb_id} has no RNA chain {', '.join(sorted(missing))}")


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("ids", help="the list of PDB ids")
    parser.add_argument("folder", type=Path, help="where the entries and the tables go")
    parser.add_argument("--server", help="a mirror of the wwPDB archive")
    args = parser.parse_args(argv)
    try:
        sets = read_list(args.ids)
    except InputError as error:
        parser.error(f"{args.ids}: {error}")
    status = 0
    for name, wanted in sets.items():
        records: list[Record] = []
        for pdb_id, chains in wanted.items():
            try:
                with warnings.catch_warnings(action="ignore", category=Notice):  # first models are meant
                    records.extend(chains_of(pdb_id, chains, args.folder, args.server))
            except InputError as error:
                print(error, file=sys.stderr)
                status = 1
        if records:
            write_records(records, args.folder / f"{name}.tsv.gz")
        print(f"{name}: {len(records)} chains", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
