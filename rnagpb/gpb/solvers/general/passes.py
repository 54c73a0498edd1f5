"""The kernels of Algorithm 1: messages from short spans to long ones, and expected counts back again."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import inlined, kernel
from rnagpb.gpb.automata.lattice import Lattice
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.general.empty import MARGIN, ROUNDING
from rnagpb.gpb.solvers.general.layout import Layout, cell, gather, is_stored, shared_nodes
from rnagpb.gpb.solvers.general.normal_form import Flags, Rules
from rnagpb.gpb.solvers.general.products import multiply, share_out
from rnagpb.gpb.solvers.semiring import combine, either
from rnagpb.gpb.solvers.span_costs import SpanCosts, span_cost

# Numba compiles a function anew for each literal argument, but not for these.
_YES, _NO = cast(bool, np.True_), cast(bool, np.False_)


class Messages(NamedTuple):
    rules: Rules
    layout: Layout
    costs: SpanCosts
    empty: Floats  # boundaries x symbols: the cost of deriving the empty word
    values: Floats


@inlined
def _rule_cost(rules: Rules, costs: SpanCosts, rule: int, start: int, stop: int) -> float:
    if rules.origin[rule] < 0:
        return 0.0
    return span_cost(costs, rules.origin[rule], start, stop - 1) + rules.extra[rule]


@kernel
def empty_rule_costs(rules: Rules, costs: SpanCosts, chosen: Ints, boundaries: int) -> Floats:
    table = np.empty((boundaries, len(chosen)))
    for boundary in range(boundaries):
        for k in range(len(chosen)):
            table[boundary, k] = _rule_cost(rules, costs, chosen[k], boundary, boundary)
    return table


@kernel
def leaf_cells(rules: Rules, layout: Layout, lattice: Lattice, matches: Flags) -> tuple[Ints, Ints]:
    """Rows (cell, symbol, node) for each message over an empty span, and (cell, edge) for each terminal's."""
    symbols, nodes = layout.row.shape
    empties, terminals = np.empty((0, 3), np.int64), np.empty((0, 2), np.int64)
    for writing in (False, True):
        empty_count = terminal_count = 0
        for symbol in range(symbols):
            for node in range(nodes):
                if is_stored(rules, layout, symbol, node, node):
                    if writing:
                        empties[empty_count, 0] = cell(layout, symbol, node, node)
                        empties[empty_count, 1], empties[empty_count, 2] = symbol, node
                    empty_count += 1
                if rules.longest[symbol] != 1 or layout.row[symbol, node] < 0:
                    continue
                for edge in range(lattice.offsets[node], lattice.offsets[node + 1]):
                    target = lattice.target[edge]
                    if matches[symbol, lattice.label_class[edge]] and layout.column[symbol, target] >= 0:
                        if writing:
                            terminals[terminal_count, 0] = cell(layout, symbol, node, target)
                            terminals[terminal_count, 1] = edge
                        terminal_count += 1
        if not writing:
            empties, terminals = np.empty((empty_count, 3), np.int64), np.empty((terminal_count, 2), np.int64)
    return empties, terminals


@kernel
def _nodes(
    rules: Rules, layout: Layout, rule: int, start: int, stop: int, cycles: bool
) -> tuple[Ints, Ints, Ints]:
    """The sources, split nodes and targets of a rule on a span. There are no splits if it cannot apply.

    Unless `cycles`, splits are left out that give the whole span to a symbol of the same group.
    """
    lhs, left, right, starts = rules.lhs[rule], rules.left[rule], rules.right[rule], layout.starts
    low = max(start + rules.shortest[left], stop - rules.longest[right])
    high = min(start + rules.longest[left], stop - rules.shortest[right])
    if not cycles and rules.group_end[right] == rules.group_end[lhs]:
        low = max(low, start + 1)
    if not cycles and rules.group_end[left] == rules.group_end[lhs]:
        high = min(high, stop - 1)
    sources = shared_nodes(layout.row[lhs], layout.row[left], starts[start], starts[start + 1])
    targets = shared_nodes(layout.column[lhs], layout.column[right], starts[stop], starts[stop + 1])
    begin, end = (starts[low], starts[high + 1]) if low <= high and len(sources) and len(targets) else (0, 0)
    return sources, shared_nodes(layout.column[left], layout.row[right], begin, end), targets


@inlined
def _live_cost(rules: Rules, layout: Layout, costs: SpanCosts, rule: int, start: int, stop: int) -> float:
    """The rule's cost, or infinity if a child has no messages at its outer end."""
    if layout.height[rules.left[rule], start] == 0 or layout.width[rules.right[rule], stop] == 0:
        return np.inf
    return _rule_cost(rules, costs, rule, start, stop)


@kernel
def _closure(messages: Messages, group: int, start: int, stop: int, summed: bool) -> Floats:
    """The cost of all chains of rules that lead from one symbol of a group to another on the same span."""
    rules = messages.rules
    end = rules.group_end[group]
    size = end - group
    chains = np.full((size, size), np.inf)
    for rule in range(rules.offsets[group], rules.offsets[end]):
        a, left, right = rules.lhs[rule] - group, rules.left[rule], rules.right[rule]
        cost = _rule_cost(rules, messages.costs, rule, start, stop)
        for child, sibling in ((left, messages.empty[stop, right]), (right, messages.empty[start, left])):
            if group <= child < end:
                chains[a, child - group] = either(chains[a, child - group], cost + sibling, summed)
    for k in range(size):
        if chains[k, k] < (MARGIN if summed else -ROUNDING):
            loops = -np.inf
        else:
            loops = np.log(-np.expm1(-chains[k, k])) if summed else 0.0
        known = chains.copy()
        for a in range(size):
            for b in range(size):
                chains[a, b] = either(known[a, b], known[a, k] + loops + known[k, b], summed)
    for a in range(size):
        chains[a, a] = either(chains[a, a], 0.0, summed)
    return chains


@kernel
def inside(messages: Messages, summed: bool) -> NDArray[np.bool_]:
    """Fill the messages of nonterminals on non-empty spans. Return the symbols whose cycles diverge."""
    rules, layout, values = messages.rules, messages.layout, messages.values
    symbols, boundaries = layout.width.shape
    diverges, options = np.zeros(symbols, np.bool_), np.empty(symbols)
    for stop in range(1, boundaries):
        for start in range(stop - 1, -1, -1):
            for number in range(len(rules.groups) - 1):
                group, end = rules.groups[number], rules.groups[number + 1]
                for rule in range(rules.offsets[group], rules.offsets[end]):
                    cost = _live_cost(rules, layout, messages.costs, rule, start, stop)
                    if cost == np.inf:
                        continue
                    sources, splits, targets = _nodes(rules, layout, rule, start, stop, _NO)
                    if not len(splits):
                        continue
                    left = gather(layout, values, rules.left[rule], sources, splits, _YES)
                    right = gather(layout, values, rules.right[rule], targets, splits, _NO)
                    product = multiply(left, right, summed)
                    for a in range(len(sources)):
                        for c in range(len(targets)):
                            place = cell(layout, rules.lhs[rule], sources[a], targets[c])
                            values[place] = either(values[place], cost + product[a, c], summed)
                if rules.cyclic[group]:  # its symbols have the same rows and columns
                    chains = _closure(messages, group, start, stop, summed)
                    blocks, direct = layout.block[group:end, start, stop], np.empty(end - group)
                    for entry in range(layout.height[group, start] * layout.width[group, stop]):
                        for a in range(len(blocks)):
                            direct[a] = values[blocks[a] + entry]
                        for a in range(len(blocks)):
                            for b in range(len(blocks)):
                                options[b] = chains[a, b] + direct[b]
                            values[blocks[a] + entry] = combine(options, len(blocks), summed)
                            diverges[group + a] |= chains[a, a] == -np.inf
    return diverges


@kernel
def _add(
    layout: Layout, flow: Floats, symbol: int, ends: Ints, others: Ints, from_ends: bool, panel: Floats
) -> float:
    """The reverse of `gather`. Return the total added."""
    total = 0.0
    for a in range(len(ends)):
        for b in range(len(others)):
            source, target = (ends[a], others[b]) if from_ends else (others[b], ends[a])
            flow[cell(layout, symbol, source, target)] += panel[a, b]
            total += panel[a, b]
    return total


@kernel
def _go_round(messages: Messages, flow: Floats, group: int, start: int, stop: int) -> None:
    """Raise the flow into a cyclic group's messages by their repeated visits."""
    layout, values = messages.layout, messages.values
    chains = _closure(messages, group, start, stop, _YES)
    blocks, entering = layout.block[group : group + len(chains), start, stop], np.empty(len(chains))
    for entry in range(layout.height[group, start] * layout.width[group, stop]):
        for a in range(len(blocks)):
            entering[a], flow[blocks[a] + entry] = flow[blocks[a] + entry], 0.0
        for a in range(len(blocks)):
            for b in range(len(blocks)):
                through = chains[a, b] + values[blocks[b] + entry]
                if entering[a] > 0.0 and through < np.inf:
                    flow[blocks[b] + entry] += entering[a] * np.exp(values[blocks[a] + entry] - through)


@kernel
def outside(messages: Messages, flow: Floats, uses: Floats) -> None:
    """Pass `flow`, each message's expected count, down to the leaves. Add up `uses[rule, start, stop]`."""
    rules, layout, values = messages.rules, messages.layout, messages.values
    for stop in range(layout.width.shape[1] - 1, 0, -1):
        for start in range(stop):
            for number in range(len(rules.groups) - 1, 0, -1):
                group, end = rules.groups[number - 1], rules.groups[number]
                if rules.cyclic[group]:
                    _go_round(messages, flow, group, start, stop)
                # Within a cycle the children's flow is already counted, so read all of it before adding any.
                shares = []
                for rule in range(rules.offsets[group], rules.offsets[end]):
                    cost = _live_cost(rules, layout, messages.costs, rule, start, stop)
                    if cost == np.inf:
                        continue
                    sources, splits, targets = _nodes(rules, layout, rule, start, stop, _YES)
                    if len(splits):
                        arriving = gather(layout, flow, rules.lhs[rule], sources, targets, _YES)
                        shares.append((rule, cost, sources, splits, targets, arriving))
                for rule, cost, sources, splits, targets, arriving in shares:
                    left = gather(layout, values, rules.left[rule], sources, splits, _YES)
                    right = gather(layout, values, rules.right[rule], targets, splits, _NO)
                    total = gather(layout, values, rules.lhs[rule], sources, targets, _YES)
                    to_left, to_right = share_out(left, right, total, cost, arriving)
                    _add(layout, flow, rules.left[rule], sources, splits, _YES, to_left)
                    used = _add(layout, flow, rules.right[rule], targets, splits, _NO, to_right)
                    if rules.origin[rule] >= 0:
                        uses[rules.origin[rule], start, stop] += used


@kernel
def root_cells(rules: Rules, layout: Layout, symbol: int) -> Ints:
    """For each final node, the cell of the symbol's message from the start, or -1."""
    cells = np.empty(layout.starts[-1] - layout.starts[-2], np.int64)
    for k in range(len(cells)):
        node = layout.starts[-2] + k
        cells[k] = cell(layout, symbol, 0, node) if is_stored(rules, layout, symbol, 0, node) else -1
    return cells


@kernel
def options_of(messages: Messages, symbol: int, source: int, target: int) -> Floats:
    """The cost of a message through each of its symbol's rules and each node from `source` to `target`."""
    rules, layout, values = messages.rules, messages.layout, messages.values
    options = np.full((rules.offsets[symbol + 1] - rules.offsets[symbol], target + 1 - source), np.inf)
    for k in range(len(options)):
        rule = rules.offsets[symbol] + k
        left, right = rules.left[rule], rules.right[rule]
        cost = _rule_cost(rules, messages.costs, rule, layout.boundary[source], layout.boundary[target])
        for node in range(source, target + 1):
            if is_stored(rules, layout, left, source, node) and is_stored(rules, layout, right, node, target):
                total = (
                    cost
                    + values[cell(layout, left, source, node)]
                    + values[cell(layout, right, node, target)]
                )
                options[k, node - source] = total if total < np.inf else np.inf
    return options
