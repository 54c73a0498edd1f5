"""The pairing grammar as a schema of the engine, and the spans that its rules may take."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Ints, Place, RuleShape, Schema, Spans, Word
from rnagpb.model.pairs.roles import IS_PAIRED, MIN_HAIRPIN, OUTER, ROLES, RULES, SUCCESSORS
from rnagpb.model.pairs.span_terms import terms_of_rule
from rnagpb.rna.sequence import CAN_PAIR


def pairing_schema(
    labels: Sequence[str],
    role_of: Sequence[int],
    depth: int | None,
    patterns: tuple[Word, ...] = (),
    forbidden: tuple[Word, ...] = (),
) -> Schema:
    """The grammar over labels that each have a role, with any further words."""
    labels_of: list[list[int]] = [[] for _ in ROLES]
    for label, number in enumerate(role_of):
        labels_of[number].append(label)

    def place(roles: Iterable[int]) -> Place:
        return frozenset(label for role in roles for label in labels_of[role])

    ends: dict[tuple[str, str], list[int]] = defaultdict(list)
    same_future: dict[frozenset[int], list[int]] = defaultdict(list)
    for number, role in enumerate(ROLES):
        ends[role.outer, role.inner].append(number)
        same_future[SUCCESSORS[number]].append(number)
    everything = frozenset(range(len(labels)))
    out_of_order = tuple((place(roles), everything - place(after)) for after, roles in same_future.items())
    opening = {outer: place(ends[outer, ""]) for outer in OUTER}
    rules = tuple(RuleShape((opening[r[0]],), (place(ends[r]),), terms_of_rule(*r)) for r in RULES)
    bound = place(np.flatnonzero(IS_PAIRED))
    return Schema(tuple(labels), patterns, out_of_order + forbidden, rules, bound, depth)


@lru_cache(maxsize=4)
def role_schema(depth: int | None) -> Schema:
    """The grammar with the conformers merged, so that a label is just a role."""
    return pairing_schema([role.name for role in ROLES], range(len(ROLES)), depth)


def complementary_spans(codes: NDArray[np.int64], max_span: int) -> Spans:
    """Every AU, GC and GU pair that leaves room for a hairpin and spans at most `max_span` bases."""
    return Spans(*_list_spans(codes, CAN_PAIR, max_span, MIN_HAIRPIN))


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
