"""The probability that a run of bases is all unpaired. A pattern of unpaired labels gives it everywhere."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rnagpb import gpb
from rnagpb.errors import OptionError
from rnagpb.gpb.schema import Floats, Ints, Schema
from rnagpb.inference.ensemble import Ensemble

LONGEST_WINDOW = 100  # the time of a sweep grows with the longest window


def unpaired(ensemble: Ensemble, length: int) -> Floats:
    """For each position, the probability that the `length` bases that end there are all unpaired.

    It is NaN where the strand has fewer bases up to there. On a circle, a window may go round the origin.
    """
    return unpaired_windows(ensemble, [length])[:, 0]


def unpaired_windows(ensemble: Ensemble, lengths: Sequence[int]) -> Floats:
    """`unpaired` for several lengths, n x lengths, from one sweep."""
    require_lengths(lengths)
    topology = ensemble.record.topology
    found = np.full((topology.length, len(lengths)), np.nan)
    longest = max(stop - start for start, stop in topology.strands)
    if fitting := [column for column, length in enumerate(lengths) if length <= longest]:
        asked = tuple(lengths[column] for column in fitting)
        found[:, fitting] = sum(share * _of_component(part, asked) for share, part in ensemble.components)
    for start, stop in () if topology.circular else topology.strands:
        found[start:stop][np.arange(1, stop - start + 1)[:, None] < lengths] = np.nan
    return np.minimum(found, 1.0)


def require_lengths(lengths: Sequence[int]) -> None:
    if max(lengths, default=1) > LONGEST_WINDOW:
        raise OptionError(
            f"a window has at most {LONGEST_WINDOW} bases, not {max(lengths):,}; for one longer stretch, "
            "compare log_z with and without the constraint that it is unpaired"
        )


def _of_component(ensemble: Ensemble, lengths: tuple[int, ...]) -> Floats:
    """Of one nested ensemble, whose pseudoknots are fixed."""
    frame = ensemble.frame
    if ensemble.evidence.knows_backbone:
        whole = ensemble.whole_problem()
        problems = [whole.problem(case) for case in whole.cases]
    else:
        problems = [ensemble.role_problem()]
    log_z, by_place = [], []
    for problem in problems:
        try:
            found = gpb.marginals(_with_runs(problem, lengths), solver="sweep", span_values=False)
        except gpb.InfeasibleError:
            continue
        by_last = np.empty((len(frame), len(lengths)))
        for column, length in enumerate(lengths):
            by_last[:, column] = np.roll(found.pattern[:, column - len(lengths)], length - 1)
            for last in range(length - 1) if frame.topology.circular else ():
                places = np.arange(last + 1 - length, last + 1)  # no pattern goes round the origin
                by_last[last, column] = np.exp(_log_z_without_pairs(problem, places) - found.log_z)
        log_z.append(found.log_z)
        by_place.append(by_last)
    if not log_z:
        ensemble.pairs  # noqa: B018 - this raises the error that names the evidence to blame
    shares = np.exp(log_z - np.logaddexp.reduce(log_z))
    by_position = frame.mean_by_position(np.tensordot(shares, by_place, 1))

    # The grammar has the bases of pseudoknots in loops.
    is_knotted = np.isin(np.arange(len(by_position)), ensemble.knots)
    for column, length in enumerate(lengths):
        wrapped = np.concatenate([is_knotted[len(is_knotted) - length + 1 :], is_knotted])
        by_position[sliding_window_view(wrapped, length).any(axis=1), column] = 0.0
    return by_position


def _with_runs(problem: gpb.Problem, lengths: tuple[int, ...]) -> gpb.Problem:
    """The same problem with a last pattern for each length: so many unpaired labels, at no cost."""
    pattern = np.hstack([problem.costs.pattern, np.zeros((problem.length, len(lengths)))])
    return gpb.Problem.from_arrays(
        _schema_with_runs(problem.schema, lengths), replace(problem.costs, pattern=pattern)
    )


@lru_cache(maxsize=4)  # a schema keeps its automaton
def _schema_with_runs(schema: Schema, lengths: tuple[int, ...]) -> Schema:
    return replace(schema, patterns=(*schema.patterns, *((schema.free,) * length for length in lengths)))


def _log_z_without_pairs(problem: gpb.Problem, places: Ints) -> float:
    label = problem.costs.label.copy()
    label[np.ix_(places, np.fromiter(problem.schema.bound, int))] = np.inf
    return gpb.log_partition(problem.with_costs(label=label), solver="sweep")
