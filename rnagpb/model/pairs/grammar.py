"""The pairing grammar as a schema of the engine, and the spans that its rules may take."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Ints, Place, RuleShape, Schema, Spans, Word
from rnagpb.model.pairs.role_sets import ONE_STRAND, RoleSet
from rnagpb.model.pairs.roles import MIN_HAIRPIN
from rnagpb.rna.sequence import CAN_PAIR


def pairing_schema(
    role_set: RoleSet,
    labels: Sequence[str],
    role_of: Sequence[int],
    depth: int | None,
    patterns: tuple[Word, ...] = (),
    forbidden: tuple[Word, ...] = (),
) -> Schema:
    """The grammar over labels that each have a role, with any further words."""
    labels_of: list[list[int]] = [[] for _ in role_set.roles]
    for label, number in enumerate(role_of):
        labels_of[number].append(label)

    def place(roles: Iterable[int]) -> Place:
        return frozenset(label for role in roles for label in labels_of[role])

    ends: dict[tuple[str, str], list[int]] = defaultdict(list)
    same_future: dict[frozenset[int], list[int]] = defaultdict(list)
    for number, role in enumerate(role_set.roles):
        ends[role.outer, role.inner].append(number)
        same_future[role_set.successors[number]].append(number)
    everything = frozenset(range(len(labels)))
    out_of_order = tuple((place(roles), everything - place(after)) for after, roles in same_future.items())
    places = {kind: place(roles) for kind, roles in ends.items()}
    rules = tuple(
        RuleShape((places[outer, ""],), (places[outer, inner],), terms)
        for outer, inner, terms in role_set.rules
    )
    bound = place(np.flatnonzero(role_set.is_paired))
    return Schema(tuple(labels), patterns, out_of_order + forbidden, rules, bound, depth)


@lru_cache(maxsize=8)
def role_schema(depth: int | None, role_set: RoleSet = ONE_STRAND) -> Schema:
    """The grammar with the conformers merged, so that a label is just a role."""
    return pairing_schema(role_set, list(role_set.number), range(len(role_set)), depth)


def complementary_spans(codes: NDArray[np.int64], max_span: int, hairpin: int = MIN_HAIRPIN) -> Spans:
    """Every AU, GC and GU pair that encloses `hairpin` bases or more, and spans at most `max_span` bases."""
    return Spans(*_list_spans(codes, CAN_PAIR, max_span, hairpin))


@kernel
def _list_spans(
    codes: Ints, can_pair: NDArray[np.bool_], max_span: int, hairpin: int
) -> tuple[Ints, NDArray[np.int32]]:
    offsets = np.zeros(len(codes) + 1, np.int64)
    for last in range(len(codes)):
        count = 0
        for first in range(max(last + 1 - max_span, 0), last - hairpin):
            count += can_pair[codes[first], codes[last]]
        offsets[last + 1] = offsets[last] + count
    firsts = np.empty(offsets[-1] + 1, np.int32)
    count = 0
    for last in range(len(codes)):
        for first in range(max(last + 1 - max_span, 0), last - hairpin):
            firsts[count] = first  # written always and kept sometimes, which needs no branch
            count += can_pair[codes[first], codes[last]]
    return offsets, firsts[:count]
