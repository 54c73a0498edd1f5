"""Conformer marginals of the joint problem in linear time, from the marginals of its roles.

The backbone's weights sum to one, so they need only be carried forwards. This approximates twice, where
the exact sweep does not: improbable roles are pruned, and the rest are taken as a Markov chain.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bare_kernel, bundle, inlined, kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.backbone.angles import A_FORM, A_FORM_VARIANT, CONFORMER_OF_VARIANT
from rnagpb.model.backbone.network import Backbone, Entries, Singles
from rnagpb.model.backbone.rows import row, row_of, row_sum, set_row
from rnagpb.model.backbone.vocabulary import COLUMN_PUCKERS, COLUMNS, SHARED
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, MAY_FOLLOW, ROLES

_LEAST_ROLE = 1e-2  # a less probable role hands its probability to the others of its family
_LEAST_FAMILY = 3e-3
_BALANCING_ROUNDS = 3
_ROLES_BY_FAMILY = np.argsort(FAMILY_OF, kind="stable").astype(np.uint16)
_FAMILY_STARTS = np.append(0, np.cumsum(np.bincount(FAMILY_OF))).astype(np.uint16)
_IS_SOUTH = COLUMN_PUCKERS[:, 1].astype(np.float32)  # 1 where a column's own sugar is C2'-endo


@bundle
class _Tables(NamedTuple):
    may_follow: NDArray[np.bool_]
    family_of: Ints
    first_situation: Ints
    history_count: Ints  # by role
    factors: Singles
    next_history: Ints
    continues_motif: NDArray[np.bool_]
    spreads: Singles
    a_form_variant: Ints  # by family


class _Scratch(NamedTuple):
    before: Floats  # by entry of one position: the probability of each history before its conformer
    after: Floats
    links: NDArray[np.uint16]
    factor: Floats
    columns: Singles  # by family


def propagate(backbone: Backbone, codes: Ints, role_probability: Floats) -> Floats:
    """n x variants: the probability of each conformer, with 1a split as in `angles`."""
    kept = np.zeros(role_probability.shape)
    _concentrate(role_probability, _ROLES_BY_FAMILY, _FAMILY_STARTS, kept)
    wanted = kept > 0.0
    vocabulary, situations = backbone.vocabulary, backbone.situations
    tables = _Tables(
        MAY_FOLLOW,
        FAMILY_OF,
        situations.first,
        situations.counts,
        backbone.factors,
        situations.next_history,
        situations.continues_motif,
        vocabulary.spreads,
        A_FORM_VARIANT,
    )
    histories = (len(ROLES), situations.most_histories)
    scratch = _Scratch(
        np.zeros(histories),
        np.empty(histories),
        np.empty((len(ROLES) ** 2 + 1, 2), dtype=np.uint16),
        np.empty(2 * len(ROLES)),
        np.empty((len(FAMILIES), len(COLUMNS)), dtype=np.float32),
    )
    variants = np.zeros((len(codes), len(CONFORMER_OF_VARIANT)))
    _carry_forwards(backbone.entries(codes, wanted), kept[wanted], tables, codes, scratch, variants)
    return variants


@kernel
def _concentrate(
    probability: Floats, by_family: NDArray[np.uint16], starts: NDArray[np.uint16], kept: Floats
) -> None:
    for i in range(len(probability)):
        total = 0.0
        for family in range(len(starts) - 1):
            whole, likeliest, retained = 0.0, 0.0, 0.0
            for k in range(starts[family], starts[family + 1]):
                value = probability[i, by_family[k]]
                whole, likeliest = whole + value, max(likeliest, value)
                retained += value if value >= _LEAST_ROLE else 0.0
            if whole < _LEAST_FAMILY:
                continue
            total += whole
            for k in range(starts[family], starts[family + 1]):
                if probability[i, by_family[k]] >= min(_LEAST_ROLE, likeliest):
                    kept[i, by_family[k]] = probability[i, by_family[k]] * whole / (retained or likeliest)
                    if not retained:  # one stands for all, even among equals
                        break
        for role in range(kept.shape[1]):
            kept[i, role] *= 1.0 / total


@inlined
def _link(
    role: Ints,
    probability: Floats,
    may_follow: NDArray[np.bool_],
    middle: int,
    links: NDArray[np.uint16],
    factor: Floats,
) -> int:
    """Join the entries before `middle` to the rest. Returns the number of links.

    A link's flow is the product of its ends' factors, which are fitted to both sides' probabilities.
    """
    count, size = 0, len(role)
    for a in range(middle):
        for b in range(middle, size):
            links[np.uint64(count), 0], links[np.uint64(count), 1] = a, b  # kept sometimes, without a branch
            count += may_follow[np.uint64(role[a]), np.uint64(role[np.uint64(b)])]
    for b in range(middle, size):
        factor[b] = probability[b]
    for turn in range(2 * _BALANCING_ROUNDS - 1):
        side = turn & 1
        low, high = (np.uint64(middle), np.uint64(size)) if side else (np.uint64(0), np.uint64(middle))
        for entry in range(low, high):
            factor[entry] = 1e-100
        for k in range(count):
            factor[links[k, side]] += factor[links[k, 1 - side]]
        for entry in range(low, high):
            factor[entry] = probability[entry] / factor[entry]
    return count


@inlined
def _write_variants(columns: Singles, tables: _Tables, letter: int, variants: Floats) -> float:
    """Sum the families' columns, which this spoils. Returns the probability that the sugar is C2'-endo."""
    south, summed, own_count = row_of(0.0), row_of(0.0), columns.shape[1] - SHARED
    for family in range(len(columns)):
        first = (letter * len(columns) + family) * (1 + SHARED)
        south = south + row(columns, family) * row(_IS_SOUTH, 0)
        conformers = row(columns, family) * row(tables.spreads, first)
        for shared in range(SHARED):
            weight = row_of(columns[family, own_count + shared])
            conformers = conformers + weight * row(tables.spreads, first + 1 + shared)
        summed = summed + conformers
        set_row(columns, family, conformers)
        variants[tables.a_form_variant[family]] += columns[family, A_FORM]
    set_row(columns, 0, summed)
    for conformer in range(own_count):
        if conformer != A_FORM:
            variants[conformer] = columns[0, conformer]
    return float(row_sum(south))


@bare_kernel
def _carry_forwards(
    entries: Entries,
    probability: Floats,
    tables: _Tables,
    codes: Ints,
    scratch: _Scratch,
    variants: Floats,
) -> None:
    offsets, _, role, weight = entries
    (before, after, links, factor, columns), may_follow = scratch, tables.may_follow
    is_south, south = row(_IS_SOUTH, 0), 0.0  # the probability that the sugar before is C2'-endo
    for i in range(len(codes)):
        start, middle, stop = offsets[max(i - 1, 0)], offsets[i], offsets[i + 1]
        for b in range(stop - middle):
            before[b, 0], before[b, 1] = 1e-9 * (1.0 - south), 1e-9 * south  # in case no predecessor was kept
        linked = _link(role[start:stop], probability[start:stop], may_follow, middle - start, links, factor)
        for k in range(linked):
            a, b = links[k, 0], links[k, 1] - (middle - start)
            flow, own = factor[a] * factor[links[k, 1]], np.uint64(role[np.uint64(middle + b)])
            before[np.uint64(b), 0] += flow * after[a, 0]
            before[np.uint64(b), 1] += flow * after[a, 1]
            for history in range(2, tables.history_count[own]):
                before[np.uint64(b), history] += flow * after[a, history]

        for family in range(len(columns)):
            set_row(columns, family, row_of(0.0))
        for b in range(stop - middle):
            entry, arriving = np.uint64(middle + b), 0.0
            own = np.uint64(role[entry])
            for history in range(before.shape[1]):
                arriving += before[b, history]
                after[b, history] = 0.0
            family = tables.family_of[own]
            summed = row(columns, family)
            for history in range(tables.history_count[own]):
                chance, before[b, history] = before[b, history] / arriving, 0.0
                if chance == 0.0:
                    continue
                situation = np.uint64(tables.first_situation[own] + history)
                mass = row(weight, entry) * row(tables.factors, situation)
                total, own_south = row_sum(mass), row_sum(mass * is_south)
                scale = chance / total
                summed = summed + row_of(scale * probability[entry]) * mass
                after[b, 0] += scale * max(total - own_south, 0.0)
                after[b, 1] += scale * own_south
                for column in range(weight.shape[1] if tables.continues_motif[situation] else 0):
                    longer, pucker = tables.next_history[situation, column], int(_IS_SOUTH[column])
                    if longer > 1:
                        moved = scale * weight[entry, column] * tables.factors[situation, column]
                        after[b, longer] += moved
                        after[b, pucker] = max(after[b, pucker] - moved, 0.0)
            set_row(columns, family, summed)

        south = min(_write_variants(columns, tables, codes[i], variants[i]), 1.0)
