"""Patterns and grammars as users write them. `Problem` checks them and turns them into arrays.

Positions count from 0. Any cost, or entry of one, may be None or infinite, which forbids. A place in a word
is a label, or a list of labels that matches any of them.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

Places = Sequence[str | Collection[str]]
Cost = ArrayLike | Sequence[float | None] | Sequence[Sequence[float | None]] | None


@dataclass(frozen=True, eq=False)
class Pattern:
    """A word that costs `cost` wherever it occurs: a number, or a list by start position."""

    word: Places
    cost: Cost = 0.0


@dataclass(frozen=True, eq=False)
class Separable:
    """The span cost `first[i] + last[j]`."""

    first: Cost
    last: Cost


@dataclass(frozen=True, eq=False)
class Rule:
    """The interaction S -> left S right.

    `cost` is a number, an n x n table `[first][last]` over the whole span, or `Separable`. With a depth
    limit, `level_costs[k - 1]` is added at level k, and whatever the rule encloses has a lower level.
    """

    left: Places
    right: Places
    cost: Cost | Separable = 0.0
    level_costs: Sequence[float | None] | None = None


@dataclass(frozen=True, eq=False)
class InteractionGrammar:
    """S -> SS | a | epsilon | u S v, nested at most `depth` deep.

    Labels in `bound` have no rule S -> a, so they occur only in the words of an interaction.
    """

    rules: Sequence[Rule] = ()
    depth: int | None = None
    bound: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class Production:
    """The context-free rule lhs -> rhs, of any length. Its cost takes the same forms as a `Rule`'s."""

    lhs: str
    rhs: Places
    cost: Cost | Separable = 0.0


@dataclass(frozen=True, eq=False)
class ContextFreeGrammar:
    """A weighted grammar. A symbol that is some rule's `lhs` is a nonterminal."""

    start: str
    rules: Sequence[Production]
