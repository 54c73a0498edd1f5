"""An RNA as files hold it: a sequence, perhaps with a structure, a backbone and their probabilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.structure import require_mutual, to_dot_bracket

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

UNNAMED = "sequence"  # the id of a sequence that was typed or piped without one


@dataclass(frozen=True, eq=False)
class Record(Molecule):
    """One RNA. Arrays have a row per nucleotide, and positions count from 0. None means not given."""

    id: str
    sequence: str  # upper case, with U for T, without gaps, and with & between strands
    partners: Ints | None = None  # -1 when unpaired; pairs may cross or be non-canonical
    description: str = ""
    conformers: tuple[str, ...] | None = None  # "__" is incomplete and "!!" is in no cluster
    angles: Floats | None = None  # n x 9 degrees, columns as ANGLES; NaN where undefined
    break_before: NDArray[np.bool_] | None = None  # residues are missing before this one
    paired_other_chain: NDArray[np.bool_] | None = None
    residue_numbers: tuple[str, ...] | None = None  # the author's, with insertion codes
    residue_names: tuple[str, ...] | None = None  # the author's, such as PSU
    suiteness: Floats | None = None  # 1 at the conformer's mean, 0 for "!!", NaN for "__"
    chain: str | None = None  # its name in a coordinate file; for several strands, their names joined by &
    model_number: int | None = None  # of the 3D model in its file
    circular: bool = False  # the last base is joined to the first
    first_residue: int = 1  # the number that the user gives the first base
    constraint: str | None = None  # the line under the sequence, where a file was read for its constraints
    written_as_dna: bool = False  # its letters had T and no U
    # What a stored prediction holds, under the names that a Prediction gives it.
    pair_list: tuple[Ints, Ints, Floats] | None = None  # first positions, last positions, probabilities
    partner_probability: Floats | None = None  # of each base's reported pair, or of its being unpaired
    conformer_probability: Floats | None = None  # of each reported conformer
    conformer_probabilities: Floats | None = None  # n x 54, columns as CONFORMERS; NaN at a 5' end
    syn_probability: Floats | None = None

    @property
    def structure(self) -> str | None:
        """`partners` in dot-bracket notation, with further brackets for pseudoknots."""
        return None if self.partners is None else self.topology.joined(to_dot_bracket(self.partners))

    @property
    def elements(self) -> tuple[str, ...] | None:
        """forgi's name for the stem or loop of each nucleotide."""
        from rnagpb.rna.elements import element_names

        return None if (structure := self.structure) is None else element_names(structure, self.circular)

    def check(self) -> None:
        """Raise InputError unless each array has a row per base, and the partners name each other."""
        for name, value in vars(self).items():
            if (
                isinstance(value, np.ndarray | tuple | list)
                and name != "pair_list"
                and len(value) != len(self)
            ):
                raise InputError(f"{name} has {len(value)} rows and the sequence has {len(self)} bases")
        if self.partners is not None:
            require_mutual(np.asarray(self.partners), self.first_residue)

    def columns(self, *, elements: bool = False) -> dict[str, Any]:
        """The columns of its table that follow `base`: a value per nucleotide, or None if none is known."""
        angles = [None] * len(ANGLES) if self.angles is None else self.angles.T
        always = {
            "partner": None if self.partners is None else partner_numbers(self.partners, self.first_residue),
            "conformer": self.conformers,
            **dict(zip(ANGLES, angles, strict=True)),
            "residue_number": self.residue_numbers,
            "paired_other_chain": self.paired_other_chain,
            "break_before": self.break_before,
            "residue_name": self.residue_names,
            "suiteness": self.suiteness,
            "chain": self._chain_names(),
            "model": None if self.model_number is None else np.full(len(self), self.model_number),
        }
        return always | _known(
            pair_probability=self.partner_probability,
            conformer_probability=self.conformer_probability,
            syn_probability=self.syn_probability,
            element=self.elements if elements else None,
        )

    def fields(self, *, elements: bool = False) -> dict[str, Any]:
        """The keys of its JSON object that follow the sequence and the pairs."""
        return _known(
            conformers=self.conformers,
            angles=self.angles,
            residue_numbers=self.residue_numbers,
            residue_names=self.residue_names,
            suiteness=self.suiteness,
            paired_other_chain=self.paired_other_chain,
            break_before=self.break_before,
            chain=self.chain,
            model_number=self.model_number,
            pair_probability=self.partner_probability,
            conformer_probability=self.conformer_probability,
            pair_probabilities=self.pair_list,
            conformer_probabilities=self.conformer_probabilities,
            syn_probability=self.syn_probability,
            elements=self.elements if elements else None,
        )

    def _chain_names(self) -> list[str] | None:
        if self.chain is None:
            return None
        names = self.chain.split("&")
        if len(names) != len(self.topology.strands):
            return [self.chain] * len(self)
        return [names[strand] for strand in self.topology.strand_of.tolist()]


def partner_numbers(partners: Ints, first_residue: int) -> NDArray[Any]:
    """Partners in the user's numbers, with 0 for unpaired; or with None, where 0 is the number of a base.

    >>> partner_numbers(np.array([2, -1, 0]), 11).tolist(), partner_numbers(np.array([2, -1, 0]), 0).tolist()
    ([13, 0, 11], [2, None, 0])
    """
    unpaired: Any = None if first_residue <= 0 < first_residue + len(partners) else 0
    return np.where(partners >= 0, partners + first_residue, unpaired)


def _known(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
