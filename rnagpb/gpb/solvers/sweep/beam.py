"""The k best derivations, by tracing back a beam of k.

A trace that has reached some column stands for all the derivations that end as it does, and the chart gives
the least energy among them. No derivation belongs to two traces. So each of the k best derivations belongs
to one of the k best traces, in every column, and dropping the other traces loses nothing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.vectors import MinPlus
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.automata.steps import step_costs
from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Interaction, Solution
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers.sweep.passes import Sweep
from rnagpb.gpb.solvers.sweep.steps_back import STEP, list_steps
from rnagpb.gpb.solvers.sweep.trace import Traces

_BYTES_PER_POSITION = 100  # of one derivation: its choices, and then its Solution


def best_derivations(problem: Problem, count: int) -> list[Solution]:
    """Up to `count` derivations of an interaction grammar, by rising energy."""
    beam = _Beam(problem, count)
    if beam.sweep.cost == np.inf:
        return []
    for first, last in beam.sweep.blocks_backwards():
        for at in reversed(range(first, last)):
            beam.step_back(at)
    return list(beam.solutions())


class _Beam:
    """The traces, by rising `regret`: how much the best derivation of each costs more than the best of all.

    A trace stands at a `cell` and a `lane` of the chart. Inside an interaction, `pending` is a row of
    `gates`: the cell, the lane and the `pending` with which it goes on at the interaction's start.
    """

    def __init__(self, problem: Problem, width: int) -> None:
        self.problem, self.width, self.automaton = problem, width, automaton_of(problem.schema)
        costs = step_costs(self.automaton, problem.costs, summed=False)
        self.class_costs = costs.by_class
        self.sweep = sweep = Sweep(problem, costs, MinPlus())

        cells = sweep.plan.final_slots.astype(np.int64)
        final = sweep.chart.pool[sweep.last_singles :][cells]
        kept = self._best(final)
        self.regret, self.cell = final[kept] - final[kept[:1]], cells[kept]
        self.lane, self.pending = np.zeros((2, len(kept)), dtype=np.int64)

        self.gates, self.gate_count = np.empty((1024, 3), dtype=np.int64), 0
        self.steps = np.empty(1024, dtype=STEP)
        self.room = self._room_for_options(), self._room_for_options()
        # For each position from the last, four rows: each trace's parent trace, label, rule and first.
        self.choices: list[NDArray[np.int32]] = []

    def _room_for_options(self) -> Traces:
        size = len(self.sweep.scratch.parts) + len(self.sweep.plan.closes)
        row, table, cube = (np.empty((0,) * dimensions, dtype=np.int64) for dimensions in (1, 2, 3))
        return Traces(
            cube, row, table, table, table, np.empty((0, 0, 0)), np.empty(size), np.empty(size, np.int64)
        )

    def _best(self, regret: Floats) -> Ints:
        """Where the least finite values are, in rising order, as many as the beam holds."""
        return np.argsort(regret, kind="stable")[: min(self.width, np.count_nonzero(regret < np.inf))]

    def step_back(self, at: int) -> None:
        """Replace the traces with the best of their continuations over position `at`."""
        done = np.flatnonzero(self.lane == at + 1)  # with the inside of an interaction
        self.cell[done], self.lane[done], self.pending[done] = self.gates[self.pending[done]].T

        # Traces at one place share their steps. The first of them has the least regret.
        keys = self.cell * (self.problem.length + 1) + self.lane
        _, leaders, place_of = np.unique(keys, return_index=True, return_inverse=True)
        steps = self._steps_from(leaders, at)
        trace, step = self._extend(place_of, np.searchsorted(steps["place"], np.arange(len(leaders) + 1)))
        regret = self.regret[trace] + steps["regret"][step]
        kept = self._best(regret)
        trace, steps, regret = trace[kept], steps.take(step[kept]), regret[kept]

        label = steps["label_class"]
        if self.automaton.merges_labels:  # the chart knows only the cheapest label of each class
            members, offsets = self.automaton.members
            chosen, member = self._extend(label, offsets)
            excess = self.problem.costs.label[at, members[member]] - self.class_costs[at, label[chosen]]
            regret = regret[chosen] + excess
            kept = self._best(regret)
            trace, steps, regret = trace[chosen[kept]], steps.take(chosen[kept]), regret[kept]
            label = members[member[kept]]

        lane, pending, entering = self.lane[trace], self.pending[trace], np.flatnonzero(steps["rule"] >= 0)
        pending[entering] = self._add_gates(steps["gate"][entering], lane[entering], pending[entering])
        self.regret, self.pending = regret, pending
        self.cell, self.lane = steps["cell"].astype(np.int64), steps["lane"].astype(np.int64)
        self.choices.append(np.array([trace, label, steps["rule"], steps["first"]], dtype=np.int32))

    def _steps_from(self, traces: Ints, at: int) -> NDArray[Any]:
        """The steps of these traces that may stay in the beam, as `STEP` describes them."""
        sweep = self.sweep
        # Every trace has a step without regret, so a full beam takes nothing worse than its last.
        limit = self.regret[-1] if len(self.regret) == self.width else np.inf
        chart = sweep.ring, sweep.plan, sweep.weights, sweep.chart, sweep.scratch
        cells, lanes, slack = self.cell[traces], self.lane[traces], limit - self.regret[traces]
        while (count := list_steps(*chart, *self.room, at, cells, lanes, slack, self.steps)) > len(
            self.steps
        ):
            self.steps = np.empty(2 * count, dtype=STEP)
        return self.steps[:count]

    def _extend(self, group: NDArray[np.integer], offsets: Ints) -> tuple[Ints, Ints]:
        """Every i, with every number from `offsets[group[i]]` up to `offsets[group[i] + 1]`."""
        sizes = np.diff(offsets)[group]
        total = int(sizes.sum())
        needed = _BYTES_PER_POSITION * (total + min(total, self.width) * float(self.problem.length))
        require_memory(needed, f"a list of {self.width:,} solutions", "ask for fewer")
        owner = np.repeat(np.arange(len(group)), sizes)
        return owner, np.arange(total) + (offsets[group] + sizes - np.cumsum(sizes))[owner]

    def _add_gates(self, cell: Ints, lane: Ints, pending: Ints) -> Ints:
        start, self.gate_count = self.gate_count, self.gate_count + len(cell)
        if self.gate_count > len(self.gates):
            self.gates = np.resize(self.gates, (2 * self.gate_count, 3))
        self.gates[start : self.gate_count] = np.column_stack((cell, lane, pending))
        return np.arange(start, self.gate_count)

    def solutions(self) -> Iterator[Solution]:
        """The finished traces, read from left to right through their parents."""
        n, count = self.problem.length, len(self.regret)
        read, trace = np.empty((3, count, n), dtype=np.int64), np.arange(count)
        for at, choices in enumerate(reversed(self.choices)):
            chosen = choices.take(trace, axis=1)
            trace, read[:, :, at] = chosen[0], chosen[1:]
        label, rule, first = read

        # Solutions have most interactions in common, so each is made once.
        owner, last = np.nonzero(rule >= 0)
        keys = (first[owner, last] * n + last) * len(self.problem.schema.rules) + rule[owner, last]
        _, examples, number = np.unique(keys, return_index=True, return_inverse=True)
        at_example = owner[examples], last[examples]
        fields = rule[at_example].tolist(), first[at_example].tolist(), last[examples].tolist()
        made = np.fromiter(map(Interaction, *fields), dtype=object, count=len(examples))
        in_order = made[np.sort(owner * len(made) + number) % max(len(made), 1)].tolist()
        starts = np.searchsorted(owner, np.arange(count + 1)).tolist()

        names = np.array(self.problem.schema.labels, dtype=object)[label].tolist()
        for trace_number, energy in enumerate((self.sweep.cost + self.regret).tolist()):
            interactions = in_order[starts[trace_number] : starts[trace_number + 1]]
            yield Solution(energy, tuple(names[trace_number]), tuple(interactions))
