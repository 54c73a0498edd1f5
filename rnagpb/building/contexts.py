"""What the sequence and the pairs say about two residues, as small whole numbers for `distances.py`."""

from typing import NamedTuple

import numpy as np

from rnagpb.building.terms import Ints
from rnagpb.rna.sequence import UNKNOWN
from rnagpb.rna.structure import pairs_of, without_crossings
from rnagpb.rna.topology import Topology

FARTHEST = 40  # steps along bonds and pairs; residues farther apart are not described
LEVELS = 32  # every feature is below this
_EXTERIOR, _HAIRPIN, _INTERIOR, _JUNCTION = range(4)
_REGISTER = 14  # the largest shift between two strands that is told apart


class Contexts(NamedTuple):
    positions: Ints  # k x 2, with the lower first
    steps: Ints  # the shortest way between the two, along bonds and pairs
    features: Ints  # k x features


class _Chain:
    """Arrays by position, with one more row that stands for no position and is reached by -1."""

    def __init__(self, codes: Ints, partners: Ints, topology: Topology) -> None:
        self.length = length = len(codes)
        self.code, self.partner = np.append(codes, UNKNOWN), np.append(partners, -1)
        self.nested = np.append(without_crossings(partners), -1)
        self.before = np.append((np.arange(length) - 1) % length, -1)
        self.before[topology.five_prime_ends] = -1
        self.after = np.full(length + 1, -1)
        self.after[self.before[self.before >= 0]] = np.flatnonzero(self.before >= 0)

    def walk(self, step: Ints, stops: Ints) -> tuple[Ints, Ints]:
        """From each position, the first other one where `stops` is true, or -1, and the steps to it."""
        reached, count = step.copy(), np.ones(self.length + 1, dtype=np.int64)
        for _ in range(LEVELS - 2):
            going = (reached >= 0) & (stops[reached] == 0)
            reached, count = np.where(going, step[reached], reached), count + going
        return np.where(stops[reached] != 0, reached, -1), count

    def loops(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Of the loop along the bond after each position: its name, kind, helices and unpaired bases."""
        name, kind, helices, size = np.full((4, self.length + 1), -1)
        onward = np.where(self.nested[self.after] >= 0, self.nested[self.after], self.after).tolist()
        behind = np.where(self.nested >= 0, self.before[self.nested], self.before)
        # Open loops are walked from their 5' ends, and whatever is left is closed.
        for start in [*np.flatnonzero(behind[:-1] < 0).tolist(), *range(self.length)]:
            members, at = [], start
            while at >= 0 and name[at] < 0:
                name[at] = start
                members.append(at)
                at = onward[at]
            count = int((self.nested[members] >= 0).sum())
            kind[members] = _EXTERIOR if at < 0 else min(count, _JUNCTION)
            helices[members], size[members] = count, len(members) - count
        return name, kind, helices, size


def _coarse(values: Ints, exact: int) -> Ints:
    """Counts as they are up to `exact`, and ever more coarsely above."""
    beyond = exact + 3 * np.log2(np.maximum(values, exact) / exact)
    return np.where(values <= exact, values, beyond).clip(0, LEVELS - 1).astype(np.int64)


def _steps_between(chain: _Chain) -> tuple[Ints, Ints, Ints, Ints]:
    """The k x 2 positions within FARTHEST, their steps, and the pairs and loose bonds on that way."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    bonded = np.flatnonzero(chain.after >= 0)
    bonded = bonded[chain.partner[bonded] != chain.after[bonded]]
    loose = (chain.partner[chain.after[bonded]] != chain.before[chain.partner[bonded]]) | (
        chain.partner[bonded] < 0
    )
    pairs = pairs_of(chain.partner[:-1])
    # The three counts are digits of one length, in base 64.
    lengths = np.r_[4096 + loose, np.full(len(pairs), 4096 + 64)].astype(float)
    ends = np.r_[np.c_[bonded, chain.after[bonded]], pairs].astype(np.int32)  # as older SciPy needs
    graph = coo_array((lengths, tuple(ends.T)), shape=(chain.length,) * 2).tocsr()
    ways = dijkstra(graph, directed=False, limit=4096 * (FARTHEST + 1) - 1)
    positions = np.argwhere(np.triu(np.isfinite(ways), 1))
    way = ways[*positions.T].astype(np.int64)
    return positions, way // 4096, way // 64 % 64, way % 64


def contexts_of(codes: Ints, partners: Ints, topology: Topology) -> Contexts:
    """The features of every two residues within FARTHEST steps."""
    chain = _Chain(codes, partners, topology)
    code, partner, before, after = chain.code, chain.partner, chain.before, chain.after
    loop, kind, helices, size = chain.loops()
    paired = (partner >= 0).astype(np.int64)
    state = paired + (partner != chain.nested)  # unpaired, nested or crossing
    stacks_on = (paired == 1) & (after >= 0) & (partner[after] >= 0) & (partner[after] == before[partner])
    back, back_steps = chain.walk(before, paired)
    ahead, ahead_steps = chain.walk(after, paired)
    helix_end, to_end = chain.walk(after, (~stacks_on).astype(np.int64))
    helix_start, to_start = chain.walk(before, (~stacks_on).astype(np.int64))
    helix_end, to_end = np.where(stacks_on, helix_end, np.arange(len(code))), to_end * stacks_on

    own = [
        code * 5 + code[partner],
        code[before] * 5 + code[after],
        code[before[before]] * 5 + code[after[after]],
    ]
    own += [state * 9 + state[before] * 3 + state[after]]
    own += [_coarse(back_steps, 8) + 16 * (back < 0), _coarse(ahead_steps, 8) + 16 * (ahead < 0)]
    own += [_coarse(to_end, 8), _coarse(to_start, 8)]
    for bond in (helix_end, helix_start):  # the loops at both ends of its helix, or the one that it is in
        own += [kind[bond] * 6 + helices[bond].clip(0, 5), _coarse(size[bond], 10)]
    # The bases that would face it if the helix before, or the one after, went on.
    facing = [partner[back] - back_steps, partner[ahead] + ahead_steps]
    facing = [
        np.where((end >= 0) & (at >= 0) & (at < chain.length), at, -1)
        for end, at in zip((back, ahead), facing, strict=True)
    ]
    own += [code * 5 + code[at] for at in facing]
    own += [np.where((back >= 0) & (ahead >= 0), (facing[0] - facing[1]).clip(-8, 8) + 9, 0)]
    by_position = np.column_stack(own)

    positions, steps, crossings, loose = _steps_between(chain)
    first, last = positions.T
    apart = np.where(topology.strand_of[first] == topology.strand_of[last], last - first, 0)
    shared = [
        _coarse(steps, 20),
        _coarse(apart, 16),
        crossings,
        _coarse(loose, 12),
        code[first] * 5 + code[last],
    ]
    for one, other in ((first, last), (last, first)):
        for at in (partner, *facing):
            shift = other - at[one]
            shared.append(
                np.where(at[one] >= 0, shift.clip(-_REGISTER - 1, _REGISTER + 1) + _REGISTER + 2, 0)
            )
    sides = loop[helix_end], loop[helix_start]
    shared.append(sum(2**bit * (sides[bit // 2][first] == sides[bit % 2][last]) for bit in range(4)))
    shared.append(np.full(len(steps), _coarse(np.array(chain.length // 16), 6)))
    features = np.column_stack([by_position[first], by_position[last], *shared]).clip(0, LEVELS - 1)
    return Contexts(positions, steps, features)
