"""Entries, which are a position with a role, and the loops that fill in their conformers' weights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel, loose_kernel
from rnagpb.gpb.schema import Ints
from rnagpb.model.features import Singles
from rnagpb.rna.sequence import UNKNOWN

Bytes = NDArray[np.uint8]


class Entries(NamedTuple):
    """Some (position, role) pairs, sorted by position, with a weight for each token."""

    offsets: Ints  # where each position's entries begin
    position: Ints
    role: Ints
    weight: Singles  # 0 outside the vocabulary; not yet normalised


def list_entries(wanted: NDArray[np.bool_], width: int) -> Entries:
    """Those where the n x roles mask is true, each with room for `width` weights."""
    position, role = np.divmod(np.flatnonzero(wanted), wanted.shape[1])
    offsets = np.searchsorted(position, np.arange(len(wanted) + 1))
    return Entries(offsets, position, role, np.empty((len(role), width), dtype=np.float32))


@loose_kernel
def fill_hidden(
    from_position: Singles, from_role: Singles, position: Ints, role: Ints, hidden: Singles
) -> None:
    """hidden = maximum(from_position[position] + from_role[role], 0), without the copies."""
    for entry in range(len(role)):
        i, r = position[entry], role[entry]
        for unit in range(hidden.shape[1]):
            value = from_position[i, unit] + from_role[r, unit]
            hidden[entry, unit] = value if value > 0 else np.float32(0)


@loose_kernel
def add_loop_scores(
    scores: Singles, table: Singles, loop_of: Ints, codes: Ints, position: Ints, role: Ints
) -> None:
    """Where `loop_of` a role is not -1, add that loop's row of `table` for each base near the position.

    A loop has a row for each of the four bases, at each offset in turn.
    """
    window = table.shape[1] // UNKNOWN
    for entry in range(len(role)):
        loop, start = loop_of[role[entry]], position[entry] - window // 2
        for i in range(max(start, 0), min(start + window, len(codes)) if loop >= 0 else 0):
            if codes[i] < UNKNOWN:
                row = table[loop, UNKNOWN * (i - start) + codes[i]]
                for token in range(len(row)):
                    scores[entry, token] += row[token]


@loose_kernel
def weigh_by_role(weight: Singles, factors: Singles, codes: Ints, position: Ints, role: Ints) -> None:
    """weight *= factors[codes[position], role], without the copy."""
    for entry in range(len(weight)):
        letter, r = codes[position[entry]], role[entry]
        for token in range(weight.shape[1]):
            weight[entry, token] *= factors[letter, r, token]


@loose_kernel
def normalise_by_pucker(weight: Singles, follows_south: Singles) -> None:
    """In place, make the tokens that follow each pucker sum to one."""
    one = np.float32(1)
    for entry in range(len(weight)):
        north = south = np.float32(0)
        for token in range(weight.shape[1]):
            north += weight[entry, token] * (one - follows_south[token])
            south += weight[entry, token] * follows_south[token]
        north, south = one / north, one / south
        for token in range(weight.shape[1]):
            weight[entry, token] *= north * (one - follows_south[token]) + south * follows_south[token]


@kernel
def add_precedents(
    entries: Entries,
    offsets: Ints,
    role: Bytes,
    conformer: Bytes,
    weight: Singles,
    kinship: Singles,
    family_of: Ints,
    token_of: Ints,
    codes: Ints,
) -> None:
    """Add the matching precedents to the entries' weights.

    Those of position i are `offsets[i]:offsets[i + 1]` of `role`, `conformer` and `weight`. `kinship` is the
    memory's, and `token_of` the vocabulary's.
    """
    by_family = np.empty((len(kinship), entries.weight.shape[1]), np.float32)
    entry_of = np.full(len(family_of), -1)  # by role; stale where it is below the position's first entry
    for i in range(len(codes)):
        start, stop, tokens = entries.offsets[i], entries.offsets[i + 1], token_of[codes[i]]
        if start == stop or offsets[i] == offsets[i + 1]:
            continue
        by_family.fill(0.0)
        for entry in range(start, stop):
            entry_of[entries.role[entry]] = entry
        for match in range(np.uint64(offsets[i]), np.uint64(offsets[i + 1])):
            own, same = np.uint64(family_of[role[match]]), entry_of[role[match]]
            for family in range(len(kinship)):
                own_token = np.uint64(tokens[family, conformer[match]])
                by_family[family, own_token] += kinship[family, own] * weight[match]
            if same >= start:
                entries.weight[same, tokens[own, conformer[match]]] += (1 - kinship[own, own]) * weight[match]
        for entry in range(start, stop):
            family = family_of[entries.role[entry]]
            for token in range(by_family.shape[1]):
                entries.weight[entry, token] += by_family[family, token]


@kernel
def count_votes(
    offsets: Ints, role: Bytes, conformer: Bytes, weight: Singles, heed: Singles, votes: Singles
) -> None:
    """Sum the matching precedents into the n x 54 `votes`, each times the n x roles `heed` of its role."""
    for i in range(len(votes)):
        for match in range(np.uint64(offsets[i]), np.uint64(offsets[i + 1])):
            votes[i, conformer[match]] += weight[match] * heed[i, role[match]]
