"""Find the supports of the motif kernel whose windows of sequence are like a given one."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle, inlined, kernel, operation
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.rna.sequence import UNKNOWN

_RADIUS, _BITS = 10, 3  # 21 letters of 3 bits fill one integer
_OFFSETS = np.arange(-_RADIUS, _RADIUS + 1)
_CHUNK_BITS = 3 * _BITS
_SEED_BITS = 4 * _BITS
_CHUNK_MASK, _SEED_MASK = 2**_CHUNK_BITS - 1, 2**_SEED_BITS - 1
# Only supports that share one of these runs of four letters are compared.
_SEED_SHIFTS = _BITS * (_RADIUS + np.array([-2, 1, -5]))
_LOW_BITS = int("001" * len(_OFFSETS), 2)
_BLOCK, _PLANES = 64, 4
_SUPPORT = np.dtype([("weight", np.float32), ("role", np.uint16), ("conformer", np.uint16)])


class KernelShape(NamedTuple):
    """A support adds its weight times exp(bonus - the costs of how the two places differ)."""

    bonus: float = 4.0
    mismatch: float = 1.35  # at the centre; it falls off with distance
    width: float = 4.0
    far_mismatch: float = 0.23  # everywhere
    transition: float = 0.7  # the share of a mismatch that A for G, or C for U, costs
    other_role: float = 2.0
    other_family: float = 0.7
    other_pairing: float = 1.0
    negligible: float = 3.0  # a support whose sequence costs this much more than the bonus is skipped


@bundle
class Search(NamedTuple):
    """The supports, in the order of each seed in turn, and how to compare windows."""

    windows: Ints
    supports: NDArray[np.void]
    seed_starts: Ints  # seeds x values
    chunk_likeness: NDArray[np.float32]  # of each pattern of differences in three letters
    least: float  # likeness
    # A mismatch costs at least three thirds, and a transition two. Each plane masks the letters whose third,
    # rounded down to whole units, has that bit set.
    planes: tuple[int, ...]
    most: int  # units


@kernel
def pack_windows(codes: Ints) -> Ints:
    """The letters around each position, with unknown ones beyond the ends."""
    windows, window = np.empty(len(codes), np.int64), 0
    for ahead in range(-_RADIUS, len(codes) + _RADIUS):
        letter = codes[ahead] if 0 <= ahead < len(codes) else UNKNOWN
        window = window >> _BITS | letter << 2 * _RADIUS * _BITS
        if ahead >= _RADIUS:
            windows[ahead - _RADIUS] = window
    return windows


def search_of(window: Ints, role: Ints, conformer: Ints, weight: Floats, shape: KernelShape) -> Search:
    seeds = (window >> _SEED_SHIFTS[:, None] & _SEED_MASK).astype(np.uint16)
    order = np.argsort(seeds, axis=1, kind="stable").ravel()
    counts = [np.bincount(values + 1, minlength=_SEED_MASK + 2) for values in seeds]
    supports = np.empty(order.shape, dtype=_SUPPORT)
    for name, values in (("weight", weight), ("role", role), ("conformer", conformer)):
        supports[name] = values[order]

    by_offset = shape.mismatch * np.exp(-0.5 * (_OFFSETS / shape.width) ** 2) + shape.far_mismatch
    by_difference = np.array([0.0, 1.0, shape.transition, 1.0, 1.0, 1.0, 1.0, 1.0])  # of codes, by XOR
    letters = np.arange(2**_CHUNK_BITS)[:, None] >> _BITS * np.arange(3) & 2**_BITS - 1
    by_chunk = by_offset.reshape(-1, 3) @ by_difference[letters].T
    by_chunk[0] -= shape.bonus

    third = by_offset * min(1 / 3, shape.transition / 2)
    unit = max(third.max(), 1e-9) / (2**_PLANES - 0.5)
    units, fields = (third // unit).astype(np.int64), (2**_BITS - 1) << _BITS * np.arange(len(_OFFSETS))
    return Search(
        window[order],
        supports,
        np.cumsum(counts).reshape(len(seeds), -1),
        np.exp(-by_chunk).astype(np.float32),
        float(np.exp(-shape.negligible)),
        tuple(int(fields @ (units >> plane & 1)) for plane in range(_PLANES)),
        int((shape.bonus + shape.negligible) / unit) + 1,
    )


@operation
def _count_bits(_: Any, number: Any) -> Any:
    return number(number), lambda _, builder, signature, args: builder.ctpop(args[0])


@operation
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address, flag = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(2), flag(1)])  # to read, second cache, data
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@inlined
def _may_be_alike(window: int, others: Ints, start: int, stop: int, search: Search) -> int:
    """A bit for each of a few windows, clear if a lower bound on its cost is too much. This vectorises."""
    near = 0
    for k in range(stop - start):
        difference, bound = window ^ others[np.uint64(start + k)], 0
        unlike = (difference | difference >> 2) & _LOW_BITS  # neither equal nor a transition
        thirds = ((unlike | difference >> 1) & _LOW_BITS) * 3 | unlike << 2
        for plane in range(_PLANES):
            bound += _count_bits(thirds & search.planes[plane]) << plane
        near |= (bound <= search.most) << k
    return near


@inlined
def find_alike(
    window: int, next_window: int, search: Search, places: Ints, values: NDArray[np.float32]
) -> int:
    """List the supports that are worth comparing, with the weight that each adds. Returns their number."""
    count = 0
    for seed in range(len(_SEED_SHIFTS)):
        value, before = window >> _SEED_SHIFTS[seed] & _SEED_MASK, count
        stop, coming = search.seed_starts[seed, value + 1], next_window >> _SEED_SHIFTS[seed] & _SEED_MASK
        for line in range(search.seed_starts[seed, coming], search.seed_starts[seed, coming + 1], 8):
            _prefetch(search.windows, line)
            _prefetch(search.supports, line)
        for block in range(search.seed_starts[seed, value], stop, _BLOCK):
            near = _may_be_alike(window, search.windows, block, min(block + _BLOCK, stop), search)
            while near:
                places[np.uint64(count)] = block + _count_bits(~near & near - 1)
                near, count = near & near - 1, count + 1
        for hit in range(np.uint64(before), np.uint64(count)):
            place = np.uint64(places[hit])
            difference, alike = window ^ search.windows[place], np.float32(1.0)
            for chunk in range(len(_OFFSETS) // 3):
                alike *= search.chunk_likeness[
                    chunk, np.uint64(difference >> _CHUNK_BITS * chunk & _CHUNK_MASK)
                ]
            counts = alike >= search.least
            for earlier in range(len(_SEED_SHIFTS) - 1):
                counts &= (earlier >= seed) | (difference & _SEED_MASK << _SEED_SHIFTS[earlier] != 0)
            values[hit] = alike * np.float32(counts) * search.supports[place].weight
    return count
