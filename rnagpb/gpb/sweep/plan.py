"""Compile a schema into the operations that the sweep applies at every position.

A *source* is the start, or the point just after a left word. Sources of one *kind* share their automaton
state and the depth left to them. A *slot* is a kind with a current state, and holds a vector with one
*lane* for each position of the source. A *gate* is a slot that has just read a left word; its vectors are
kept, because interactions attach to them later. A *bridge* holds the closed interactions that share a left
word, a kind and a final state. Words longer than one label pass through dotted slots, and a depth limit
multiplies the kinds, so the kernels know of neither. A rule's weight is an *outer* factor, of the terms that
all rules with its left word pay, times an *inner* factor, so that rules share most of the work.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.automaton import automaton_of
from rnagpb.gpb.errors import TooLargeError
from rnagpb.gpb.schema import Ints, Place, Schema, Word
from rnagpb.gpb.sweep.vectors import WIDTH

UNBOUNDED = 2**40
MAX_OPERATIONS = 4_000_000


def _record(*names: str, kind: type = np.uint32) -> np.dtype:
    """Unsigned by default, which spares the kernels a test for a negative index."""
    return np.dtype([(name, np.float64 if name == "level_cost" else kind) for name in names], align=True)


# A cell is a slot or a gate. Its lanes lie between `nearest` and `farthest` positions back.
_CELL = _record("from_start", "nearest", "farthest", "root", "left_length", kind=np.int64)
_MOVE = _record("source", "target", "label_class", "charge")
_CLOSE = _record(
    "slot", "left_length", "bridge", "label_class", "charge", "level_cost", "rule", "outer", "inner"
)
_ATTACH = _record("gate", "bridge", "target")


class Plan(NamedTuple):
    """Slots come first among the cells, then gates. Slot 0 is the start."""

    slot_count: int
    bridge_count: int
    cells: NDArray[Any]
    moves: NDArray[Any]  # sorted by source
    move_offsets: Ints
    closes: NDArray[Any]  # sorted by slot and left length
    close_offsets: Ints  # of each run that shares both
    attaches: NDArray[Any]  # sorted by gate
    attach_offsets: Ints
    factor_terms: Ints  # factors x most terms, padded with -1
    outer_count: int  # the outer factors come first
    final_slots: Ints
    sizes: Ints  # of slots, gates and attaches' targets: how many are a column wide, and the others' lanes


class _Kind(NamedTuple):
    state: int  # -1 for the start
    levels: int | None


class _Slot(NamedTuple):
    kind: _Kind
    state: int
    word: Word = ()  # being read, of which `read` places are done
    read: int = 0
    closing: bool = False


class _Gate(NamedTuple):
    parent: _Kind
    left: Word
    child: _Kind


def plan_of(schema: Schema, length: int) -> Plan:
    """Build the plan of `schema`, or return the one built before."""
    depth = schema.binding_depth(length)
    if ("sweep", depth) not in schema.compiled:
        schema.compiled["sweep", depth] = _Planner(schema, depth).finish()
    return schema.compiled["sweep", depth]


class _Planner:
    """Finds the slots that can be reached, and the operations between them."""

    def __init__(self, schema: Schema, depth: int | None) -> None:
        self.schema, self.automaton = schema, automaton_of(schema)
        self.free = frozenset(range(len(schema.labels))) - schema.bound
        self.rules: dict[Word, dict[Word, list[int]]] = defaultdict(lambda: defaultdict(list))
        for number, rule in enumerate(schema.rules):
            self.rules[rule.right][rule.left].append(number)
        self.lefts = list(dict.fromkeys(rule.left for rule in schema.rules))
        self.factors, self.factors_of = _factorise(schema, self.lefts)
        self.classes: dict[Place, list[int]] = {}
        self.target, self.charge = self.automaton.target.tolist(), self.automaton.charge.tolist()

        self.slots: dict[_Slot, int] = {}
        self.gates: dict[_Gate, int] = {}
        self.bridges: dict[tuple[Word, _Kind], dict[int, int]] = defaultdict(dict)
        self.bridge_count = 0
        self.pending: list[_Slot] = []
        self.moves: list[tuple[int, int, int, int]] = []  # a gate g is the target -1 - g
        self.closes: list[tuple[Any, ...]] = []
        self.attaches: dict[tuple[int, int], int] = {}
        self.slot(_Slot(_Kind(-1, depth), 0))
        while self.pending:
            while self.pending:
                self.expand(self.pending.pop())
                if len(self.moves) + len(self.closes) > MAX_OPERATIONS:
                    raise TooLargeError(
                        f"the sweep would need over {MAX_OPERATIONS:,} operations at each position; "
                        "use fewer patterns or rules, or a smaller depth"
                    )
            for gate, number in self.gates.items():
                for state, bridge in self.bridges[gate.left, gate.child].items():
                    self.attaches[number, bridge] = self.slot(_Slot(gate.parent, state))

    def slot(self, slot: _Slot) -> int:
        if slot not in self.slots:
            self.slots[slot] = len(self.slots)
            self.pending.append(slot)
        return self.slots[slot]

    def edges(self, state: int, place: Place) -> Iterator[tuple[int, int, int]]:
        if place not in self.classes:
            self.classes[place] = self.automaton.classes_of(place).tolist()
        target, charge = self.target[state], self.charge[state]
        return ((target[k], k, charge[k]) for k in self.classes[place] if target[k] >= 0)

    def expand(self, slot: _Slot) -> None:
        if slot.word:
            self.read_word(slot, slot.word, slot.closing)
            return
        for state, *edge in self.edges(slot.state, self.free):
            self.moves.append((self.slots[slot], self.slot(_Slot(slot.kind, state)), edge[0], edge[1]))
        for left in self.lefts if slot.kind.levels != 0 else ():
            self.read_word(slot, left, closing=False)
        for right in self.rules if slot.kind.state >= 0 else ():
            self.read_word(slot, right, closing=True)

    def read_word(self, slot: _Slot, word: Word, closing: bool) -> None:
        source, kind = self.slots[slot], slot.kind
        for state, label_class, charge in self.edges(slot.state, word[slot.read]):
            if slot.read + 1 < len(word):
                dotted = self.slot(_Slot(kind, state, word, slot.read + 1, closing))
                self.moves.append((source, dotted, label_class, charge))
            elif closing:
                for left, rules in self.rules[word].items():
                    bridge = self.bridges[left, kind].setdefault(state, self.bridge_count)
                    self.bridge_count += bridge == self.bridge_count
                    for rule in rules:
                        levels = self.schema.rules[rule].level_costs
                        level_cost = 0.0 if levels is None else levels[kind.levels or 0]
                        close = (source, len(left), bridge, label_class, charge, level_cost, rule)
                        self.closes.append((*close, *self.factors_of[rule]))
            else:
                for levels_inside in self.levels_below(kind):
                    child = _Kind(state, levels_inside)
                    self.slot(_Slot(child, state))
                    gate = self.gates.setdefault(_Gate(kind, word, child), len(self.gates))
                    self.moves.append((source, -1 - gate, label_class, charge))

    def levels_below(self, kind: _Kind) -> list[int | None]:
        if kind.levels is None:
            return [None]
        # Without level costs only the highest level is tried, so a set of interactions is met once.
        return list(range(kind.levels)) if self.schema.has_level_costs else [kind.levels - 1]

    def finish(self) -> Plan:
        slot_count = len(self.slots)
        numbered = [(a, b if b >= 0 else slot_count - 1 - b, *edge) for a, b, *edge in self.moves]
        moves = np.array(sorted(numbered), dtype=_MOVE)
        attaches = np.array([(slot_count + g, b, t) for (g, b), t in self.attaches.items()], dtype=_ATTACH)
        attaches.sort()
        closes = np.sort(np.array(self.closes, dtype=_CLOSE), order=["slot", "left_length"])
        closes = closes[np.isin(closes["bridge"], attaches["bridge"]) & np.isfinite(closes["level_cost"])]
        run_starts = np.unique(closes[["slot", "left_length"]], return_index=True)[1]

        cells = np.zeros(slot_count + len(self.gates), dtype=_CELL)
        kinds = [slot.kind for slot in self.slots] + [gate.parent for gate in self.gates]
        cells["from_start"] = [kind.state < 0 for kind in kinds]
        cells["root"][slot_count:] = [self.slots[_Slot(g.child, g.child.state)] for g in self.gates]
        cells["left_length"][slot_count:] = [len(gate.left) for gate in self.gates]
        _bound_distances(cells, moves, cells["root"][slot_count:], attaches["target"])

        factor_terms = np.full((len(self.factors), max(map(len, self.factors), default=0)), -1)
        for row, terms in zip(factor_terms, self.factors, strict=True):
            row[: len(terms)] = terms
        wide = (cells["farthest"] == UNBOUNDED) & (cells["from_start"] == 0)
        fixed = (
            np.where(wide | (cells["from_start"] == 1), 0, cells["farthest"] - cells["nearest"]) + 2 * WIDTH
        )
        parts = (slice(slot_count), slice(slot_count, None), np.unique(attaches["target"]))
        final = [number for slot, number in self.slots.items() if slot.kind.state < 0 and not slot.word]
        return Plan(
            slot_count,
            self.bridge_count,
            cells,
            moves,
            np.searchsorted(moves["source"], np.arange(slot_count + 1)),
            closes,
            np.append(run_starts, len(closes)),
            attaches,
            np.searchsorted(attaches["gate"], np.arange(slot_count, len(cells) + 1)),
            factor_terms,
            len(self.lefts),
            np.array(final, dtype=np.int64),
            np.array([[wide[part].sum(), fixed[part].sum()] for part in parts]),
        )


def _factorise(schema: Schema, lefts: list[Word]) -> tuple[list[tuple[int, ...]], list[tuple[int, int]]]:
    """The terms of each factor, and each rule's outer and inner factor."""
    common: dict[Word, Counter[int]] = {}
    for rule in schema.rules:
        common[rule.left] = common.get(rule.left, Counter(rule.terms)) & Counter(rule.terms)
    outer = {left: number for number, left in enumerate(lefts)}
    inner: dict[tuple[int, ...], int] = {}
    factors_of = []
    for rule in schema.rules:
        rest = tuple((Counter(rule.terms) - common[rule.left]).elements())
        factors_of.append((outer[rule.left], inner.setdefault(rest, len(lefts) + len(inner))))
    return [*(tuple(common[left].elements()) for left in lefts), *inner], factors_of


def _bound_distances(cells: NDArray[Any], moves: NDArray[Any], roots: Ints, attached: Ints) -> None:
    """Set how far back each cell's source can lie. Past a cycle or an interaction there is no bound."""
    successors: list[list[int]] = [[] for _ in cells]
    for source, target in zip(moves["source"].tolist(), moves["target"].tolist(), strict=True):
        successors[source].append(target)
    waiting = np.bincount(np.concatenate([moves["target"], attached]), minlength=len(cells)).tolist()
    nearest, farthest = [UNBOUNDED] * len(cells), [0] * len(cells)
    for root in (0, *roots):
        nearest[root] = 0
    ready = [cell for cell, count in enumerate(waiting) if count == 0]
    for cell in ready:
        for target in successors[cell]:
            nearest[target] = min(nearest[target], nearest[cell] + 1)
            farthest[target] = max(farthest[target], farthest[cell] + 1)
            waiting[target] -= 1
            if waiting[target] == 0:
                ready.append(target)
    cells["nearest"], cells["farthest"] = 0, UNBOUNDED
    cells["nearest"][ready] = np.array(nearest)[ready]
    cells["farthest"][ready] = np.array(farthest)[ready]
