"""Score predictions against references, each measure beside a trivial baseline."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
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

_LENGTH_EDGES = (50, 100, 200, 400, 1000)
_ELEMENTS = {"s": "stem", "h": "hairpin", "i": "interior", "m": "multiloop", "f": "5' end", "t": "3' end"}


class Key(NamedTuple):
    by: str
    group: str
    measure: str


Tallies = dict[Key, tuple[Tally, Tally | None]]  # the prediction's, and the baseline's


class Score(NamedTuple):
    """`low` and `high` bound a 95% bootstrap interval over records. What is undefined is NaN."""

    by: str
    group: str
    measure: str
    records: int
    value: float
    low: float
    high: float
    baseline: float
    ratio: float
    ratio_low: float
    ratio_high: float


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
    partners = None if reference.partners is None else most_pairs(encode(reference.sequence), DEFAULT_SPAN)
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
        groups["family", next(iter(reference.description.split()), "unnamed")] = whole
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
        from rnagpb.rna.structure import to_dot_bracket

        kinds = np.array([name[0] for name in element_names(to_dot_bracket(reference.partners))])
        groups |= {
            ("element", name): both(kinds == kind) for kind, name in _ELEMENTS.items() if kind in kinds
        }
    return {Key(*group, name): pair for group, found in groups.items() for name, pair in found.items()}


class Evaluation:
    """Gathers the tallies of many records."""

    def __init__(self, records: Iterable[Tallies]) -> None:
        self._tallies: dict[Key, list[tuple[Tally, Tally | None]]] = defaultdict(list)
        for tallies in records:
            for key, pair in tallies.items():
                self._tallies[key].append(pair)

    def scores(self, *, resamples: int = 1000, seed: int = 0) -> Iterator[Score]:
        def order(key: Key) -> tuple[bool, str, int, str]:
            start = int(key.group.rstrip("+").split("-")[0]) if key.by == "length" else 0
            return key.by != "all", key.by, start, "" if key.by == "angle" else key.group

        for key in sorted(self._tallies, key=order):
            own, trivial = zip(*self._tallies[key], strict=True)
            count = len(own)
            drawn = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), resamples)
            times = np.vstack([np.ones(count), drawn])
            with np.errstate(invalid="ignore", divide="ignore"):
                value = _values(own, times)
                baseline = np.full(len(times), np.nan) if trivial[0] is None else _values(trivial, times)
                ratio = np.where(baseline > 0.0, value / baseline, np.nan)
            yield Score(*key, count, *_with_interval(value), float(baseline[0]), *_with_interval(ratio))

    def reliability(self) -> dict[str, tuple[Floats, Floats, Floats]]:
        """For pairs and conformers, by bin: the mean probability, the observed frequency and the count."""
        curves = {}
        for name in ("pair", "conformer"):
            if pairs := self._tallies.get(Key("all", "all", f"{name}_calibration_error")):
                predicted, observed, count = np.sum([own.sums for own, _ in pairs], axis=0)
                curves[f"{name}s"] = predicted / np.maximum(count, 1), observed / np.maximum(count, 1), count
        return curves


def _values(tallies: tuple[Tally, ...], times: Floats) -> Floats:
    return tallies[0].value(np.tensordot(times, np.array([tally.sums for tally in tallies]), 1))


def _with_interval(values: Floats) -> tuple[float, float, float]:
    resampled = values[1:][np.isfinite(values[1:])]
    low, high = np.percentile(resampled, [2.5, 97.5]) if len(resampled) else (np.nan, np.nan)
    return float(values[0]), float(low), float(high)
