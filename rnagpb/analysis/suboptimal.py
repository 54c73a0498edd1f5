"""The likeliest structures, in order. A structure has one string of roles, so the engine can list them."""

import warnings

import numpy as np

from rnagpb import gpb
from rnagpb.errors import Notice
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.frame import turned

_SPARE = 20  # candidates beyond twice the number that is asked for, when the backbone is known
_DEEPEST = 16  # times the number that is asked for, in the list of each component of a mixture
_MOST_MATCHED = 32  # known positions that guide the choice of candidates; each takes a sweep


def likeliest_structures(ensemble: Ensemble, count: int) -> tuple[list[Ints], Floats]:
    """The partners of the `count` likeliest distinct structures, and their log probabilities.

    These are exact. So is the list, unless a Notice says that it is the best of some candidates.
    """
    components, knows_backbone = ensemble.components, ensemble.evidence.knows_backbone
    if len(components) == 1 and len(ensemble.frame.symmetries) == 1 and not knows_backbone:
        return _ranked(components[0][1], components[0][1].role_problem(), count)

    # A structure's probability is now a sum over pseudoknots or turns, or depends on its conformers. So
    # candidates are scored one by one, until no structure that is not among them could be likelier.
    guides = [_guide(part) for _, part in components]
    scored: dict[bytes, float] = {}
    depth = 2 * count + _SPARE if knows_backbone else count
    while True:
        unseen = -np.inf  # the most that another structure's log probability can be
        for (share, part), guide in zip(components, guides, strict=True):
            structures, logarithms = _ranked(part, guide, depth)
            if len(structures) == depth and share > 0.0:
                unseen = np.logaddexp(unseen, np.log(share) + logarithms[-1])
            for partners in (turned(one, turn) for one in structures for turn in part.frame.symmetries):
                if partners.tobytes() not in scored:
                    scored[partners.tobytes()] = ensemble.log_probability(partners)
        if knows_backbone and unseen > -np.inf:  # the guide's probabilities are no bound
            unseen = np.log(max(1.0 - np.exp(list(scored.values())).sum(), 1e-300))
        best = sorted((key for key in scored if scored[key] > -np.inf), key=lambda key: -scored[key])[:count]
        if unseen == -np.inf or (len(best) == count and scored[best[-1]] >= unseen - 1e-9):
            break
        if knows_backbone or depth >= _DEEPEST * count:
            message = (
                f"these are the likeliest of {len(scored):,} candidates, and a likelier one may be missing"
            )
            warnings.warn(f"{ensemble.record.id}: {message}", Notice, stacklevel=2)
            break
        depth *= 2
    return [np.frombuffer(key, dtype=np.int64) for key in best], np.array([scored[key] for key in best])


def _ranked(ensemble: Ensemble, roles: gpb.Problem, count: int) -> tuple[list[Ints], Floats]:
    """The same under one role problem of a nested ensemble."""
    solutions = gpb.k_best(roles, count)
    if not solutions:
        ensemble.pairs  # noqa: B018 - this raises the error that names the evidence to blame
    log_z = gpb.log_partition(roles, solver="sweep")
    structures = [ensemble.with_knots(ensemble.frame.partners_in(solution)) for solution in solutions]
    return structures, np.minimum([-solution.energy - log_z for solution in solutions], 0.0)


def _guide(ensemble: Ensemble) -> gpb.Problem:
    """The role problem, with costs that stand in for what is known of the backbone.

    One known position after another is given the probabilities of roles that it has in the whole problem.
    """
    roles = ensemble.role_problem()
    if not ensemble.evidence.knows_backbone:
        return roles
    ensemble.pairs  # noqa: B018 - as above
    whole = ensemble.whole_problem()
    likelihood = whole.costs.likelihood
    assert likelihood is not None
    case = max(whole.cases, key=lambda case: gpb.log_partition(whole.problem(case), solver="sweep"))
    wanted = gpb.marginals(whole.problem(case), solver="sweep", span_values=False).label
    for place in np.flatnonzero((likelihood < 1.0).any(axis=1))[:_MOST_MATCHED]:
        label = roles.costs.label.copy()
        now = gpb.marginals(roles, solver="sweep", span_values=False).label[place]
        label[place] += np.log(
            (now + 1e-12) / (np.bincount(ensemble.joint.role_of, wanted[place], len(now)) + 1e-12)
        )
        roles = roles.with_costs(label=label)
    return roles
