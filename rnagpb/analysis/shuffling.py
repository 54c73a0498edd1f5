"""Shuffle a sequence so that it keeps its count of every dinucleotide."""

from collections import defaultdict
from itertools import pairwise

import numpy as np


def shuffled(bases: str, rng: np.random.Generator) -> str:
    """One of the sequences with the same first base and dinucleotides, each as likely as the others.

    Such a sequence is a walk over letters that uses every dinucleotide once. A walk cannot get stuck if
    the last exits of all letters lead to the final one without a cycle, so those exits are drawn first.

    >>> shuffled("AACAGA", np.random.default_rng(0))[0]
    'A'
    """
    exits: dict[str, list[str]] = defaultdict(list)
    for letter, following in pairwise(bases):
        exits[letter].append(following)

    # A random walk that overwrites its own loops draws every such tree of exits with equal chance.
    last_exit: dict[str, int] = {}
    in_tree = {bases[-1]}
    for start in list(exits):
        letter = start
        while letter not in in_tree:
            last_exit[letter] = int(rng.integers(len(exits[letter])))
            letter = exits[letter][last_exit[letter]]
        letter = start
        while letter not in in_tree:
            in_tree.add(letter)
            letter = exits[letter][last_exit[letter]]

    for letter, stack in exits.items():  # a stack is used from its end
        bottom = [stack.pop(last_exit[letter])] if letter in last_exit else []
        rng.shuffle(stack)
        stack[:0] = bottom
    walk = [bases[0]]
    for _ in bases[1:]:
        walk.append(exits[walk[-1]].pop())
    return "".join(walk)
