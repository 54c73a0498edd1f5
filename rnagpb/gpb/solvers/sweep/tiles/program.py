"""Arrange the sweep's plan as the operations of one tile, which are the same at every position.

A *row* is one number for each lane of the tile, and is named by where it starts in its array. A column of the
chart has a row for each bridge, then for the *far* cells, and then for the *near* cells: those that lie a
fixed distance from their source, and so are empty beyond the tile's first columns. The cells whose source is
the start of the sequence are in no tile; they are the *outermost* ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle
from rnagpb.gpb._native.vectors import FRINGE, TILE, WIDTH
from rnagpb.gpb.schema import Ints
from rnagpb.gpb.solvers.sweep.plan import FROM_START, Plan

BRIDGE_ROW = 2 * TILE  # its own lanes, the first of the next tile, and room that keeps every row aligned


def _table(**columns: NDArray[np.integer]) -> NDArray[Any]:
    """Records of unsigned numbers, which spare the kernels a test for a negative index."""
    dtype = np.dtype([(name, np.uint32) for name in columns], align=True)
    table = np.empty(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        table[name] = values
    return table


@bundle
class Sums(NamedTuple):
    """Rows that are weighted sums of other rows. What is far comes first, among the rows and their terms."""

    rows: NDArray[Any]  # target; and the start, far_stop and near_stop of its terms
    terms: NDArray[Any]  # source, step, and the rule of a close
    far_rows: int


@bundle
class Outermost(NamedTuple):
    """The outermost cells, numbered from 0 for the start."""

    cell_count: int
    moves: NDArray[Any]  # source, target, label_class, charge
    attaches: NDArray[Any]  # target, gate, bridge, kept
    final: Ints


@bundle
class Runs(NamedTuple):
    """As runs.py describes them. A row of tails is for one cell, or gate, and one target of an attach."""

    lead: int  # the columns of a tile, in whole blocks, after which its near cells are empty
    level_size: int
    entries: NDArray[Any]  # cell, target: of the first rows, which are those of cells
    moves: NDArray[Any]  # row, later, step
    attaches: NDArray[Any]  # row, kept


@bundle
class Program(NamedTuple):
    """Factors and inlets are rows of the scratch: 1, the terms, their products, and then the inlets."""

    far_size: int  # of a column without its near cells
    near_size: int  # and with them
    cells_start: int
    near_steps: int  # how many of a tile's positions read near cells
    steps: NDArray[Any]  # the distinct label_class and charge that the terms read
    roots: Ints
    moves: Sums
    moves_back: Sums
    term_count: int
    products: NDArray[Any]  # one, other
    inlets: NDArray[Any]  # cell, factor: a slot times an inner factor, which many closes share
    inlets_start: int
    closes: Sums
    closes_back: Sums
    outer: Ints  # the factor of each bridge
    fringed: Ints  # the bridges that attach to near gates
    kept: Ints  # the bridges that attach to other gates; these are kept by span
    near_gates: Ints
    far_gates: Ints
    near_attaches: NDArray[Any]  # target, gate, bridge, and the shift from the gate's lane to the bridge's
    far_attaches: NDArray[Any]  # target, gate, bridge, kept, and whether it ends a run
    runs: Runs


class _Side(NamedTuple):
    """One end of some terms: the number of each term's row, where the rows lie, and how many are far."""

    number: Ints
    places: Ints
    far_count: int


def _sums(targets: _Side, sources: _Side, step: Ints, rule: Ints) -> Sums:
    keys = 2 * targets.number + (sources.number >= sources.far_count)
    order = np.argsort(keys, kind="stable")
    bounds = np.searchsorted(keys[order], np.arange(2 * len(targets.places) + 1))
    rows = _table(target=targets.places, start=bounds[:-1:2], far_stop=bounds[1::2], near_stop=bounds[2::2])
    terms = _table(source=sources.places[sources.number], step=step, rule=rule)
    return Sums(rows, terms[order], targets.far_count)


def _outermost_operations(plan: Plan, may_start: NDArray[np.bool_]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The moves and attaches that can be reached, if the first label is of a class that `may_start`."""
    moves, attaches = plan.moves, plan.attaches
    is_first = (moves["source"] == 0) & may_start[moves["label_class"]]
    reached, count = np.zeros(len(plan.cells), dtype=bool), 0
    reached[moves["target"][is_first]] = True
    while count < (count := int(reached.sum())):
        reached[moves["target"][reached[moves["source"]]]] = True
        reached[attaches["target"][reached[attaches["gate"]]]] = True
    return moves[is_first | reached[moves["source"]]], attaches[reached[attaches["gate"]]]


def _outermost(plan: Plan, moves: NDArray[Any], attaches: NDArray[Any], kept: Ints) -> Outermost:
    cells = np.unique(np.concatenate([[0], moves["target"], attaches["target"]]))
    number = cells.searchsorted
    return Outermost(
        len(cells),
        _table(
            source=number(moves["source"]),
            target=number(moves["target"]),
            label_class=moves["label_class"],
            charge=moves["charge"],
        ),
        _table(
            target=number(attaches["target"]),
            gate=number(attaches["gate"]),
            bridge=attaches["bridge"],
            kept=kept.searchsorted(attaches["bridge"]),
        ),
        np.flatnonzero(np.isin(cells, plan.final_slots)),
    )


def _reached(cells: NDArray[np.bool_], sources: Ints, targets: Ints) -> NDArray[np.bool_]:
    """These cells, and all to which the edges from `sources` to `targets` lead from them."""
    reached, count = cells.copy(), 0
    while count < (count := int(reached.sum())):
        reached[targets[reached[sources]]] = True
    return reached


def _runs(
    moves: NDArray[Any], step: Ints, attaches: NDArray[Any], kept: Ints, row_of: Ints, near_steps: int
) -> Runs:
    """`moves` are those from far cells, each with its `step`, and `attaches` those that end runs."""
    of_cells, of_gates = [], []  # each is a cell and a target
    for target in np.unique(attaches["target"]).tolist():
        is_gate = np.isin(np.arange(len(row_of)), attaches["gate"][attaches["target"] == target])
        leads_there = _reached(is_gate, moves["target"], moves["source"]) & ~is_gate
        of_cells += [(cell, target) for cell in np.flatnonzero(leads_there).tolist()]
        of_gates += [(gate, target) for gate in np.flatnonzero(is_gate).tolist()]
    rows = {state: TILE * number for number, state in enumerate(of_cells + of_gates)}
    own_moves = [
        (rows[cell, target], rows[later, target], own_step)
        for cell, target in of_cells
        for later, own_step in zip(
            *(column[moves["source"] == cell].tolist() for column in (moves["target"], step)), strict=True
        )
        if (later, target) in rows
    ]
    cell, target = row_of[np.array(of_cells, dtype=np.int64).reshape(-1, 2).T]
    row, later, own_step = np.array(own_moves, dtype=np.int64).reshape(-1, 3).T
    gate_rows = np.array([rows[state] for state in attaches[["gate", "target"]].tolist()], dtype=np.int64)
    return Runs(
        TILE * (near_steps // TILE + 1),
        TILE * len(rows),
        _table(cell=cell, target=target),
        _table(row=row, later=later, step=own_step),
        _table(row=gate_rows, kept=kept.searchsorted(attaches["bridge"])),
    )


def compile_program(plan: Plan, may_start: NDArray[np.bool_]) -> tuple[Program, Outermost]:
    """Every left word of the plan must be one label long."""
    distance = plan.cells["distance"]
    inside, is_near = distance != FROM_START, distance >= 0
    is_near[plan.gates] &= distance[plan.gates] <= FRINGE
    order = np.concatenate([np.flatnonzero(inside & ~is_near), np.flatnonzero(is_near)])
    far_count, cells_start = len(order) - int(is_near.sum()), BRIDGE_ROW * len(plan.outer)
    number = np.full(len(distance), -1)
    number[order] = range(len(order))
    cell_rows = cells_start + TILE * np.arange(len(order))
    row_of = cells_start + TILE * number

    moves, closes = plan.moves[inside[plan.moves["source"]]], plan.closes
    read = np.concatenate([np.column_stack([t["label_class"], t["charge"]]) for t in (moves, closes)])
    steps, step_of = np.unique(read, axis=0, return_inverse=True)
    move_step, close_step = np.split(step_of.ravel(), [len(moves)])
    before, after = (_Side(number[moves[end]], cell_rows, far_count) for end in ("source", "target"))

    def factor_row(factor: NDArray[np.integer]) -> Ints:
        return factor.astype(np.int64) // WIDTH * TILE

    inlets_start = TILE * (1 + plan.term_count + len(plan.products))
    slot_and_factor = np.column_stack([number[closes["slot"]], factor_row(closes["inner"])])
    inlets, inlet_of = np.unique(slot_and_factor, axis=0, return_inverse=True)
    inlet_rows = inlets_start + TILE * np.arange(len(inlets))
    from_inlet = _Side(inlet_of.ravel(), inlet_rows, int((inlets[:, 0] < far_count).sum()))
    bridge_rows = BRIDGE_ROW * np.arange(len(plan.outer))
    to_bridge = _Side(closes["bridge"].astype(np.int64), bridge_rows, len(bridge_rows))

    attaches = plan.attaches[inside[plan.attaches["gate"]]]
    near, far = attaches[is_near[attaches["gate"]]], attaches[~is_near[attaches["gate"]]]
    near_gates, far_gates = np.unique(near["gate"]), np.unique(far["gate"])
    outermost_moves, outermost_attaches = _outermost_operations(plan, may_start)
    kept = np.union1d(far["bridge"], outermost_attaches["bridge"]).astype(np.int64)

    is_attached = np.isin(np.arange(len(distance)), attaches["target"])
    ends_run = ~_reached(is_attached, moves["source"], moves["target"])[far["gate"]]
    near_steps, is_far_move = TILE + int(distance.max()), ~is_near[moves["source"]]

    def attach_table(own: NDArray[Any], gates: Ints, **more: Ints) -> NDArray[Any]:
        return _table(
            target=row_of[own["target"]], gate=gates.searchsorted(own["gate"]), bridge=own["bridge"], **more
        )

    program = Program(
        far_size=cells_start + TILE * far_count,
        near_size=cells_start + TILE * len(order),
        cells_start=cells_start,
        near_steps=near_steps,
        steps=_table(label_class=steps[:, 0], charge=steps[:, 1]),
        roots=row_of[np.unique(plan.cells["root"][plan.gates])],
        moves=_sums(after, before, move_step, np.zeros_like(move_step)),
        moves_back=_sums(before, after, move_step, np.zeros_like(move_step)),
        term_count=plan.term_count,
        products=_table(one=factor_row(plan.products["one"]), other=factor_row(plan.products["other"])),
        inlets=_table(cell=cell_rows[inlets[:, 0]], factor=inlets[:, 1]),
        inlets_start=inlets_start,
        closes=_sums(to_bridge, from_inlet, close_step, closes["rule"]),
        closes_back=_sums(from_inlet, to_bridge, close_step, closes["rule"]),
        outer=factor_row(plan.outer),
        fringed=np.unique(near["bridge"]).astype(np.int64),
        kept=kept,
        near_gates=row_of[near_gates],
        far_gates=row_of[far_gates],
        near_attaches=attach_table(near, near_gates, shift=distance[near["gate"]]),
        far_attaches=attach_table(far, far_gates, kept=kept.searchsorted(far["bridge"]), ends_run=ends_run),
        runs=_runs(moves[is_far_move], move_step[is_far_move], far[ends_run], kept, row_of, near_steps),
    )
    return program, _outermost(plan, outermost_moves, outermost_attaches, kept)
