"""Compile a schema into the operations that the sweep applies at every position.

A *source* is the start, or the point just after a left word. Sources of one *kind* share their automaton
state and the depth left to them. A *slot* is a kind with a current state, and has one *lane* for each
position of the source. A *gate* is a slot that has just read a left word; its lanes are kept, because
interactions attach to them later. A *bridge* holds the closed interactions that share a left word, a kind
and a final state. Words longer than one label pass through dotted slots, and a depth limit multiplies the
kinds, so the kernels know of neither.

A *cell* is a slot or a gate. It is *single*, one number, if its source is the start or lies a fixed distance
back; otherwise it is a vector. Opening, attaching and moving lead to separate slots, so that each vector is
filled in one way.

A rule's weight is an *outer* factor, of the terms that all rules with its left word pay, times an *inner*
factor, so that rules share most of the work.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle
from rnagpb.gpb._native.vectors import WIDTH
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.errors import TooLargeError
from rnagpb.gpb.schema import Ints, Place, Schema, Word

MAX_OPERATIONS = 8_000_000
FROM_START, _VARIES = -1, -2  # in place of a distance

Numbers = NDArray[np.uint32]  # unsigned, which spares the kernels a test for a negative index


def _record(*names: str, kind: type = np.uint32) -> np.dtype:
    return np.dtype([(name, np.float64 if name == "level_cost" else kind) for name in names], align=True)


_CELL = _record("distance", "root", "left_length", kind=np.int64)  # the last two are 0 but for gates
_MOVE = _record("source", "target", "label_class", "charge")
_CLOSE = _record("slot", "left_length", "bridge", "label_class", "charge", "level_cost", "rule", "inner")
_ATTACH = _record("target", "gate", "bridge")
_PRODUCT = _record("one", "other")


@bundle
class Plan(NamedTuple):
    """The cells are in this order: singles, of which the start is 0; attached slots; other slots; gates.

    A factor is named by where it lies in a row of vectors: 1, then the terms, then the products.
    """

    single_count: int
    attached_end: int
    slots_end: int
    cells: NDArray[Any]
    gates: Numbers  # single or not
    final_slots: Numbers
    moves: NDArray[Any]  # sorted by source, then by target
    move_offsets: Numbers
    moves_in: NDArray[Any]  # the same, sorted by target
    move_in_offsets: Numbers
    closes: NDArray[Any]  # sorted by slot and left length
    close_offsets: Numbers  # of each run that shares both
    attaches: NDArray[Any]  # sorted by target
    attach_offsets: Numbers
    attach_targets: Ints
    term_count: int
    products: NDArray[Any]  # each of two earlier factors
    outer: Numbers  # by bridge
    most_moves_in: int
    most_attaches: int  # to one cell


class _Kind(NamedTuple):
    state: int  # -1 for the start
    levels: int | None


class _Slot(NamedTuple):
    kind: _Kind
    state: int
    word: Word = ()  # being read, of which `read` places are done
    read: int = 0
    closing: bool = False
    made_by: str = "move"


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
        self.factors = _Factors(schema)
        self.classes: dict[Place, list[int]] = {}
        self.target, self.charge = self.automaton.target.tolist(), self.automaton.charge.tolist()

        self.slots: dict[_Slot, int] = {}
        self.gates: dict[_Gate, int] = {}
        self.bridges: dict[tuple[Word, _Kind], dict[int, int]] = defaultdict(dict)
        self.outer: list[int] = []  # by bridge
        self.pending: list[_Slot] = []
        self.moves: list[tuple[int, int, int, int]] = []  # a gate g is the target -1 - g
        self.closes: list[tuple[Any, ...]] = []
        self.attaches: dict[tuple[int, int], int] = {}
        self.slot(_Slot(_Kind(-1, depth), 0))
        counted_at = 1000.0  # slots; counting takes time, so it is done ever more seldom
        while self.pending:
            while self.pending:
                self.expand(self.pending.pop())
                if len(self.slots) > counted_at:
                    counted_at *= 1.25
                    self.require_room()
            self.require_room()
            for gate, number in self.gates.items():
                for state, bridge in self.bridges[gate.left, gate.child].items():
                    made_by = "move" if gate.parent.state < 0 else "attach"  # a single can take both
                    self.attaches[number, bridge] = self.slot(_Slot(gate.parent, state, made_by=made_by))

    def require_room(self) -> None:
        attaches = sum(len(self.bridges[gate.left, gate.child]) for gate in self.gates)
        if len(self.moves) + len(self.closes) + attaches > MAX_OPERATIONS:
            raise TooLargeError(
                f"the sweep would need over {MAX_OPERATIONS:,} operations at each position; "
                "use fewer patterns or rules, or a smaller depth"
            )

    def slot(self, slot: _Slot) -> int:
        if slot not in self.slots:
            self.slots[slot] = len(self.slots)
            self.pending.append(slot)
        return self.slots[slot]

    def root(self, kind: _Kind) -> int:
        return self.slot(_Slot(kind, kind.state, made_by="open"))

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
                    bridge = self.bridges[left, kind].setdefault(state, len(self.outer))
                    if bridge == len(self.outer):
                        self.outer.append(self.factors.outer[left])
                    for rule in rules:
                        levels = self.schema.rules[rule].level_costs
                        level_cost = 0.0 if levels is None else levels[kind.levels or 0]
                        close = (source, len(left), bridge, label_class, charge, level_cost, rule)
                        self.closes.append((*close, self.factors.inner[rule]))
            else:
                for levels_inside in self.levels_below(kind):
                    child = _Kind(state, levels_inside)
                    self.root(child)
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
        moves = np.array(numbered, dtype=_MOVE)
        attaches = np.array([(t, slot_count + g, b) for (g, b), t in self.attaches.items()], dtype=_ATTACH)
        closes = np.array(self.closes, dtype=_CLOSE)
        closes = closes[np.isin(closes["bridge"], attaches["bridge"]) & np.isfinite(closes["level_cost"])]

        cells = np.zeros(slot_count + len(self.gates), dtype=_CELL)
        cells["root"][slot_count:] = [self.root(gate.child) for gate in self.gates]
        cells["left_length"][slot_count:] = [len(gate.left) for gate in self.gates]
        cells["distance"] = _distances(len(cells), moves, cells["root"][slot_count:])
        kinds = [slot.kind for slot in self.slots] + [gate.parent for gate in self.gates]
        cells["distance"][[kind.state < 0 for kind in kinds]] = FROM_START

        groups = [1 if slot.made_by == "attach" else 2 for slot in self.slots] + [3] * len(self.gates)
        group = np.where(cells["distance"] == _VARIES, groups, 0)
        order = np.argsort(group, kind="stable")
        number = np.argsort(order).astype(np.uint32)
        for table, names in (
            (cells, ["root"]),
            (moves, ["source", "target"]),
            (closes, ["slot"]),
            (attaches, ["gate", "target"]),
        ):
            for name in names:
                table[name] = number[table[name]]

        def sorted_by(table: NDArray[Any], *names: str) -> tuple[NDArray[Any], Numbers]:
            table = table[np.lexsort([table[name] for name in reversed(names)])]
            return table, np.searchsorted(table[names[0]], np.arange(len(cells) + 1)).astype(np.uint32)

        closes = sorted_by(closes, "slot", "left_length")[0]
        run_starts = np.unique(closes[["slot", "left_length"]], return_index=True)[1]
        final = [old for slot, old in self.slots.items() if slot.kind.state < 0 and not slot.word]
        single_count, attached_end, slots_end = np.searchsorted(group[order], [1, 2, 3]).tolist()
        return Plan(
            single_count,
            attached_end,
            slots_end,
            cells[order],
            number[slot_count:],
            number[final],
            *sorted_by(moves, "source", "target"),
            *sorted_by(moves, "target", "source"),
            closes,
            np.append(run_starts, len(closes)).astype(np.uint32),
            *sorted_by(attaches, "target", "gate"),
            np.unique(attaches["target"]).astype(np.int64),
            self.factors.term_count,
            np.array(list(self.factors.products), dtype=_PRODUCT),
            np.array(self.outer, dtype=np.uint32),
            int(np.bincount(moves["target"]).max(initial=0)),
            int(np.bincount(attaches["target"]).max(initial=0)),
        )


class _Factors:
    """Each left word's outer factor and each rule's inner one, as products of two factors at a time."""

    def __init__(self, schema: Schema) -> None:
        self.term_count = 1 + max((term for rule in schema.rules for term in rule.terms), default=-1)
        self.products: dict[tuple[int, int], int] = {}
        common: dict[Word, Counter[int]] = {}
        for rule in schema.rules:
            common[rule.left] = common.get(rule.left, Counter(rule.terms)) & Counter(rule.terms)
        self.outer = {left: self.product(terms) for left, terms in common.items()}
        self.inner = [self.product(Counter(rule.terms) - common[rule.left]) for rule in schema.rules]

    def product(self, terms: Counter[int]) -> int:
        factor, *others = [WIDTH * (1 + term) for term in terms.elements()] or [0]
        for other in others:
            unused = WIDTH * (1 + self.term_count + len(self.products))
            factor = self.products.setdefault((factor, other), unused)
        return factor


def _distances(cell_count: int, moves: NDArray[Any], roots: Ints) -> list[int]:
    """How far back each cell's source lies, if every way to it is a run of moves of one length."""
    successors: list[list[int]] = [[] for _ in range(cell_count)]
    for source, target in zip(moves["source"].tolist(), moves["target"].tolist(), strict=True):
        successors[source].append(target)
    waiting = np.bincount(moves["target"], minlength=cell_count).tolist()
    distance = [_VARIES] * cell_count
    offered: dict[int, set[int]] = defaultdict(set)
    fixed = dict.fromkeys(roots.tolist(), 0)
    while fixed:
        cell, distance[cell] = fixed.popitem()
        for target in successors[cell]:
            offered[target].add(distance[cell] + 1)
            waiting[target] -= 1
            if waiting[target] == 0 and len(offered[target]) == 1:
                fixed[target] = distance[cell] + 1
    return distance
