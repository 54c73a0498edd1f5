"""How far a mutation moves the ensemble: every point mutation, or variants that the user names."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rnagpb.errors import InputError, Notice
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.fold import Fold
from rnagpb.rna.evidence import Evidence, Limits, Probing
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import BASES, encode
from rnagpb.rna.structure import pairs_of
from rnagpb.rna.variants import Mutant

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class MutationScan(Molecule):
    """Both arrays are n x 4, with columns A, C, G, U.

    They are NaN for the sequence's own base, outside `region`, and for a mutation under which a constraint
    cannot hold.
    """

    sequence: str
    pair_shift: Floats  # the absolute changes of all pair probabilities, summed
    conformer_shift: Floats  # each nucleotide's total variation distance, summed
    id: str = "sequence"
    circular: bool = False
    first_residue: int = 1
    region: tuple[int, int] | None = None  # the start and the stop of the positions that were mutated

    def to_dataframe(self) -> "DataFrame":
        """A row for each mutation, as the command writes them."""
        from pandas import DataFrame

        position, column = np.nonzero(encode(self.bases)[:, None] != np.arange(len(BASES)))
        start, stop = self.region or (0, len(self))
        position, column = (index[(start <= position) & (position < stop)] for index in (position, column))
        numbers, bases = self.numbers[position], self.bases
        old, new = [bases[at] for at in position], [BASES[code] for code in column]
        columns = {
            "position": numbers,
            "base": old,
            "mutant": new,
            "mutation": list(map("{}{}{}".format, old, numbers, new)),
            "pair_shift": self.pair_shift[position, column],
            "conformer_shift": self.conformer_shift[position, column],
        }
        return DataFrame({"id": self.id, **columns})


class VariantEffect(NamedTuple):
    """A row of the table of variants. What needs a fold is NaN or empty if a constraint cannot hold."""

    id: str
    position: int  # of the first change
    base: str  # what each change takes away and brings, joined by +, with - for nothing
    mutant: str
    mutation: str
    pair_shift: float
    conformer_shift: float
    structure: str
    gained: str  # pairs like G12-C40, in the numbers of the unchanged RNA; 14.1 is inserted after 14
    lost: str
    sequence: str


class _Baseline:
    """The probabilities of the unchanged RNA, in the form in which mutants are compared with them."""

    def __init__(self, wild: Ensemble) -> None:
        first, last, self.pair = wild.pairs.as_list()
        self.length, self.conformers = len(wild.record), wild.backbone.conformers
        self.keys = last * self.length + first  # they rise
        self.five_prime_ends = wild.record.topology.five_prime_ends

    def shifts(self, mutant: Ensemble, origin: Ints) -> tuple[float, float]:
        """Those of `MutationScan`. `origin` is each base's position in the unchanged RNA, or -1."""
        first, last, pair = mutant.pairs.as_list()
        keys = np.where(
            (origin[first] < 0) | (origin[last] < 0), -1, origin[last] * self.length + origin[first]
        )
        at = np.searchsorted(self.keys, keys)
        shared = np.append(self.keys, -2)[at] == keys
        common = np.minimum(self.pair[at[shared]], pair[shared]).sum()

        compared = ~np.isin(origin, [-1, *self.five_prime_ends])
        compared[mutant.record.topology.five_prime_ends] = False
        moved = np.abs(mutant.backbone.conformers[compared] - self.conformers[origin[compared]]).sum()
        return max(float(self.pair.sum() + pair.sum() - 2.0 * common), 0.0), 0.5 * float(moved)


def scan_mutations(wild: Ensemble, start: int, stop: int) -> MutationScan:
    """Fold every point mutant of the positions from `start` up to `stop`."""
    record, baseline = wild.record, _Baseline(wild)
    bases, topology, origin = record.bases, record.topology, np.arange(len(record))
    shifts = np.full((2, len(record), len(BASES)), np.nan)
    for position in range(start, stop):
        for column, base in enumerate(BASES):
            if base == bases[position]:
                continue
            mutant = wild.with_sequence(topology.joined(bases[:position] + base + bases[position + 1 :]))
            try:
                shifts[:, position, column] = baseline.shifts(mutant, origin)
            except InputError:
                continue
    return MutationScan(
        record.sequence, shifts[0], shifts[1], record.id, record.circular, record.first_residue, (start, stop)
    )


def variant_effects(wild: Ensemble, mutants: Iterable[Mutant]) -> Iterator[VariantEffect]:
    """Fold each mutant, with the evidence of the bases that it keeps."""
    record, baseline = wild.record, _Baseline(wild)
    before = _named_pairs(Fold(wild), np.arange(len(record)))
    for mutant in mutants:
        first = mutant.changes[0]
        old = "+".join(change.old or "-" for change in mutant.changes)
        new = "+".join(change.new or "-" for change in mutant.changes)
        names = record.id, min(first.first, first.last), old, new, mutant.name
        try:
            ensemble = _ensemble_of(wild, mutant)
            shifts, fold = baseline.shifts(ensemble, mutant.origin), Fold(ensemble)
            after = _named_pairs(fold, mutant.origin)
        except InputError as error:
            warnings.warn(f"{record.id}: under {mutant.name}, {error}", Notice, stacklevel=2)
            yield VariantEffect(*names, np.nan, np.nan, "", "", "", mutant.sequence)
            continue
        gained = ",".join(name for ends, name in after.items() if ends not in before)
        lost = ",".join(name for ends, name in before.items() if ends not in after)
        yield VariantEffect(*names, *shifts, fold.structure, gained, lost, mutant.sequence)


def _named_pairs(fold: Fold, origin: Ints) -> dict[tuple[str, str], str]:
    """The structure's pairs, by the numbers that their ends have in the unchanged RNA."""
    numbers, previous, inserted = [], fold.first_residue - 1, 0
    for position in origin.tolist():
        previous, inserted = (previous, inserted + 1) if position < 0 else (fold.first_residue + position, 0)
        numbers.append(f"{previous}.{inserted}" if inserted else str(previous))
    bases = fold.bases
    return {
        (numbers[i], numbers[j]): f"{bases[i]}{numbers[i]}-{bases[j]}{numbers[j]}"
        for i, j in pairs_of(fold.partners).tolist()
    }


def _ensemble_of(wild: Ensemble, mutant: Mutant) -> Ensemble:
    record, evidence, n = wild.record, wild.evidence, len(wild.record)
    # One more position, of which nothing is known, stands for every inserted base.
    padded = Evidence(
        evidence.limits and Limits._make(map(np.append, evidence.limits, Limits.none(1))),
        tuple(Probing(np.append(values, np.nan), reagent) for values, reagent in evidence.probing),
        None
        if evidence.conformers is None
        else np.pad(evidence.conformers, ((0, 1), (0, 0)), constant_values=1),
        None if evidence.syn is None else np.append(evidence.syn, np.nan),
    )
    carried = padded.take(np.where(mutant.origin < 0, n, mutant.origin))
    if evidence.homologues is not None:
        carried = replace(carried, homologues=evidence.homologues.with_bases(mutant.sequence, mutant.origin))
    changed = Record(record.id, mutant.sequence, circular=record.circular, first_residue=record.first_residue)
    max_span = len(changed) if wild.max_span >= n else min(wild.max_span, len(changed))
    return type(wild)(changed, wild.model, wild.options, carried, max_span)
