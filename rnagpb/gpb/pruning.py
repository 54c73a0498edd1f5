"""What a caller may know of a grammar that lets the forward pass prune safely."""

from typing import NamedTuple


class StandIn(NamedTuple):
    """A promise about interactions that open side by side within another.

    Take a derivation in which an interaction opens there with one of the labels `weak`. If the part before it
    is exchanged for one after which it opens with the label `strong`, the rest can be relabelled to fit, for
    at most `allowance` more. So where the weak start is far lighter than the strong one, it can be dropped.
    Labels are given by number.
    """

    strong: int
    weak: tuple[int, ...]
    allowance: float
