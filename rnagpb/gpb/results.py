"""What solvers return. Positions count from 0, and `last` is inclusive."""

from dataclasses import dataclass
from typing import NamedTuple

from rnagpb.gpb.schema import Counts, Floats, Spans


class Interaction(NamedTuple):
    """One use of an interaction rule, with the positions that the whole rule spans."""

    rule: int
    first: int
    last: int


@dataclass(frozen=True)
class Solution:
    """A labeling with its derivation. When nothing is derivable, `energy` is infinite and the rest empty.

    An interaction grammar fills `interactions`, sorted by first position. A context-free grammar fills
    `derivation`: its rules in the order of a leftmost derivation, where an empty span has last = first - 1.
    """

    energy: float
    labels: tuple[str, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    derivation: tuple[Interaction, ...] = ()


@dataclass(frozen=True, eq=False)
class Marginals(Counts):
    """Expected counts under p = exp(-energy) / Z.

    `label[i, a]` and `pattern[start, p]` are probabilities. `span[k]` is the expected number of rules on
    the k-th of `spans`; `rule[r, k]`, when asked for, is that of rule r alone.
    """

    log_z: float
    spans: Spans
    span: Floats
    rule: Floats | None = None
