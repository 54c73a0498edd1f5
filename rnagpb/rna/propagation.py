"""Conformer marginals of the joint problem in linear time, from the marginals of its roles.

The backbone's weights sum to one, so they need only be carried forwards. The one approximation is that the
roles are taken as a Markov chain with the right marginals; the exact sweep needs none.
"""

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.backbone import Backbone, Singles
from rnagpb.rna.roles import FAMILIES, FAMILY_OF, MAY_FOLLOW

NEGLIGIBLE_ROLE = 5e-4
_BALANCING_ROUNDS = 6


def propagate(backbone: Backbone, codes: Ints, role_probability: Floats) -> Floats:
    """n x families x 54: the probability of each role family together with each conformer."""
    entries = backbone.entries(codes, role_probability > NEGLIGIBLE_ROLE)
    vocabulary, situations = backbone.vocabulary, backbone.situations
    conformers = np.zeros((len(codes), len(FAMILIES), vocabulary.own.shape[2]))
    _carry_forwards(
        entries.offsets,
        entries.role,
        role_probability[entries.position, entries.role],
        entries.weight,
        MAY_FOLLOW,
        FAMILY_OF,
        situations.first,
        backbone.factors,
        situations.next_history,
        codes,
        vocabulary.column_of,
        vocabulary.share,
        conformers,
    )
    return conformers


@kernel
def _carry_forwards(
    offsets: Ints,
    role: Ints,
    probability: Floats,
    weight: Singles,
    may_follow: NDArray[np.bool_],
    family_of: Ints,
    first_situation: Ints,
    factors: Singles,
    next_history: Ints,
    codes: Ints,
    column_of: Ints,
    share: Floats,
    conformers: Floats,
) -> None:
    role_count, column_count, history_count = len(may_follow), weight.shape[1], 2
    for r in range(role_count):
        history_count = max(history_count, first_situation[r + 1] - first_situation[r])
    before, after = np.zeros((role_count, history_count)), np.zeros((role_count, history_count))
    links = np.empty((role_count * role_count, 2), np.int64)
    flow, totals, columns = np.empty(role_count * role_count), np.empty(role_count), np.empty(column_count)

    for i in range(len(codes)):
        starts, count = (offsets[max(i - 1, 0)], offsets[i]), offsets[i + 1] - offsets[i]
        link_count = 0
        for a in range(starts[1] - starts[0]):
            for b in range(count):
                links[link_count, 0], links[link_count, 1], flow[link_count] = a, b, 1.0
                link_count += may_follow[role[starts[0] + a], role[starts[1] + b]]
        for turn in range(2 * _BALANCING_ROUNDS):  # scale the flows to each side's marginals in turn
            side = turn & 1
            for k in range(link_count):
                totals[links[k, side]] = 0.0
            for k in range(link_count):
                totals[links[k, side]] += flow[k]
            for k in range(link_count):
                flow[k] *= probability[starts[side] + links[k, side]] / totals[links[k, side]]

        for b in range(count):
            for history in range(history_count):
                before[b, history] = 0.0
            before[b, 0] = 1e-12  # for the first base, and for a role whose predecessors were all dropped
        for k in range(link_count):
            for history in range(history_count):
                before[links[k, 1], history] += flow[k] * after[links[k, 0], history]

        kept = 0.0
        for b in range(count):
            kept += probability[starts[1] + b]
        for b in range(count):
            entry, arriving = starts[1] + b, 0.0
            for history in range(history_count):
                arriving += before[b, history]
                after[b, history] = 0.0
            for column in range(column_count):
                columns[column] = 0.0
            for history in range(history_count):
                if before[b, history] == 0.0:
                    continue
                situation, total = first_situation[role[entry]] + history, 0.0
                for column in range(column_count):
                    total += weight[entry, column] * factors[situation, column]
                scale = before[b, history] / (arriving * total)
                for column in range(column_count):
                    if factors[situation, column] > 0.0:
                        mass = scale * weight[entry, column] * factors[situation, column]
                        columns[column] += mass
                        after[b, next_history[situation, column]] += mass
            family, of_role = family_of[role[entry]], probability[entry] / kept
            for c in range(conformers.shape[2]):
                mass = columns[column_of[codes[i], family, c]] * share[codes[i], family, c]
                conformers[i, family, c] += of_role * mass
