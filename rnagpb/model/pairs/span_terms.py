"""The cost of a pair: stacking, mismatches and length, each a table lookup that the engine does itself."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.features import LETTERS
from rnagpb.model.network import Array, Parameters, Shapes
from rnagpb.model.pairs.roles import GAPS, INNER, OUTER
from rnagpb.rna.sequence import CAN_PAIR

TABLE_SIZE = LETTERS**4
# The four bases of each entry. The first end's vary fastest, since pairs that end together are read together.
_BASES = np.indices((LETTERS,) * 4).reshape(4, -1)[[2, 3, 0, 1]]
_HAIRPINS = ("triloop", "hairpin")
_NOT_STACKED = tuple(outer for outer in OUTER if outer != "stack")
_CLOSES_LOOP = tuple(inner for inner in INNER if inner != "stack")


class Term(NamedTuple):
    """A cost for the pairs of these types, by two bases near the pair's first end and two near its last.

    `first` and `last` are those bases' offsets from the ends. The cost is a sum of `parts`, which are tables
    of parameters that terms may share. In "stack:2301" the digits say which of the four bases index the
    table "stack", in which order.
    """

    outer: tuple[str, ...]
    inner: tuple[str, ...]
    first: tuple[int, int]
    last: tuple[int, int]
    parts: tuple[str, ...]


class LengthTerm(NamedTuple):
    """A cost for the pairs of these types, by the number of bases that they span."""

    outer: tuple[str, ...]
    inner: tuple[str, ...]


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


def _inside(inner: str, kin: str) -> Term:
    return Term(OUTER, (inner,), (0, 1), (-1, 0), _mismatch(inner, kin, "0123"))


def _outside(outer: tuple[str, ...], name: str, kin: str) -> Term:
    return Term(outer, INNER, (-1, 0), (0, 1), _mismatch(name, kin, "2301"))


def _stacking(name: str) -> tuple[str, ...]:
    return f"{name}:0123", f"{name}:2301"  # a stack reads the same from either strand


TERMS = (
    Term(OUTER, ("stack",), (0, 1), (-1, 0), (*_stacking("stack"), "stack direction:0123")),
    Term(OUTER, ("bulge5",), (0, 2), (-1, 0), (*_stacking("bulged stack"), "bulge5 end:03")),
    Term(OUTER, ("bulge3",), (0, 1), (-2, 0), (*_stacking("bulged stack"), "bulge3 end:03")),
    *(_inside(inner, inner) for inner in ("triloop", "hairpin", "bulge", "1x1", "1xn", "multi")),
    *(_inside(inner, "interior") for inner in ("2x2", "interior")),
    *(Term(OUTER, (inner,), (1, 2), (-2, -1), (f"{inner} second:0123",)) for inner in ("1x1", "2x2")),
    *(
        Term(OUTER, (inner,), (1, 2), (-2, -1), (f"{inner} second:0123", f"{inner} second bases:12"))
        for inner in ("hairpin", "interior")
    ),
    _outside(("exterior",), "exterior", "multi"),
    _outside(("first", "later"), "branch", "multi"),
    _outside(GAPS[:1], "flush", "bulge"),
    _outside(GAPS[1:2], "left1", "1xn"),
    _outside(GAPS[2:], "interior", "interior"),
    Term(GAPS[2:], INNER, (-2, -1), (1, 2), ("interior second:2301", "interior second bases:30")),
    Term(("stack",), ("stack",), (-1, 1), (-1, 1), _stacking("stack of three")),
    Term(_NOT_STACKED, _CLOSES_LOOP, (0, 1), (-1, 0), ("lone pair:03",)),
)
BASE_TERM_COUNT = len(TERMS)
LENGTH_TERMS = (
    LengthTerm(OUTER, _HAIRPINS),
    LengthTerm(OUTER, ("multi",)),
    LengthTerm(OUTER, tuple(inner for inner in INNER if inner not in (*_HAIRPINS, "multi"))),
    LengthTerm(("exterior",), INNER),
)


def terms_of_rule(outer: str, inner: str) -> tuple[int, ...]:
    """The numbers of the terms that the rule for such a pair pays: those of TERMS, then of LENGTH_TERMS."""
    terms: tuple[Term | LengthTerm, ...] = (*TERMS, *LENGTH_TERMS)
    return tuple(t for t, term in enumerate(terms) if outer in term.outer and inner in term.inner)


class SpanSpec(NamedTuple):
    """How the costs of pairs follow from named parameters."""

    terms: tuple[Term, ...] = TERMS
    length_terms: tuple[LengthTerm, ...] = LENGTH_TERMS
    # A length term has a parameter at each of these lengths, and is flat beyond them.
    lengths: tuple[int, ...] = (10, 12, 15, 20, 30, 45, 70, 110, 180, 300, 500)

    def shapes(self) -> Shapes:
        return {**_part_shapes(self.terms), "span": (len(self.length_terms), len(self.lengths))}

    def fits_grammar(self) -> bool:
        """Whether each term is paid by the rules that `terms_of_rule` makes pay it."""
        own, expected = (*self.terms, *self.length_terms), (*TERMS, *LENGTH_TERMS)
        return len(self.terms) == len(TERMS) and [t[:2] for t in own] == [t[:2] for t in expected]

    def base_costs(self, parameters: Parameters, xp: Any = np) -> Array:
        """The table of each term, end to end."""
        flat = xp.concatenate([*(parameters[name].ravel() for name in _part_shapes(self.terms)), xp.zeros(1)])
        return flat[_summands(self.terms)].sum(axis=0) + _barred(self.terms)

    def length_costs(self, parameters: Parameters) -> Array:
        """length terms x `lengths[-1]`: the cost of spanning 1 base, 2 bases and so on."""
        return parameters["span"] @ _interpolation(self.lengths)


def _parts(term: Term) -> list[tuple[str, list[int]]]:
    return [(name, [int(digit) for digit in order]) for name, order in (p.split(":") for p in term.parts)]


def _part_shapes(terms: tuple[Term, ...]) -> Shapes:
    return {name: (LETTERS,) * len(order) for term in terms for name, order in _parts(term)}


@cache
def _summands(terms: tuple[Term, ...]) -> Ints:
    """parts x entries: the parameters that each entry sums, counted through all parts and a last zero."""
    start, starts = 0, {}
    for name, shape in _part_shapes(terms).items():
        starts[name], start = start, start + LETTERS ** len(shape)
    summands = np.full((max(len(term.parts) for term in terms), len(terms), TABLE_SIZE), start)
    for t, term in enumerate(terms):
        for k, (name, order) in enumerate(_parts(term)):
            summands[k, t] = starts[name] + np.ravel_multi_index(
                tuple(_BASES[order]), (LETTERS,) * len(order)
            )
    return summands.reshape(len(summands), -1)


def _barred(terms: tuple[Term, ...]) -> Floats:
    """Infinity for the entries in which a term sees the pair itself, and its bases cannot pair; else 0."""
    barred = np.zeros((len(terms), TABLE_SIZE))
    for table, term in zip(barred, terms, strict=True):
        if 0 in term.first and 0 in term.last:
            table[~CAN_PAIR[_BASES[term.first.index(0)], _BASES[2 + term.last.index(0)]]] = np.inf
    return barred.ravel()


def _interpolation(lengths: tuple[int, ...]) -> Floats:
    """lengths x `lengths[-1]`: linear in the logarithm of the length."""
    place = np.interp(np.log(np.arange(1, lengths[-1] + 1)), np.log(lengths), np.arange(len(lengths)))
    return np.maximum(1.0 - np.abs(place - np.arange(len(lengths))[:, None]), 0.0)
