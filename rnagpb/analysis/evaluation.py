"""Score predictions against references, each measure beside a trivial baseline."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rnagpb.analysis import measures
from rnagpb.analysis.measures import BACKBONE_ANGLES, Mask, Tally
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.decode import most_pairs
from rnagpb.inference.fold import Fold
from rnagpb.inference.observed import CONFORMER_NUMBER, observed_backbone
from rnagpb.inference.options import DEFAULT_SPAN
from rnagpb.model.model import Model
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode
from rnagpb.rna.topology import NICK

_LENGTH_EDGES = (50, 100, 200, 400, 1000)
_ELEMENTS = {"s": "stem", "h": "hairpin", "i": "interior", "m": "multiloop", "f": "5' end", "t": "3' end"}


class Key(NamedTuple):
    by: str
    group: str
    measure: str


Tallies = dict[Key, tuple[Tally, Tally | None]]  # the prediction's, and the baseline's


class _Guess(NamedTuple):
    partners: Ints | None
    angles: Floats | None
    conformers: Ints | None
    probabilities: Floats | None


def _guess_of(prediction: Fold | Record) -> _Guess:
    names = prediction.conformers
    conformers = None if names is None else np.array([CONFORMER_NUMBER.get(name, -1) for name in names])
    probabilities = prediction.conformer_probabilities if isinstance(prediction, Fold) else None
    return _Guess(prediction.partners, prediction.angles, conformers, probabilities)


def _baseline(reference: Record, model: Model) -> _Guess:
    """The most complementary pairs; one constant per angle; the training set's conformer frequencies."""
    n, frequencies = len(reference), model.conformer_frequencies
    partners = None if reference.partners is None else most_pairs(encode(reference.bases), DEFAULT_SPAN)
    return _Guess(
        partners,
        np.tile(model.angles.constant, (n, 1)),
        np.full(n, frequencies.argmax()),
        np.tile(frequencies, (n, 1)),
    )


def _tally(
    guess: _Guess, reference: Record, counted: Mask | None, rows: Mask | None = None
) -> dict[str, Tally]:
    """All measures of a record or, with `rows`, those that make sense for some of its residues."""
    found: dict[str, Tally] = {}
    whole = rows is None
    rows = np.ones(len(reference), dtype=bool) if rows is None else rows
    if guess.partners is not None and reference.partners is not None:
        if whole:
            found |= measures.pair_measures(guess.partners, reference.partners)
            found |= measures.knot_measures(guess.partners, reference.partners)
            if NICK in reference.sequence:
                lengths = [len(strand) for strand in reference.sequence.split(NICK)]
                strand = np.arange(len(lengths)).repeat(lengths)
                found["between_strands_f1"] = measures.between_strands(
                    guess.partners, reference.partners, strand
                )
        else:
            found["partner_accuracy"] = measures.share_true((guess.partners == reference.partners)[rows])
    if guess.angles is not None and reference.angles is not None and counted is not None:
        columns = (array[rows, BACKBONE_ANGLES] for array in (guess.angles, reference.angles, counted))
        found["angle_error"] = measures.angle_error(*columns)  # type: ignore[arg-type]
    if reference.conformers is not None:
        true = observed_backbone(reference)[0]
        assigned = rows & (true >= 0)
        if guess.probabilities is not None:
            probabilities = guess.probabilities[assigned]
            found["conformer_log_loss"] = measures.log_loss(probabilities, true[assigned])
            if whole:
                happened = true[assigned, None] == np.arange(len(CONFORMERS))
                found["conformer_calibration_error"] = measures.calibration(
                    probabilities.ravel(), happened.ravel()
                )
                found["non_1a_recall_at_half_precision"] = measures.recall_at_half_precision(
                    probabilities, true[assigned]
                )
        if guess.conformers is not None:
            found |= measures.conformer_measures(guess.conformers[assigned], true[assigned])
    return found


def _length_group(length: int) -> str:
    edges = (1, *_LENGTH_EDGES)
    place = int(np.searchsorted(edges, length, side="right"))
    return f"{edges[place - 1]}-{edges[place] - 1}" if place < len(edges) else f"{edges[-1]}+"


def family_of(record: Record) -> str:
    """The first word after the record's id, or nothing."""
    return next(iter(record.description.split()), "")


def tally_record(
    prediction: Fold | Record, reference: Record, model: Model, by: Collection[str] = ()
) -> Tallies:
    """One record's part in every score. `by` may hold family, length, angle and element."""
    guess, baseline = _guess_of(prediction), _baseline(reference, model)
    counted = None
    if guess.angles is not None and reference.angles is not None:
        counted = np.isfinite(guess.angles + reference.angles)

    def both(rows: Mask | None = None) -> dict[str, tuple[Tally, Tally | None]]:
        trivial = _tally(baseline, reference, counted, rows)
        return {name: (own, trivial[name]) for name, own in _tally(guess, reference, counted, rows).items()}

    whole = both()
    if isinstance(prediction, Fold) and reference.partners is not None:
        first, last, probability = prediction.pair_list
        whole["pair_calibration_error"] = (
            measures.calibration(probability, reference.partners[first] == last),
            None,
        )
    groups = {("all", "all"): whole}
    if "family" in by:
        groups["family", family_of(reference) or "unnamed"] = whole
    if "length" in by:
        groups["length", _length_group(len(reference))] = whole
    if "angle" in by and counted is not None:
        for k, name in enumerate(ANGLES):
            own, trivial = (
                measures.angle_error(g.angles[:, [k]], reference.angles[:, [k]], counted[:, [k]])  # type: ignore[index]
                for g in (guess, baseline)
            )
            groups["angle", name] = {"angle_error": (own, trivial)}
    if "element" in by and reference.partners is not None:
        from rnagpb.rna.elements import element_names

        kinds = np.array([name[0] for name in element_names(reference.structure or "")])
        groups |= {
            ("element", name): both(kinds == kind) for kind, name in _ELEMENTS.items() if kind in kinds
        }
    return {Key(*group, name): pair for group, found in groups.items() for name, pair in found.items()}
