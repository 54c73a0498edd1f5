"""One RNA's predicted structure and backbone. With `map`, probabilities are computed when first read."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.decode import most_accurate_conformers, most_accurate_structure, partners_in
from rnagpb.inference.ensemble import Ensemble, Probabilities
from rnagpb.inference.options import Options
from rnagpb.rna.record import Record
from rnagpb.rna.structure import to_dot_bracket

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def conformer_names(numbers: Ints) -> tuple[str, ...]:
    return (INCOMPLETE, *(CONFORMERS[number] for number in numbers[1:].tolist()))


@kernel
def _by_row(offsets: Ints, first: NDArray[np.int32], values: Floats) -> tuple[NDArray[Any], ...]:
    """Spans as compressed rows. SciPy's own conversion costs a short RNA a twentieth of its time."""
    starts = np.zeros(len(offsets) + 1, np.int32)
    for row in first:
        starts[row + 2] += 1
    for row in range(1, len(starts)):
        starts[row] += starts[row - 1]
    data, columns = np.empty(len(values)), np.empty(len(values), np.int32)
    for last in range(len(offsets) - 1):
        for span in range(offsets[last], offsets[last + 1]):
            place = starts[first[span] + 1]
            data[place], columns[place], starts[first[span] + 1] = values[span], last, place + 1
    return data, columns, starts[:-1]


class Fold:
    """Arrays have a row for each nucleotide, and positions count from 0."""

    id: str
    description: str
    sequence: str
    options: Options
    model_id: str
    partners: NDArray[np.int64]
    """The partner of each base, or -1."""
    conformers: tuple[str, ...]
    """A name for each nucleotide, "__" for the first. Neighbours agree on the sugar that they share."""
    energy: float | None
    """Of the labeling that `decode="map"` finds, in natural units and not kcal/mol; else None."""

    def __init__(self, record: Record, ensemble: Ensemble) -> None:
        self.id, self.description, self.sequence = record.id, record.description, record.sequence
        self.options, self.model_id, self._ensemble = ensemble.options, ensemble.model.id, ensemble
        options, model = ensemble.options, ensemble.model
        if options.decode == "map":
            best = ensemble.best()
            self.energy, self.partners = best.energy, partners_in(best)
            self._numbers = model.joint.conformers_in(best, ensemble.codes, ensemble.evidence.likelihood)
        else:
            found, gamma = ensemble.probabilities, options.gamma or model.gamma
            self.energy = None
            self.partners = most_accurate_structure(
                found.spans, found.pair, gamma, ensemble.must_pair, options.depth, options.solver
            )
            self._numbers = most_accurate_conformers(found.conformers)
        self.conformers = conformer_names(self._numbers)
        if options.decode == "mea":
            self._predicted_angles  # noqa: B018 - so that a default prediction is finished when it is made

    def __len__(self) -> int:
        return len(self.sequence)

    def __getstate__(self) -> dict[str, Any]:
        """Finish what is still lazy, so that the model need not be pickled too."""
        self._predicted_angles  # noqa: B018
        return {name: value for name, value in vars(self).items() if name != "_ensemble"}

    @cached_property
    def _probabilities(self) -> Probabilities:
        return self._ensemble.probabilities

    @cached_property
    def structure(self) -> str:
        """The pairs in dot-bracket notation."""
        return to_dot_bracket(self.partners)

    @property
    def log_z(self) -> float:
        """The log of the partition function, with any evidence."""
        return self._probabilities.log_z

    @cached_property
    def pair_list(self) -> tuple[Ints, Ints, Floats]:
        """First positions, last positions and probabilities. Pairs under 1e-6 are listed only if `exact`."""
        found = self._probabilities
        return found.spans.first.astype(np.int64), found.spans.last.astype(np.int64), found.pair

    @cached_property
    def pair_probabilities(self) -> "csr_array":
        """n x n, upper triangle."""
        from scipy.sparse import csr_array

        spans, pair = self._probabilities.spans, self._probabilities.pair
        return csr_array(_by_row(spans.offsets, spans.first, pair), shape=(len(self),) * 2)

    @cached_property
    def partner_probability(self) -> Floats:
        """For each base, the probability of its reported pair, or of being unpaired."""
        first, last, probability = self.pair_list
        own = 1.0 - np.bincount(first, probability, len(self)) - np.bincount(last, probability, len(self))
        own[self.partners >= 0] = 0.0
        reported = self.partners[first] == last
        own[first[reported]] = own[last[reported]] = probability[reported]
        return own.clip(0.0, 1.0)

    @cached_property
    def conformer_probabilities(self) -> Floats:
        """n x 54, with columns as `rnagpb.CONFORMERS`. The first row is NaN."""
        probabilities = np.minimum(self._probabilities.conformers, 1.0)
        probabilities[0] = np.nan
        return probabilities

    @property
    def conformer_probability(self) -> Floats:
        """For each nucleotide, the probability of its reported conformer."""
        return self.conformer_probabilities[np.arange(len(self)), self._numbers]

    @cached_property
    def _predicted_angles(self) -> tuple[Floats, Floats]:
        return self._ensemble.model.angles.predict(self._ensemble.codes, self._probabilities.variants)

    @property
    def angles(self) -> Floats:
        """n x 9 degrees of least expected circular error, columns as `rnagpb.ANGLES`; NaN where undefined."""
        return self._predicted_angles[0]

    @property
    def angle_errors(self) -> Floats:
        """The expected absolute error of each of `angles`."""
        return self._predicted_angles[1]

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """forgi's name for the stem or loop of each nucleotide."""
        from rnagpb.rna.elements import element_names

        return element_names(self.structure)

    def to_forgi(self) -> Any:
        """The structure as a `forgi.graph.bulge_graph.BulgeGraph`."""
        from rnagpb.rna.elements import to_forgi

        return to_forgi(self.sequence, self.structure, self.id)

    def to_record(self) -> Record:
        """The reported pairs, conformers and angles, without probabilities."""
        return Record(self.id, self.sequence, self.partners, self.description, self.conformers, self.angles)
