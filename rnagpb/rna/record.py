"""An RNA as files hold it: a sequence, perhaps with a structure and a backbone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rnagpb.rna.molecule import Molecule
from rnagpb.rna.structure import to_dot_bracket


@dataclass(frozen=True, eq=False)
class Record(Molecule):
    """One RNA. Arrays have a row per nucleotide, and positions count from 0. None means not given."""

    id: str
    sequence: str  # upper case, with U for T, without gaps, and with & between strands
    partners: NDArray[np.int64] | None = None  # -1 when unpaired; pairs may cross or be non-canonical
    description: str = ""
    conformers: tuple[str, ...] | None = None  # "__" is incomplete and "!!" is in no cluster
    angles: NDArray[np.float64] | None = None  # n x 9 degrees, columns as ANGLES; NaN where undefined
    break_before: NDArray[np.bool_] | None = None  # residues are missing before this one
    paired_other_chain: NDArray[np.bool_] | None = None
    residue_numbers: tuple[str, ...] | None = None  # the author's, with insertion codes
    residue_names: tuple[str, ...] | None = None  # the author's, such as PSU
    suiteness: NDArray[np.float64] | None = None  # 1 at the conformer's mean, 0 for "!!", NaN for "__"
    chain: str | None = None  # its name in a coordinate file
    model_number: int | None = None  # of the 3D model in its file
    circular: bool = False  # the last base is joined to the first
    first_residue: int = 1  # the number that the user gives the first base
    constraint: str | None = None  # the line under the sequence, where a file was read for its constraints

    @property
    def structure(self) -> str | None:
        """`partners` in dot-bracket notation, with further brackets for pseudoknots."""
        return None if self.partners is None else self.topology.joined(to_dot_bracket(self.partners))
