"""Sum the tallies of many records into scores, with intervals from a bootstrap."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rnagpb.analysis.evaluation import Key, Tallies
from rnagpb.analysis.measures import Tally
from rnagpb.gpb.schema import Floats

_CELLS_AT_ONCE = 2_000_000  # of resamples x records


class Score(NamedTuple):
    """`low` and `high` bound a 95% bootstrap interval over records or families. What is undefined is NaN."""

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


class Evaluation:
    """Gathers the tallies of many records."""

    def __init__(self, records: Iterable[tuple[Hashable, Tallies]]) -> None:
        """Each record comes with its *unit*. The bootstrap draws units, and takes all their records."""
        self._tallies: dict[Key, list[tuple[Tally, Tally | None]]] = defaultdict(list)
        self._units: dict[Key, list[int]] = defaultdict(list)
        number_of: dict[Hashable, int] = {}
        for unit, tallies in records:
            for key, pair in tallies.items():
                self._tallies[key].append(pair)
                self._units[key].append(number_of.setdefault(unit, len(number_of)))

    def scores(self, *, resamples: int = 1000, seed: int = 0) -> Iterator[Score]:
        def order(key: Key) -> tuple[bool, str, int, str]:
            start = int(key.group.rstrip("+").split("-")[0]) if key.by == "length" else 0
            return key.by != "all", key.by, start, "" if key.by == "angle" else key.group

        for key in sorted(self._tallies, key=order):
            own, trivial = zip(*self._tallies[key], strict=True)
            count, value, baseline = len(own), np.empty(0), np.empty(0)
            with np.errstate(invalid="ignore", divide="ignore"):
                for times in _draws(self._units[key], resamples, seed):
                    value = np.append(value, _values(own, times))
                    unknown = np.full(len(times), np.nan)
                    baseline = np.append(baseline, unknown if trivial[0] is None else _values(trivial, times))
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


def _draws(units: list[int], resamples: int, seed: int) -> Iterator[Floats]:
    """Blocks of rows that say how often each record counts: first once each, then in each resample."""
    unit_of, rng = np.unique(units, return_inverse=True)[1], np.random.default_rng(seed)
    count, block = unit_of.max() + 1, max(_CELLS_AT_ONCE // max(len(units), 1000), 1)
    yield np.ones((1, len(units)))
    for start in range(0, resamples, block):
        drawn = rng.multinomial(count, np.full(count, 1 / count), min(block, resamples - start))
        yield drawn[:, unit_of].astype(np.float64)


def _values(tallies: tuple[Tally, ...], times: Floats) -> Floats:
    return tallies[0].value(np.tensordot(times, np.array([tally.sums for tally in tallies]), 1))


def _with_interval(values: Floats) -> tuple[float, float, float]:
    resampled = values[1:][np.isfinite(values[1:])]
    low, high = np.percentile(resampled, [2.5, 97.5]) if len(resampled) else (np.nan, np.nan)
    return float(values[0]), float(low), float(high)
