"""One RNA's predicted structure and backbone: a value whose parts are computed when they are first read."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference import angles, decoders
from rnagpb.inference.alignment import covariation
from rnagpb.inference.ensemble import Ensemble, Labeling, conformer_names
from rnagpb.inference.options import Options
from rnagpb.inference.probabilities import BackboneProbabilities, Pairs
from rnagpb.rna.molecule import Molecule
from rnagpb.rna.record import Record
from rnagpb.rna.structure import to_dot_bracket

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FROM_ENSEMBLE = ("partners", "energy", "covariation", "_pairs", "_backbone", "_numbers", "_predicted_angles")


class Fold(Molecule):
    """Arrays have a row for each nucleotide, and positions count from 0."""

    id: str
    description: str
    sequence: str
    circular: bool = False
    first_residue: int = 1
    residue_numbers: tuple[str, ...] | None = None
    chain: str | None = None
    options: Options
    model_id: str
    reactivities: Floats | None = None
    """The SHAPE profile that was used, or else the DMS one, as normalised."""

    def __init__(self, ensemble: Ensemble) -> None:
        record, self._ensemble = ensemble.record, ensemble
        self.id, self.description, self.sequence = record.id, record.description, record.sequence
        self.circular, self.first_residue = record.circular, record.first_residue
        self.residue_numbers, self.chain = record.residue_numbers, record.chain
        self.options, self.model_id = ensemble.options, ensemble.model.id
        if ensemble.evidence.probing:
            self.reactivities = ensemble.evidence.probing[0].reactivities

    def __getstate__(self) -> dict[str, Any]:
        """Finish what is still lazy, so that the model need not be pickled too."""
        for name in _FROM_ENSEMBLE:
            getattr(self, name)
        return {name: value for name, value in vars(self).items() if name != "_ensemble"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if found := state.pop("_probabilities", None):  # as version 0.1 stored them, which knew no syn bases
            backbone = BackboneProbabilities(
                found.variants, found.conformers, np.full(len(found.variants), np.nan)
            )
            state |= {"_pairs": Pairs(*found[:3]), "_backbone": backbone, "covariation": None}
        vars(self).update(state)

    @cached_property
    def _pairs(self) -> Pairs:
        return self._ensemble.pairs

    @cached_property
    def _backbone(self) -> BackboneProbabilities:
        return self._ensemble.backbone

    @cached_property
    def _best(self) -> Labeling:
        return self._ensemble.decoded.best()

    @cached_property
    def partners(self) -> NDArray[np.int64]:
        """The partner of each base, or -1."""
        if self.options.decode == "map":
            return self._best.partners
        return decoders.expected_pairs(self._ensemble.decoded)

    @cached_property
    def energy(self) -> float | None:
        """Of the labeling that `decode="map"` finds, in natural units and not kcal/mol; else None."""
        return self._best.energy if self.options.decode == "map" else None

    @cached_property
    def _numbers(self) -> Ints:
        if self.options.decode == "map":
            return self._best.conformers
        return decoders.expected_conformers(self._ensemble.frame, self._backbone.conformers)

    @cached_property
    def conformers(self) -> tuple[str, ...]:
        """A name for each nucleotide, "__" at a 5' end. Neighbours agree on the sugar that they share."""
        return conformer_names(self._numbers, self.topology)

    @cached_property
    def structure(self) -> str:
        """The pairs in dot-bracket notation."""
        return self.topology.joined(to_dot_bracket(self.partners))

    @property
    def log_z(self) -> float:
        """The log of the partition function, with any evidence."""
        return self._pairs.log_z

    @cached_property
    def pair_list(self) -> tuple[Ints, Ints, Floats]:
        """First positions, last positions and probabilities. Pairs under 1e-6 are listed only if `exact`."""
        return self._pairs.as_list()

    @cached_property
    def pair_probabilities(self) -> "csr_array":
        """n x n, upper triangle."""
        from scipy.sparse import csc_array

        _, spans, pair = self._pairs
        return csc_array((pair, spans.first, spans.offsets), shape=(len(self),) * 2).tocsr()

    def _by_base(self, by_pair: Floats) -> Floats:
        """For each base, the sum over its listed pairs."""
        first, last, _ = self.pair_list
        sums = np.bincount(first, by_pair, len(self)) + np.bincount(last, by_pair, len(self))
        return sums.astype(np.float64, copy=False)  # without any pair, NumPy gives whole numbers

    @cached_property
    def _unpaired(self) -> Floats:
        return (1.0 - self._by_base(self._pairs.pair)).clip(0.0, 1.0)

    @cached_property
    def partner_probability(self) -> Floats:
        """For each base, the probability of its reported pair, or of being unpaired."""
        first, last, probability = self.pair_list
        reported = self._by_base(probability * (self.partners[first] == last))
        return np.where(self.partners >= 0, reported, self._unpaired)

    @cached_property
    def entropy(self) -> Floats:
        """For each base, the Shannon entropy in bits of its partner, where being unpaired is one outcome."""

        def bits(probability: Floats) -> Floats:
            return -probability * np.log2(np.maximum(probability, 1e-300))

        return self._by_base(bits(self._pairs.pair)) + bits(self._unpaired) + 0.0  # no negative zero

    @cached_property
    def covariation(self) -> Floats | None:
        """With an alignment, the covariation of each base's reported pair; NaN where it is unpaired."""
        if (homologues := self._ensemble.evidence.homologues) is None:
            return None
        first, values = np.flatnonzero(self.partners > np.arange(len(self))), np.full(len(self), np.nan)
        values[first] = values[self.partners[first]] = covariation(homologues, first, self.partners[first])
        return values

    @cached_property
    def conformer_probabilities(self) -> Floats:
        """n x 54, with columns as `rnagpb.CONFORMERS`. The row of a 5' end is NaN."""
        probabilities = np.minimum(self._backbone.conformers, 1.0)
        probabilities[self.topology.five_prime_ends] = np.nan
        return probabilities

    @property
    def conformer_probability(self) -> Floats:
        """For each nucleotide, the probability of its reported conformer."""
        return self.conformer_probabilities[np.arange(len(self)), self._numbers]

    @property
    def syn_probability(self) -> Floats:
        """For each nucleotide, the probability that its base is syn and not anti."""
        return self._backbone.syn

    @cached_property
    def _predicted_angles(self) -> tuple[Floats, Floats]:
        molecule = self._ensemble.model.angles, self.topology, self._ensemble.codes
        if self.options.angles == "expected":
            return angles.expected_angles(*molecule, self._backbone)
        centres = angles.conformer_angles(*molecule, self._numbers, self.syn_probability > 0.5)
        return centres, angles.expected_errors(*molecule, self._backbone, centres)

    @property
    def angles(self) -> Floats:
        """n x 9 degrees, with columns as `rnagpb.ANGLES`; NaN where undefined."""
        return self._predicted_angles[0]

    @property
    def angle_errors(self) -> Floats:
        """The expected absolute error of each of `angles`."""
        return self._predicted_angles[1]

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """forgi's name for the stem or loop of each nucleotide."""
        from rnagpb.rna.elements import element_names

        return element_names(self.structure, self.circular)

    def to_forgi(self) -> Any:
        """The structure as a `forgi.graph.bulge_graph.BulgeGraph`."""
        from rnagpb.rna.elements import to_forgi

        return to_forgi(self.sequence, self.structure, self.id)

    def to_record(self) -> Record:
        """The reported pairs, conformers and angles, without probabilities."""
        return Record(
            self.id,
            self.sequence,
            self.partners,
            self.description,
            self.conformers,
            self.angles,
            circular=self.circular,
            first_residue=self.first_residue,
        )
