"""The role problem of a molecule: the model with its conformers summed out, and the evidence about pairs."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Marginals
from rnagpb.gpb.schema import Floats
from rnagpb.gpb.solve import marginals, solve
from rnagpb.inference.alignment import aligned_role_problem
from rnagpb.inference.constraint import Constraint
from rnagpb.inference.frame import Frame
from rnagpb.inference.options import Options
from rnagpb.inference.topologies import circle_problem, two_strand_problem
from rnagpb.model.model import Model
from rnagpb.rna.evidence import PAIRED, PAIRED_BACKWARDS, PAIRED_ONWARDS, UNPAIRED, Evidence, Limits

LEAST_FOR_SINGLE = 200  # places; a shorter RNA gains too little from single precision to compile its kernels


def unlimited_problem(
    model: Model, frame: Frame, options: Options, evidence: Evidence, max_span: int
) -> Problem:
    """With homologues and reactivities, but without `evidence.limits`."""
    if evidence.homologues is not None:
        problem = aligned_role_problem(model, evidence.homologues, depth=options.depth, max_span=max_span)
    elif frame.is_linear:
        problem = model.pairing.problem(frame.codes, depth=options.depth, max_span=max_span)
    else:
        problem = (circle_problem if frame.topology.circular else two_strand_problem)(
            model.pairing, frame, max_span
        )
    if not evidence.probing and not options.no_lone_pairs:
        return problem
    label = problem.costs.label + probing_costs(model, frame, evidence)[:, None] * frame.is_paired
    if options.no_lone_pairs:
        label[:, frame.roles.closes_lone_pair] = np.inf
        if frame.topology.circular:  # its last pair may have the role of a stacked one beside a bulge
            label[-1, [role.inner not in ("", "stack") for role in frame.roles.roles]] = np.inf
    return problem.with_costs(label=label)


def role_marginals(problem: Problem, threads: int = 1, *, exact: bool = False) -> Marginals:
    """The probabilities of a role problem's labels and spans."""
    single = not exact and problem.length >= LEAST_FOR_SINGLE
    return marginals(problem, solver="sweep", span_values=False, threads=threads, single_precision=single)


def probing_costs(model: Model, frame: Frame, evidence: Evidence) -> Floats:
    """For each place, what the reactivities charge for being paired."""
    costs = np.zeros(len(frame))
    for reactivities, reagent in evidence.probing:
        costs += model.probing_costs(frame.codes, frame.by_place(reactivities, np.nan), reagent)
    return costs


def constraint_of(limits: Limits, frame: Frame) -> Constraint:
    """By place. The nested layer leaves the bases of pseudoknots unpaired."""
    marks = frame.by_place(np.where(limits.crossing >= 0, UNPAIRED, limits.marks), UNPAIRED)
    partners = frame.partners_by_place(limits.partners)
    must_pair = (marks == PAIRED) | (marks == PAIRED_ONWARDS) | (marks == PAIRED_BACKWARDS)
    return Constraint(partners, must_pair, (marks != UNPAIRED) & (partners < 0))


def limited(problem: Problem, limits: Limits, frame: Frame, constraint: Constraint | None = None) -> Problem:
    """`problem` with all that `limits` rule out forbidden. `constraint` may be a looser one than theirs."""
    problem = (constraint or constraint_of(limits, frame)).restrict(problem, frame.is_paired)
    onwards, backwards = limits.marks == PAIRED_ONWARDS, limits.marks == PAIRED_BACKWARDS
    if not (onwards | backwards).any():
        return problem
    spans = problem.costs.spans
    assert spans is not None
    ends = frame.position_of[spans.first], frame.position_of[spans.last]
    return problem.with_costs(spans=spans.select(~backwards[np.minimum(*ends)] & ~onwards[np.maximum(*ends)]))


def unpairable_position(problem: Problem, limits: Limits, frame: Frame) -> int | None:
    """The first position whose pairing cannot be had together with that of those before it, if any."""
    constraint = constraint_of(limits, frame)
    forced = np.flatnonzero(frame.by_position(constraint.must_pair))

    def can_pair(count: int) -> bool:
        must_pair = np.isin(frame.position_of, forced[:count])
        looser = limited(problem, limits, frame, replace(constraint, must_pair=must_pair))
        return solve(looser, solver="sweep").energy < np.inf

    fewest = bisect_left(range(1, len(forced) + 1), True, key=lambda count: not can_pair(count))
    return int(forced[fewest]) if fewest < len(forced) else None
