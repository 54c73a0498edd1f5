"""Fit the part of the model that `rnagpb build` uses, and put it into a model file.

    python scripts/fit_building.py DATA -o model.npz

DATA holds `coordinates/*.pdb.gz`, `torsions/train.tsv.gz` and `torsions/chains.tsv`. Only chains of the
training split are read. `build_model.py` runs this as one of its stages.
"""

import argparse
import csv
from pathlib import Path

import gemmi
import numpy as np
from numpy.typing import NDArray

import rnagpb
from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.training.building import fit_building


def read_chain(path: Path) -> list[Nucleotide]:
    """The nucleotides of a coordinate file's first model."""
    residues = (
        residue for chain in gemmi.read_structure(str(path))[0] for residue in chain.first_conformer()
    )
    return [
        Nucleotide.from_atoms(
            {atom.name: atom.pos.tolist() for atom in residue},
            base=residue.name if residue.name in ("A", "C", "G", "U") else None,
        )
        for residue in residues
        if residue.find_atom("C1'", "*")
    ]


def building_part(data: Path, seed: int = 0) -> dict[str, NDArray[np.float64]]:
    with open(data / "torsions/chains.tsv", newline="") as file:
        training = [row["id"] for row in csv.DictReader(file, delimiter="\t") if row["split"] == "train"]
    paths = [data / "coordinates" / f"{name}.pdb.gz" for name in sorted(training)]
    records = [
        each
        for each in rnagpb.read_records(data / "torsions/train.tsv.gz")
        if isinstance(each, rnagpb.Record)
    ]
    return fit_building([read_chain(path) for path in paths if path.exists()], records, seed=seed)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument(
        "--model", type=Path, help="the model whose other parts are kept (default: the shipped one)"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    model = rnagpb.load_model(args.model).with_part("building", building_part(args.data, args.seed))
    rnagpb.save_model(model, args.output)


if __name__ == "__main__":
    main()
