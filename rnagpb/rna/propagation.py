"""Conformer marginals of the joint problem in linear time, from the marginals of its roles.

The backbone's weights sum to one, so they need only be carried forwards. This approximates twice, where
the exact sweep does not: improbable roles are pruned, and the rest are taken as a Markov chain.
"""

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.jit import kernel, loose_kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.backbone import Backbone, Singles
from rnagpb.rna.roles import FAMILIES, FAMILY_OF, MAY_FOLLOW
from rnagpb.rna.vocabulary import COLUMN_PUCKERS

_LEAST_ROLE = 1e-2  # a less probable role hands its probability to the others of its family
_LEAST_FAMILY = 3e-3
_BALANCING_ROUNDS = 3
_ROLES_BY_FAMILY = np.argsort(FAMILY_OF, kind="stable").astype(np.uint16)
_FAMILY_STARTS = np.append(0, np.cumsum(np.bincount(FAMILY_OF)))
_IS_SOUTH = COLUMN_PUCKERS[:, 1].astype(np.float32)  # 1 where a column's own sugar is C2'-endo


def propagate(backbone: Backbone, codes: Ints, role_probability: Floats) -> Floats:
    """n x families x 54: the probability of each role family together with each conformer."""
    kept = np.zeros(role_probability.shape)
    _concentrate(role_probability, _ROLES_BY_FAMILY, _FAMILY_STARTS, kept)
    entries = backbone.entries(codes, kept > 0.0)
    vocabulary, situations = backbone.vocabulary, backbone.situations
    conformers = np.empty((len(codes), len(FAMILIES), vocabulary.own.shape[2]))
    _carry_forwards(
        entries.offsets,
        entries.role,
        kept[entries.position, entries.role],
        entries.weight,
        MAY_FOLLOW,
        FAMILY_OF,
        situations.first,
        backbone.factors,
        situations.next_history,
        situations.continues_motif,
        _IS_SOUTH,
        codes,
        vocabulary.column_of,
        vocabulary.share,
        conformers,
    )
    return conformers


@kernel
def _concentrate(probability: Floats, by_family: NDArray[np.uint16], starts: Ints, kept: Floats) -> None:
    for i in range(len(probability)):
        total = 0.0
        for family in range(len(starts) - 1):
            members, whole, likeliest, retained = (
                by_family[starts[family] : starts[family + 1]],
                0.0,
                0.0,
                0.0,
            )
            for role in members:
                value = probability[i, role]
                whole, likeliest = whole + value, max(likeliest, value)
                retained += value if value >= _LEAST_ROLE else 0.0
            if whole < _LEAST_FAMILY:
                continue
            total += whole
            for role in members:
                if probability[i, role] >= min(_LEAST_ROLE, likeliest):
                    kept[i, role] = probability[i, role] * whole / (retained or likeliest)
                    if not retained:  # one stands for all, even among equals
                        break
        for k in range(kept.shape[1]):
            kept[i, k] *= 1.0 / total


@kernel
def _link(
    role: Ints,
    probability: Floats,
    may_follow: NDArray[np.bool_],
    start: int,
    middle: int,
    stop: int,
    links: NDArray[np.uint64],
    flow: Floats,
) -> int:
    """Join two positions' entries by flows that have each side's probabilities. Returns their number."""
    count = 0
    for a in range(start, middle):
        successors = may_follow[role[a]]
        for b in range(middle, stop):
            if successors[np.uint64(role[np.uint64(b)])]:
                links[count, 0], links[count, 1], flow[count] = a - start, b - start, probability[b]
                count += 1
    totals = flow[len(links) :]
    for turn in range(2 * _BALANCING_ROUNDS - 1):
        side = turn & 1
        for entry in range(stop - start):
            totals[entry] = 1e-300
        for k in range(count):
            totals[links[k, side]] += flow[k]
        for entry in range(stop - start):
            totals[entry] = probability[start + entry] / totals[entry]
        for k in range(count):
            flow[k] *= totals[links[k, side]]
    return count


@loose_kernel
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
    continues_motif: NDArray[np.bool_],
    is_south: Singles,
    codes: Ints,
    column_of: Ints,
    share: Floats,
    conformers: Floats,
) -> None:
    role_count, column_count, most_histories = len(may_follow), weight.shape[1], 2
    for r in range(role_count):
        most_histories = max(most_histories, first_situation[r + 1] - first_situation[r])
    # By entry: the probability of each history before its conformer, and after it.
    before, after = np.empty((role_count, most_histories)), np.empty((role_count, most_histories))
    links, flow = np.empty((role_count**2, 2), np.uint64), np.empty(role_count * (role_count + 2))
    columns, mass = (
        np.empty((conformers.shape[1], column_count), np.float32),
        np.empty(column_count, np.float32),
    )
    south = 0.0  # the probability that the sugar before is C2'-endo

    for i in range(len(codes)):
        start, middle, stop = offsets[max(i - 1, 0)], offsets[i], offsets[i + 1]
        for b in range(stop - middle):
            for history in range(most_histories):
                before[b, history] = 0.0
            before[b, 0], before[b, 1] = 1e-9 * (1.0 - south), 1e-9 * south  # in case no predecessor was kept
        for k in range(_link(role, probability, may_follow, start, middle, stop, links, flow)):
            entry = start + np.int64(links[k, 1])
            for history in range(first_situation[role[entry] + 1] - first_situation[role[entry]]):
                before[entry - middle, history] += flow[k] * after[links[k, 0], history]

        for family in range(len(columns)):
            for column in range(column_count):
                columns[family, column] = 0.0
        for entry in range(middle, stop):
            b, family, arriving = entry - middle, family_of[role[entry]], 0.0
            for history in range(most_histories):
                arriving += before[b, history]
                after[b, history] = 0.0
            for situation in range(first_situation[role[entry]], first_situation[role[entry] + 1]):
                chance = before[b, situation - first_situation[role[entry]]] / arriving
                if chance == 0.0:
                    continue
                total = own_south = np.float32(0)
                for column in range(column_count):
                    mass[column] = weight[entry, column] * factors[situation, column]
                    total += mass[column]
                    own_south += mass[column] * is_south[column]
                scale = chance / total
                for column in range(column_count):
                    columns[family, column] += np.float32(scale * probability[entry]) * mass[column]
                if continues_motif[situation]:
                    for column in range(column_count):
                        after[b, next_history[situation, column]] += scale * mass[column]
                else:
                    after[b, 0] += scale * max(total - own_south, 0.0)
                    after[b, 1] += scale * own_south

        south = 0.0
        for family in range(len(columns)):
            for column in range(column_count):
                south += columns[family, column] * is_south[column]
            for c in range(conformers.shape[2]):
                label = np.uint64(column_of[codes[i], family, c])
                conformers[i, family, c] = columns[family, label] * share[codes[i], family, c]
        south = min(south, 1.0)
