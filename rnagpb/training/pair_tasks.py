"""The examples that train the pairs, their order, and the part of a step that workers do."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.observed import observed_structure
from rnagpb.model.features import Singles
from rnagpb.model.pairs.pairing import SpanTables
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode
from rnagpb.training.lessons import KnownStructure, Lesson
from rnagpb.training.sets import TrainingSet
from rnagpb.training.settings import Settings

_MAX_SPAN = 800  # longer pairs are hidden, so that a ribosome's cost is not cubic
_FULL_WEIGHT_LENGTH = 120  # a longer example is drawn less often, and counts for less when it is
BATCH_POSITIONS = 2048


class Example(NamedTuple):
    codes: Ints
    lesson: Lesson
    weight: float
    source: int = -1  # the training set whose offsets apply; -1 for those of the finished model

    @property
    def brevity(self) -> float:
        return min(_FULL_WEIGHT_LENGTH / len(self.codes), 1.0)


def pieces(record: Record) -> list[tuple[int, int]]:
    """The start and stop of each stretch between chain breaks and nicks, since no loop's cost spans one."""
    starts = {0, len(record), *np.cumsum([len(strand) for strand in record.sequence.split("&")]).tolist()}
    if record.break_before is not None:
        starts.update(np.flatnonzero(record.break_before).tolist())
    return list(pairwise(sorted(starts)))


def structure_examples(sets: Sequence[TrainingSet]) -> list[Example]:
    return [
        Example(
            encode(record.bases[a:b]), KnownStructure(observed_structure(record, a, b, _MAX_SPAN)), weight, k
        )
        for k, data in enumerate(sets)
        for record, weight in data.weighted()
        if record.partners is not None and weight > 0
        for a, b in pieces(record)
    ]


def draw_counts(expected: Floats, rng: np.random.Generator) -> Ints:
    """Shuffled numbers of examples. Each occurs as often as `expected`, rounded up or down at random."""
    edges = np.floor(np.append(0.0, np.cumsum(expected)) + rng.random()).astype(np.int64)
    return rng.permutation(np.repeat(np.arange(len(expected)), np.diff(edges)))


def batches(
    examples: Sequence[Example], epochs: float, size: int, gap: int, rng: np.random.Generator
) -> list[list[Example]]:
    """In an epoch a short example is drawn as often as its weight says, and the heaviest at least once.

    A batch has at most `size` examples. With `gap` positions after each, they fit into BATCH_POSITIONS,
    unless one alone does not.
    """
    chance = np.array([example.weight * example.brevity for example in examples])
    expected = chance * max(epochs / min(chance.max(), 1.0), 1.0 / chance.sum())
    found: list[list[Example]] = []
    used = 0
    for number in draw_counts(expected, rng).tolist():
        length = len(examples[number].codes) + gap
        if not found or len(found[-1]) == size or used + length > BATCH_POSITIONS:
            found.append([])
            used = 0
        found[-1].append(examples[number])
        used += length
    return found


class Task(NamedTuple):
    """An example with its n x roles costs: now, and when EM's round began."""

    example: Example
    label: Singles
    earlier_label: Singles | None


class Gradient(NamedTuple):
    """A loss, and its gradient by the role costs of each example in turn and by the `SpanTables`."""

    loss: float
    labels: list[Floats]
    by_bases: Floats
    by_length: Floats


@dataclass(frozen=True)
class Solver:
    """Sums the slopes of some tasks. It is sent to workers, so it holds all that it needs."""

    settings: Settings
    tables: SpanTables
    earlier_tables: SpanTables | None

    def __call__(self, tasks: Sequence[Task]) -> Gradient:
        by_bases, by_length = np.zeros_like(self.tables.by_bases), np.zeros_like(self.tables.by_length)
        total, labels = 0.0, []
        for example, label, earlier_label in tasks:
            codes, weight, earlier = example.codes, example.brevity**0.5, None
            if self.earlier_tables is not None and earlier_label is not None:
                earlier = self.earlier_tables.problem(
                    codes, earlier_label.astype(np.float64), None, _MAX_SPAN
                )
            problem = self.tables.problem(codes, label.astype(np.float64), None, _MAX_SPAN)
            slope = example.lesson.slope(problem, self.settings, earlier)
            total += weight * slope.loss
            labels.append(weight * slope.label)
            by_bases += weight * slope.span_values[: len(by_bases)]
            lengths = weight * slope.span_values[len(by_bases) :].reshape(len(by_length), len(codes))
            by_length[:, : len(codes)] += lengths[:, : by_length.shape[1]]
            by_length[:, -1] += lengths[:, by_length.shape[1] :].sum(axis=1)  # which all cost the same
        return Gradient(total, labels, by_bases, by_length)
