"""The automaton over pattern words. Its state is the paper's `lsp`, with equal futures merged.

A pattern is charged on the step that completes it. Labels that no word tells apart form one class, so a
large vocabulary costs little.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.errors import TooLargeError
from rnagpb.gpb.schema import Ints, Place, Schema, Word

MAX_TRANSITIONS = 5_000_000


@dataclass(frozen=True, eq=False)
class Automaton:
    """A deterministic automaton that reads label classes. State 0 is the start, and every state accepts.

    A *charge* is a set of patterns that one step completes; charge 0 is the empty set.
    """

    label_class: Ints  # by label
    target: Ints  # states x classes; -1 where a forbidden word would end
    charge: Ints  # states x classes
    charge_offsets: Ints  # charge c holds charge_patterns[charge_offsets[c]:charge_offsets[c + 1]]
    charge_patterns: Ints
    pattern_lengths: Ints

    @property
    def merges_labels(self) -> bool:
        """If not, each label is the class of the same number."""
        return self.target.shape[1] < len(self.label_class)

    @cached_property
    def members(self) -> tuple[Ints, Ints]:
        """The labels sorted by class, and where each class begins."""
        labels = np.argsort(self.label_class, kind="stable")
        return labels, np.searchsorted(self.label_class[labels], np.arange(self.target.shape[1] + 1))

    def classes_of(self, place: Place) -> Ints:
        """The classes that make up a place of the schema."""
        return np.unique(self.label_class[list(place)])

    def class_masks(self, places: Sequence[Place]) -> NDArray[np.bool_]:
        """Places x classes: whether the class is part of the place."""
        masks = np.zeros((len(places), self.target.shape[1]), dtype=bool)
        for mask, place in zip(masks, places, strict=True):
            mask[self.label_class[list(place)]] = True
        return masks


def automaton_of(schema: Schema) -> Automaton:
    """Build the automaton of `schema`, or return the one built before."""
    if "automaton" not in schema.compiled:
        schema.compiled["automaton"] = _build(schema)
    return schema.compiled["automaton"]


def states_after_left_words(schema: Schema) -> int:
    """How many states can follow a rule's left word. The sweep's work grows with them."""
    if "entered" not in schema.compiled:
        automaton, entered = automaton_of(schema), set()
        for rule in schema.rules:
            reached = np.arange(len(automaton.target))
            for place in rule.left:
                reached = np.setdiff1d(automaton.target[np.ix_(reached, automaton.classes_of(place))], -1)
            entered.update(reached.tolist())
        schema.compiled["entered"] = len(entered)
    return int(schema.compiled["entered"])


def _label_classes(schema: Schema) -> Ints:
    words = [*schema.patterns, *schema.forbidden, *(rule.left + rule.right for rule in schema.rules)]
    places = {schema.bound, *(place for word in words for place in word)}
    places.update(s for rule in schema.productions for s in rule.rhs if not isinstance(s, str))
    signatures: list[list[int]] = [[] for _ in schema.labels]
    for number, place in enumerate(places):
        for label in place:
            signatures[label].append(number)
    classes: dict[tuple[int, ...], int] = {}
    return np.array([classes.setdefault(tuple(s), len(classes)) for s in signatures], dtype=np.int64)


def _build(schema: Schema) -> Automaton:
    label_class = _label_classes(schema)
    target, charge, charges = _explore(schema.patterns, schema.forbidden, label_class)
    target, charge = _minimise(target, charge)
    return Automaton(
        label_class,
        target,
        charge,
        np.cumsum([0, *map(len, charges)], dtype=np.int64),
        np.array([pattern for patterns in charges for pattern in patterns], dtype=np.int64),
        np.array([len(word) for word in schema.patterns], dtype=np.int64),
    )


def _explore(
    patterns: tuple[Word, ...], forbidden: tuple[Word, ...], label_class: Ints
) -> tuple[Ints, Ints, list[list[int]]]:
    """The subset construction. A state is an integer with one bit for each matched prefix of a word."""
    class_count = int(label_class.max()) + 1
    matches = [0] * class_count
    classes_of: dict[Place, set[int]] = {}
    starts = ends = fatal = bit = 0
    pattern_at = {}
    for number, word in enumerate((*patterns, *forbidden)):
        if not word:
            continue
        starts |= 1 << bit
        for place in word:
            if place not in classes_of:
                classes_of[place] = set(label_class[list(place)].tolist())
            for label_set in classes_of[place]:
                matches[label_set] |= 1 << bit
            bit += 1
        if number < len(patterns):
            ends |= 1 << (bit - 1)
            pattern_at[bit - 1] = number
        else:
            fatal |= 1 << (bit - 1)

    states, state_ids, charge_ids = [0], {0: 0}, {0: 0}
    target, charge = [], []
    for state in states:
        expected = state << 1 | starts
        for match in matches:
            reached = expected & match
            if reached & fatal:
                target.append(-1)
                charge.append(0)
                continue
            completed = reached & ends
            pending = reached ^ completed
            if pending not in state_ids:
                state_ids[pending] = len(states)
                states.append(pending)
            target.append(state_ids[pending])
            charge.append(charge_ids.setdefault(completed, len(charge_ids)))
        if len(states) * class_count > MAX_TRANSITIONS:
            raise TooLargeError(
                f"the patterns need an automaton of over {MAX_TRANSITIONS:,} transitions; "
                "use fewer or shorter patterns, or smaller sets of labels in them"
            )
    charges = [[pattern_at[bit] for bit in _set_bits(completed)] for completed in charge_ids]
    shape = (len(states), class_count)
    return np.array(target, np.int64).reshape(shape), np.array(charge, np.int64).reshape(shape), charges


def _set_bits(number: int) -> list[int]:
    bits = []
    while number:
        lowest = number & -number
        bits.append(lowest.bit_length() - 1)
        number ^= lowest
    return bits


def _minimise(target: Ints, charge: Ints) -> tuple[Ints, Ints]:
    """Moore's algorithm. Blocks are numbered in order of first appearance, so the start stays 0."""

    def number_rows(rows: Ints) -> Ints:
        seen: dict[bytes, int] = {}
        return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows], dtype=np.int64)

    block = number_rows(charge)
    while True:
        successors = np.append(block, -1)[target]
        finer = number_rows(np.column_stack([block, successors]))
        if finer.max() == block.max():
            break
        block = finer
    members = np.unique(block, return_index=True)[1]
    return successors[members], charge[members]
