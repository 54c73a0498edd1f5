"""Secondary structures as partner arrays: `partners[i]` is the position paired with i, or -1."""

from string import ascii_lowercase, ascii_uppercase

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.rna.topology import NICK

__all__ = ["pairs_of", "parse_dot_bracket", "partners_of", "to_dot_bracket", "without_crossings"]

OPENING = "([{<" + ascii_uppercase
CLOSING = ")]}>" + ascii_lowercase
UNPAIRED = ".,:_-~"  # the dot, and the marks that WUSS notation gives to kinds of loop

_OPENER = dict(zip(CLOSING, OPENING, strict=True))


def parse_dot_bracket(text: str) -> NDArray[np.int64]:
    """The partners of a dot-bracket string. Pseudoknots use `[]`, `{}`, `<>`, `Aa`, `Bb` and so on.

    An `&` between strands is no position.

    >>> parse_dot_bracket("(.[)&.]").tolist()
    [3, -1, 5, 0, -1, 2]
    """
    text = text.replace(NICK, "")
    partners = [-1] * len(text)
    waiting: dict[str, list[int]] = {symbol: [] for symbol in OPENING}
    for position, symbol in enumerate(text):
        if symbol in waiting:
            waiting[symbol].append(position)
        elif symbol in _OPENER:
            if not waiting[_OPENER[symbol]]:
                raise InputError(f"{symbol!r} at position {position + 1} of the structure closes no pair")
            first = waiting[_OPENER[symbol]].pop()
            partners[first], partners[position] = position, first
        elif symbol not in UNPAIRED:
            raise InputError(f"{symbol!r} at position {position + 1} of the structure is no dot or bracket")
    if unclosed := [stack[0] for stack in waiting.values() if stack]:
        position = min(unclosed)
        raise InputError(f"{text[position]!r} at position {position + 1} of the structure is never closed")
    return np.array(partners, dtype=np.int64)


def to_dot_bracket(partners: ArrayLike) -> str:
    """The dot-bracket string. Each kind of bracket in turn takes as many pairs as it can.

    >>> to_dot_bracket([4, -1, 6, 5, 0, 3, 2])
    '[.((]))'
    """
    left = np.array(partners, dtype=np.int64)
    symbols = np.full(len(left), ord("."), dtype=np.uint8)
    for opening, closing in zip(OPENING, CLOSING, strict=True):
        page = pairs_of(without_crossings(left))
        symbols[page[:, 0]], symbols[page[:, 1]] = ord(opening), ord(closing)
        left[page] = -1
        if (left < 0).all():
            return symbols.tobytes().decode()
    raise InputError(f"the pairs cross too often for the {len(OPENING)} kinds of bracket; use CT or BPSEQ")


def pairs_of(partners: ArrayLike) -> NDArray[np.int64]:
    """The k x 2 array of (first, last), ordered by first."""
    partner = np.asarray(partners, dtype=np.int64)
    first = np.flatnonzero(partner > np.arange(len(partner)))
    return np.column_stack((first, partner[first]))


def partners_of(length: int, pairs: ArrayLike) -> NDArray[np.int64]:
    """The partners of `length` positions, given k x 2 pairs. A position may be in one pair at most."""
    ends = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    if (outside := ends[(ends < 0) | (ends >= length)]).size:
        raise InputError(f"a pair holds position {outside[0] + 1}, outside 1 to {length}")
    if (repeated := np.flatnonzero(np.bincount(ends.ravel()) > 1)).size:
        raise InputError(f"position {repeated[0] + 1} is paired more than once")
    partners = np.full(length, -1, dtype=np.int64)
    partners[ends] = ends[:, ::-1]
    return partners


def require_mutual(partners: NDArray[np.int64], first_residue: int = 1) -> None:
    """Raise InputError unless each partner names its own back. Messages count from `first_residue`."""
    if partners.ndim != 1 or partners.dtype.kind not in "iu":
        raise InputError("partners must be one whole number for each base, with -1 for unpaired")
    positions = np.arange(len(partners))
    is_outside = (partners < -1) | (partners >= len(partners))
    back = partners[np.where(is_outside, 0, partners)]
    is_wrong = is_outside | (partners == positions) | ((partners >= 0) & (back != positions))
    if not is_wrong.any():
        return
    at = int(is_wrong.argmax())
    partner = int(partners[at]) + first_residue
    if is_outside[at]:
        cause = f"{partner}, outside {first_residue} to {first_residue + len(partners) - 1}"
    elif partners[at] == at:
        cause = "itself"
    else:
        its = "no partner" if back[at] < 0 else f"the partner {back[at] + first_residue}"
        cause = f"{partner}, but {partner} has {its}"
    raise InputError(f"position {at + first_residue} pairs with {cause}")


def without_crossings(partners: ArrayLike) -> NDArray[np.int64]:
    """A copy with the fewest pairs removed that leaves no two crossing.

    >>> to_dot_bracket(without_crossings(parse_dot_bracket("(.[[.).]]")))
    '..((...))'
    """
    nested = np.array(partners, dtype=np.int64)
    for knot in knots_of(nested):
        pairs = np.column_stack((knot, nested[knot]))
        nested[pairs[~_largest_nested_subset(pairs)]] = -1
    return nested


def knots_of(partners: ArrayLike) -> list[list[int]]:
    """The groups of pairs that crossings connect, each as its sorted first positions. Near-linear time."""
    partners = np.asarray(partners, dtype=np.int64)
    steps = np.sign(partners - np.arange(len(partners))) * (partners >= 0)
    depth, opens = steps.cumsum(), steps > 0
    if (depth[opens] == depth[partners[opens]] + 1).all():  # the first pair of a knot would break this
        return []
    knots = []
    groups: list[tuple[int, int, list[int]]] = []  # the open ones: first position, last position, members
    for position, partner in enumerate(partners.tolist()):
        if partner > position:
            groups.append((position, partner, [position]))
        elif partner >= 0:
            start, end, members = groups.pop()
            while start > partner:  # this group began inside the pair and is still open, so it crosses it
                start, outer_end, others = groups.pop()
                end = max(end, outer_end)
                if len(others) > len(members):
                    members, others = others, members
                members += others
            if end > position:
                groups.append((start, end, members))
            elif len(members) > 1:
                knots.append(sorted(members))
    return knots


def _largest_nested_subset(pairs: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which of the pairs, ordered by first, form a largest set without crossings. Ties favour 5' pairs."""
    # Pairs with no other end between them cross the same pairs, so a helix is kept or dropped whole.
    ranks = pairs.ravel().argsort().argsort().reshape(-1, 2)
    starts_helix = np.r_[True, (np.diff(ranks, axis=0) != (1, -1)).any(axis=1)]
    helix_of = np.cumsum(starts_helix) - 1
    first, last = ranks[starts_helix].T
    after = np.searchsorted(first, last).tolist()  # the next helix that starts beyond each one's end
    worth = np.bincount(helix_of).tolist()  # its own pairs, and later the most that fit inside it

    def best_among(begin: int, stop: int, limit: int) -> tuple[int, list[int]]:
        """The most pairs among helices `begin` to `stop` that end before `limit`, and the outermost."""
        fitting = begin + np.flatnonzero(last[begin:stop] < limit)
        helices = fitting.tolist()
        following = np.searchsorted(first[fitting], last[fitting]).tolist()
        best = [0] * (len(helices) + 1)
        for at in reversed(range(len(helices))):
            best[at] = max(best[at + 1], worth[helices[at]] + best[following[at]])
        chosen, at = [], 0
        while at < len(helices):
            if best[at] == worth[helices[at]] + best[following[at]]:
                chosen.append(helices[at])
                at = following[at]
            else:
                at += 1
        return best[0], chosen

    for helix in reversed(range(len(first))):
        worth[helix] += best_among(helix + 1, after[helix], last[helix])[0]
    kept = best_among(0, len(first), ranks.size)[1]
    for helix in kept:  # the list grows as it is read
        kept += best_among(helix + 1, after[helix], last[helix])[1]
    return np.isin(helix_of, kept)
