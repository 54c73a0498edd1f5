"""The likeliest structures, in order. A structure has one string of roles, so the engine can list them."""

import warnings

import numpy as np

from rnagpb import gpb
from rnagpb.errors import Notice
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.frame import turned

# Where the engine's order is only a guide, at most so many candidates are tried for each one asked for.
_MOST_TRIED, _FEWEST_TRIED = 16, 256


def likeliest_structures(ensemble: Ensemble, count: int) -> tuple[list[Ints], Floats]:
    """The partners of the `count` likeliest distinct structures, and their log probabilities."""
    components = ensemble.components
    if len(components) == 1 and len(ensemble.frame.symmetries) == 1 and not ensemble.evidence.knows_backbone:
        return _ranked_by_roles(components[0][1], count)[:2]

    # A structure's probability is now a sum over pseudoknots or turns, or is weighted by the backbone. So
    # candidates are scored one by one, until no structure that is not among them could be likelier.
    scored: dict[bytes, float] = {}
    depth = count
    while True:
        unseen = -np.inf  # the most that the logarithm of another structure's probability can be
        for share, part in components:
            structures, logarithms, log_z = _ranked_by_roles(part, depth)
            if len(structures) == depth:
                # Knowing the backbone takes weight from every structure, and so from Z, and adds none.
                gain = log_z - part.pairs.log_z if part.evidence.knows_backbone else 0.0
                unseen = np.logaddexp(unseen, np.log(share) + logarithms[-1] + gain)
            for partners in (turned(one, turn) for one in structures for turn in part.frame.symmetries):
                if partners.tobytes() not in scored:
                    scored[partners.tobytes()] = ensemble.log_probability(partners)
        best = sorted((key for key in scored if scored[key] > -np.inf), key=lambda key: -scored[key])[:count]
        if unseen == -np.inf or (len(best) == count and scored[best[-1]] >= unseen - 1e-9):
            break
        if depth >= max(_MOST_TRIED * count, _FEWEST_TRIED):
            message = (
                f"{ensemble.record.id}: these are the likeliest of {len(scored):,} candidates; another "
                f"structure could have a probability of up to {min(np.exp(unseen), 1.0):.2g}"
            )
            warnings.warn(message, Notice, stacklevel=2)
            break
        depth *= 2
    return [np.frombuffer(key, dtype=np.int64) for key in best], np.array([scored[key] for key in best])


def _ranked_by_roles(ensemble: Ensemble, count: int) -> tuple[list[Ints], Floats, float]:
    """The same for one nested ensemble, without evidence of its backbone; and its log Z."""
    problem = ensemble.role_problem()
    solutions = gpb.k_best(problem, count)
    if not solutions:
        ensemble.pairs  # noqa: B018 - this raises the error that names the evidence to blame
    log_z = gpb.log_partition(problem, solver="sweep")
    structures = [ensemble.with_knots(ensemble.frame.partners_in(solution)) for solution in solutions]
    return structures, np.minimum([-solution.energy - log_z for solution in solutions], 0.0), log_z
