"""The cost of a pair: stacking, mismatches and span, each a table lookup that the engine can do itself."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.features import LETTERS, word_keys
from rnagpb.model.pairs.roles import GAPS, INNER, OUTER
from rnagpb.model.weights import Shapes, Weights
from rnagpb.rna.sequence import CAN_PAIR

_TABLE = LETTERS**4
# The four bases of each entry. The first end's vary fastest, since pairs that end together are read together.
_BASES = np.indices((LETTERS,) * 4).reshape(4, -1)[[2, 3, 0, 1]]
_LAST_KNOT = 500
_SPAN_KNOTS = np.log([10, 12, 15, 20, 30, 45, 70, 110, 180, 300, _LAST_KNOT])  # costs are flat beyond them
_HAIRPINS = ("triloop", "hairpin")
_NOT_STACKED = tuple(outer for outer in OUTER if outer != "stack")
_CLOSES_LOOP = tuple(inner for inner in INNER if inner != "stack")


class _Term(NamedTuple):
    """A cost for the rules with these types, by two bases near the pair's first end and two near its last.

    It is a sum of shared weight tables. In "table:0132" the digits say which of the four bases index it.
    """

    outer: tuple[str, ...]
    inner: tuple[str, ...]
    first: tuple[int, int]
    last: tuple[int, int]
    parts: tuple[str, ...]


def _mismatch(name: str, kin: str, order: str) -> tuple[str, ...]:
    """A pair and the two bases beside it in a loop, from coarse tables that loops share to a fine one."""
    a, x, y, b = list(order)
    shared = (f"end:{a}{b}", f"mismatch:{order}", f"{kin} mismatch:{order}")
    return (
        *shared,
        f"{name} end:{a}{b}",
        f"{name} 3':{a}{b}{x}",
        f"{name} 5':{a}{b}{y}",
        f"{name} bases:{x}{y}",
    )


def _inside(inner: str, kin: str) -> _Term:
    return _Term(OUTER, (inner,), (0, 1), (-1, 0), _mismatch(inner, kin, "0123"))


def _outside(outer: tuple[str, ...], name: str, kin: str) -> _Term:
    return _Term(outer, INNER, (-1, 0), (0, 1), _mismatch(name, kin, "2301"))


def _stacking(name: str) -> tuple[str, ...]:
    return f"{name}:0123", f"{name}:2301"  # a stack reads the same from either strand


_BASE_TERMS = (
    _Term(OUTER, ("stack",), (0, 1), (-1, 0), (*_stacking("stack"), "stack direction:0123")),
    _Term(OUTER, ("bulge5",), (0, 2), (-1, 0), (*_stacking("bulged stack"), "bulge5 end:03")),
    _Term(OUTER, ("bulge3",), (0, 1), (-2, 0), (*_stacking("bulged stack"), "bulge3 end:03")),
    *(_inside(inner, inner) for inner in ("triloop", "hairpin", "bulge", "1x1", "1xn", "multi")),
    *(_inside(inner, "interior") for inner in ("2x2", "interior")),
    *(_Term(OUTER, (inner,), (1, 2), (-2, -1), (f"{inner} second:0123",)) for inner in ("1x1", "2x2")),
    *(
        _Term(OUTER, (inner,), (1, 2), (-2, -1), (f"{inner} second:0123", f"{inner} second bases:12"))
        for inner in ("hairpin", "interior")
    ),
    _outside(("exterior",), "exterior", "multi"),
    _outside(("first", "later"), "branch", "multi"),
    _outside(GAPS[:1], "flush", "bulge"),
    _outside(GAPS[1:2], "left1", "1xn"),
    _outside(GAPS[2:], "interior", "interior"),
    _Term(GAPS[2:], INNER, (-2, -1), (1, 2), ("interior second:2301", "interior second bases:30")),
    _Term(("stack",), ("stack",), (-1, 1), (-1, 1), _stacking("stack of three")),
    _Term(_NOT_STACKED, _CLOSES_LOOP, (0, 1), (-1, 0), ("lone pair:03",)),
)
_ENDS = [term.first for term in _BASE_TERMS] + [term.last for term in _BASE_TERMS]
_END_OFFSETS = np.array(sorted(set(_ENDS)))
_WORD_OF = np.array([sorted(set(_ENDS)).index(end) for end in _ENDS])
_SPAN_TERMS = (
    (OUTER, _HAIRPINS),
    (OUTER, ("multi",)),
    (OUTER, tuple(inner for inner in INNER if inner not in (*_HAIRPINS, "multi"))),
    (("exterior",), INNER),
)


def terms_of_rule(outer: str, inner: str) -> tuple[int, ...]:
    """The numbers of the terms that the rule for such a pair pays."""
    terms = [term[:2] for term in _BASE_TERMS] + list(_SPAN_TERMS)
    return tuple(t for t, (outers, inners) in enumerate(terms) if outer in outers and inner in inners)


def _parts() -> list[tuple[int, str, list[int]]]:
    parts = ((t, part.split(":")) for t, term in enumerate(_BASE_TERMS) for part in term.parts)
    return [(t, name, [int(digit) for digit in order]) for t, (name, order) in parts]


def term_shapes() -> Shapes:
    """The weight tables. They come first in the weight vector, in this order."""
    shapes = {name: (LETTERS,) * len(order) for _, name, order in _parts()}
    return {**shapes, "span": (len(_SPAN_TERMS), len(_SPAN_KNOTS))}


@cache
def _summands() -> tuple[Ints, Ints]:
    """Entry `entries[k]` of the terms' tables includes weight `weights[k]`."""
    numbered = Weights(term_shapes())
    numbered.vector[:] = np.arange(len(numbered.vector))
    entries = [t * _TABLE + np.arange(_TABLE) for t, _, _ in _parts()]
    weights = [numbered[name][tuple(_BASES[order])] for _, name, order in _parts()]
    return np.concatenate(entries), np.concatenate(weights).astype(np.int64)


def base_tables(weights: Weights) -> Floats:
    """The tables of all the terms that depend on bases, end to end."""
    entries, summed = _summands()
    tables = np.bincount(entries, weights.vector[summed], len(_BASE_TERMS) * _TABLE).reshape(-1, _TABLE)
    for table, term in zip(tables, _BASE_TERMS, strict=True):
        if 0 in term.first and 0 in term.last:  # it sees the pair itself
            table[~CAN_PAIR[_BASES[term.first.index(0)], _BASES[2 + term.last.index(0)]]] = np.inf
    return np.asarray(tables, dtype=np.float64).ravel()


def _span_basis(length: int) -> Floats:
    """knots x length: linear interpolation in the logarithm of the span."""
    return _basis_to_last_knot().take(np.arange(length), axis=1, mode="clip")


@cache
def _basis_to_last_knot() -> Floats:
    place = np.interp(np.log(np.arange(1, _LAST_KNOT + 1)), _SPAN_KNOTS, np.arange(len(_SPAN_KNOTS)))
    return np.maximum(1.0 - np.abs(place - np.arange(len(_SPAN_KNOTS))[:, None]), 0.0)


def span_costs(weights: Weights, tables: Floats, codes: NDArray[np.int64]) -> tuple[Floats, Ints, Ints]:
    """`span_values`, `first_index` and `last_index` for the engine."""
    first, last = np.empty((2, len(_BASE_TERMS) + len(_SPAN_TERMS), len(codes)), dtype=np.int64)
    _fill_indices(word_keys(codes, _END_OFFSETS), first, last)
    return np.concatenate([tables, (weights["span"] @ _span_basis(len(codes))).ravel()]), first, last


@kernel
def _fill_indices(keys: Ints, first: Ints, last: Ints) -> None:
    n, base_terms = first.shape[1], len(_WORD_OF) // 2
    for term in range(base_terms):
        for i in range(n):
            first[term, i] = keys[_WORD_OF[term], i] + term * _TABLE
            last[term, i] = keys[_WORD_OF[base_terms + term], i] * LETTERS**2
    for term in range(base_terms, len(first)):
        for i in range(n):
            first[term, i], last[term, i] = base_terms * _TABLE + (term - base_terms) * n - i, i


def add_span_gradient(gradient: Weights, counts: Floats) -> None:
    """Carry a gradient by `span_values` back to the weights."""
    entries, summed = _summands()
    found = np.bincount(summed, counts[entries])
    gradient.vector[: len(found)] += found
    by_span = counts[len(_BASE_TERMS) * _TABLE :].reshape(len(_SPAN_TERMS), -1)
    gradient["span"] += by_span @ _span_basis(by_span.shape[1]).T
