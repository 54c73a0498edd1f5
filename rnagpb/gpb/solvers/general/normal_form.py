"""Any grammar as binary rules A -> B C, over terminals and a symbol for the empty word.

Unit and empty rules stay, padded with that symbol, so derivations correspond one to one with the user's and
costs may depend on the span. An interaction grammar becomes one with a single derivation for each set of
interactions.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.schema import Floats, Ints, Schema

EMPTY = ()  # other tuples name the helper symbols of long rules, and sets of labels are terminals
UNBOUNDED = 2**40
Flags = NDArray[np.bool_]


class _Written(NamedTuple):
    lhs: Hashable
    rhs: tuple[Hashable, ...]
    origin: int = -1
    extra: float = 0.0


class Rules(NamedTuple):
    """Rules sorted by left side, and what kernels need to know of each symbol.

    A *group* is a set of symbols that can derive one another on the same span. Symbols are numbered so that
    on one span a group depends only on those before it.
    """

    lhs: Ints
    left: Ints
    right: Ints
    origin: Ints  # the user's rule, or -1
    extra: Floats  # a level cost
    offsets: Ints  # by symbol
    shortest: Ints  # by symbol: bounds on the length of its words
    longest: Ints
    groups: Ints  # the first symbol of each group, then the number of symbols
    group_end: Ints  # by symbol: the first symbol of the next group
    cyclic: Flags  # by symbol


@dataclass(frozen=True, eq=False)
class NormalForm:
    """`matches` is symbols x classes. `neighbours` has a further class, for either end of the sequence.

    Its four tables hold the classes that can come just before and after a symbol's start, then its stop.
    """

    rules: Rules
    names: list[Hashable]
    start: int
    matches: Flags
    neighbours: Flags


def normal_form(schema: Schema, length: int) -> NormalForm:
    depth = schema.binding_depth(length)
    key = "normal form", depth
    if key not in schema.compiled:
        if schema.is_context_free:
            written = [_Written(rule.lhs, rule.rhs, k) for k, rule in enumerate(schema.productions)]
            schema.compiled[key] = _number(schema, _binarise(written), schema.start)
        else:
            schema.compiled[key] = _number(schema, _binarise(_unambiguous(schema, depth)), f"S{depth}")
    return schema.compiled[key]


def ordered_components(count: int, links: Sequence[tuple[int, int]]) -> list[list[int]]:
    """The strongly connected components of a graph, each after those that it links to."""
    sources, targets = np.array(links, dtype=np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), (sources, targets)), shape=(count, count))
    component = connected_components(graph, connection="strong")[1].tolist()
    members: dict[int, list[int]] = {}
    for node, number in enumerate(component):
        members.setdefault(number, []).append(node)
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(members, ()))
    for source, target in links:
        if component[source] != component[target]:
            sorter.add(component[source], component[target])
    return [members[number] for number in sorter.static_order()]


def _unambiguous(schema: Schema, depth: int | None) -> list[_Written]:
    """S is a row of plain labels and interactions I, built from the left."""
    written = []
    for level in [None] if depth is None else range(depth + 1):
        row, interaction = f"S{level}", f"I{level}"
        written += [_Written(row, ()), _Written(row, (row, schema.free))]
        if level == 0 or not schema.rules:
            continue
        below = None if level is None else level - 1
        written.append(_Written(row, (row, interaction)))
        if below and schema.has_level_costs:
            written.append(_Written(interaction, (f"I{below}",)))
        for number, rule in enumerate(schema.rules):
            extra = rule.level_costs[below] if rule.level_costs and below is not None else 0.0
            written.append(_Written(interaction, (*rule.left, f"S{below}", *rule.right), number, extra))
    return written


def _binarise(written: list[_Written]) -> list[_Written]:
    """Terminals are split off first, since they leave no choice of where to split."""
    binary, helpers = [], set()
    for rule in written:  # grows while it is read
        rhs = (*rule.rhs, EMPTY, EMPTY)[: max(2, len(rule.rhs))]
        if len(rhs) > 2:
            from_right = isinstance(rhs[-1], frozenset) and not isinstance(rhs[0], frozenset)
            rest = rhs[:-1] if from_right else rhs[1:]
            rhs = (rest, rhs[-1]) if from_right else (rhs[0], rest)
            if rest not in helpers:
                helpers.add(rest)
                written.append(_Written(rest, rest))
        binary.append(rule._replace(rhs=rhs))
    return binary


def _number(schema: Schema, binary: list[_Written], start: Hashable) -> NormalForm:
    nullable: set[Hashable] = {EMPTY}
    while found := {rule.lhs for rule in binary if nullable.issuperset(rule.rhs)} - nullable:
        nullable |= found
    met = list(dict.fromkeys([EMPTY, *(name for rule in binary for name in (rule.lhs, *rule.rhs))]))
    number = {name: k for k, name in enumerate(met)}
    links = [
        (number[rule.lhs], number[child])
        for rule in binary
        for child, sibling in (rule.rhs, rule.rhs[::-1])
        if sibling in nullable
    ]
    groups = ordered_components(len(met), links)
    loops = {source for source, target in links if source == target}
    sizes = [len(group) for group in groups]
    names = [met[k] for group in groups for k in group]
    number = {name: k for k, name in enumerate(names)}
    binary = sorted(binary, key=lambda rule: number[rule.lhs])
    sides = [[number[name] for name in (rule.lhs, *rule.rhs)] for rule in binary]
    lhs, left, right = np.array(sides, dtype=np.int64).T.copy()
    rules = Rules(
        lhs,
        left,
        right,
        np.array([rule.origin for rule in binary], dtype=np.int64),
        np.array([rule.extra for rule in binary], dtype=np.float64),
        np.searchsorted(lhs, np.arange(len(names) + 1)),
        np.array([name not in nullable for name in names], dtype=np.int64),
        np.array([0 if name == EMPTY else 1 if isinstance(name, frozenset) else UNBOUNDED for name in names]),
        np.cumsum([0, *sizes]),
        np.repeat(np.cumsum(sizes), sizes),
        np.repeat([len(group) > 1 or group[0] in loops for group in groups], sizes),
    )
    matches = automaton_of(schema).class_masks(
        [n if isinstance(n, frozenset) else frozenset() for n in names]
    )
    return NormalForm(rules, names, number[start], matches, _neighbours(rules, number[start], matches))


def _neighbours(rules: Rules, start: int, matches: Flags) -> Flags:
    """The first, last, precede and follow sets of the grammar, which keep each symbol's messages few."""
    nullable = rules.shortest == 0
    first, last = (np.pad(matches, ((0, 0), (0, 1))) for _ in range(2))
    before, after = np.zeros_like(first), np.zeros_like(first)
    before[start, -1] = after[start, -1] = True
    size = -1
    while size < (size := sum(map(np.count_nonzero, (first, last, before, after)))):
        for lhs, left, right in zip(rules.lhs, rules.left, rules.right, strict=True):
            for edge, context, near, far in ((first, after, left, right), (last, before, right, left)):
                edge[lhs] |= edge[near] | edge[far] & nullable[near]
                context[far] |= context[lhs]
                context[near] |= edge[far] | context[lhs] & nullable[far]
    return np.array([before, first | after & nullable[:, None], last | before & nullable[:, None], after])
