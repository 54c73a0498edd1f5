"""Hold `annotate` to reference torsion tables, and time it on the longest chain.

    python scripts/benchmark_annotate.py COORDINATES/ TABLE ...

Each file in the folder holds one chain, and its stem is that chain's id in the tables.
"""

import argparse
import io
import time
import timeit
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gemmi
import numpy as np
from Bio.PDB.PDBParser import PDBParser

from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.geometry.pairs import find_pairs
from rnagpb.io import read_records
from rnagpb.io.coordinates import read_coordinates
from rnagpb.io.source import read_lines, stem_of
from rnagpb.rna.record import Record


def agreement(found: Record, expected: Record) -> dict[str, np.ndarray]:
    """Whether each value agrees. Residues for which the table has no angle at all are left out."""
    given = np.isfinite(expected.angles).any(axis=1)
    close = np.abs((found.angles - expected.angles + 180) % 360 - 180) <= 0.2
    undefined = np.isnan(found.angles) & np.isnan(expected.angles)
    whole_suite = given & np.append(True, given[:-1])
    return {
        "angles within 0.2 degrees": close[given[:, None] & ~undefined],
        "conformers equal": np.equal(found.conformers, expected.conformers)[whole_suite],
        "partners equal": found.partners == expected.partners,
    }


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=5, number=1))


def with_gemmi(text: str) -> list[dict[str, list[float]]]:
    residues = (residue for chain in gemmi.read_pdb_string(text)[0] for residue in chain)
    return [{atom.name: atom.pos.tolist() for atom in residue} for residue in residues]


def with_biopython(text: str) -> list[dict[str, np.ndarray]]:
    residues = PDBParser(QUIET=True).get_structure("", io.StringIO(text)).get_residues()
    return [{atom.name: atom.coord for atom in residue} for residue in residues]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("coordinates", type=Path)
    parser.add_argument("tables", nargs="+")
    args = parser.parse_args()
    texts = {stem_of(path): "\n".join(read_lines(path)) for path in sorted(args.coordinates.iterdir())}
    tables = {record.id: record for path in args.tables for record in read_records(path)}

    right, compared = Counter[str](), Counter[str]()
    for name, text in texts.items():
        for kind, agrees in agreement(read_coordinates(text, name)[0], tables[name]).items():
            right[kind] += agrees.sum()
            compared[kind] += agrees.size
    for kind, count in compared.items():
        print(f"{kind}: {right[kind]} of {count} in {len(texts)} chains")

    text = max(texts.values(), key=len)
    residues = with_gemmi(text)
    print(f"annotating {len(residues)} residues: {seconds(partial(read_coordinates, text, '')):.2f} s")
    ratio = seconds(partial(with_biopython, text)) / seconds(partial(with_gemmi, text))
    print(f"parsing them, Biopython's time over gemmi's: {ratio:.1f}")
    for copies in (1, 4, 16):
        crowd = [
            Nucleotide.from_atoms({name: (x + 400 * copy, y, z) for name, (x, y, z) in atoms.items()})
            for copy in range(copies)
            for atoms in residues
        ]
        each = 1e6 * seconds(partial(find_pairs, crowd)) / len(crowd)
        print(f"pair search among {len(crowd)} residues: {each:.1f} microseconds a residue")


if __name__ == "__main__":
    main()
