"""Semirings, and explicit vectors of numbers, for use inside kernels.

A kernel takes a semiring as its first argument and is compiled once for each. The vector operations are
emitted as LLVM vector instructions, because most loops here are too short for the automatic vectoriser.
LLVM splits them on a processor with narrower registers.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import DTypeLike, NDArray

from rnagpb.gpb._native.jit import kernel, operation, repeated, vector_type

WIDTH = 8  # of a vector
TILE, FRINGE = 16, 4  # of a row, and of the start of one
IN_ORDER = tuple(range(WIDTH))
_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_vector = vector_type("vector", _VECTOR)
# Rows and fringes come in both precisions, by the type of their numbers.
_NUMBERS = {types.float64: _DOUBLE, types.float32: ir.FloatType()}
_ROWS, _FRINGES = (
    {kind: vector_type(f"{name} of {kind}", ir.VectorType(number, size)) for kind, number in _NUMBERS.items()}
    for name, size in (("row", TILE), ("fringe", FRINGE))
)


class MinPlus(NamedTuple):
    """Costs, of which the least wins."""

    zero: float = np.inf
    one: float = 0.0


class SumProduct(NamedTuple):
    """Weights, exp(-cost). Fast, but they need rescaling and can still leave the range of a double."""

    zero: float = 0.0
    one: float = 1.0


class SoftMin(NamedTuple):
    """Costs whose weights add. Slow, and safe at any magnitude."""

    zero: float = np.inf
    one: float = 0.0


Ring = MinPlus | SumProduct | SoftMin
SINGLE_SUM_PRODUCT = SumProduct._make(np.array([0, 1], dtype=np.float32))  # for tiles only


def aligned(*sizes: int, zeroed: bool = False, dtype: DTypeLike = np.float64) -> list[NDArray[Any]]:
    """Arrays of whole vectors that start on a vector's boundary, so no load straddles two cache lines."""
    buffer = (np.zeros if zeroed else np.empty)(sum(sizes) + TILE, dtype)
    start, arrays = _to_boundary(buffer), []
    for size in sizes:
        arrays.append(buffer[start : start + size])
        start += size
    return arrays


@kernel
def _to_boundary(array: NDArray[Any]) -> int:
    return -int(np.int64(array.ctypes.data)) % (8 * WIDTH) // array.itemsize


def _pointer(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = context.get_value_type(signature.return_type)
    return builder.load(_pointer(context, builder, signature, args, vector), align=4)


def _call(builder: Any, name: str, *values: Any, flags: tuple[str, ...] = ()) -> Any:
    kind = values[0].type
    suffix = "f64" if kind == _DOUBLE else f"v{kind.count}f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values, fastmath=flags)


def _add(builder: Any, ring: Any, a: Any, b: Any) -> Any:
    if ring.instance_class is SumProduct:
        return builder.fadd(a, b, flags=["contract"])
    # A compare and a select would become a masked store, which is several times slower on AMD processors.
    least = _call(builder, "minnum", a, b, flags=("nnan", "nsz"))
    if ring.instance_class is MinPlus:
        return least
    gap = builder.fsub(least, _call(builder, "maxnum", a, b))  # NaN when both are infinite
    one = ir.Constant(a.type, 1.0 if a.type == _DOUBLE else [1.0] * a.type.count)
    soft = builder.fsub(least, _call(builder, "log", builder.fadd(one, _call(builder, "exp", gap))))
    return builder.select(builder.fcmp_ordered("ord", gap, gap), soft, least)


def _shuffled(builder: Any, one: Any, other: Any, lanes: Sequence[int]) -> Any:
    """Emit a vector of these lanes, which are counted through both vectors."""
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _folded(builder: Any, ring: Any, one: Any, other: Any, width: int) -> Any:
    """Emit two rows as one: each run of twice `width` lanes shrinks to the sum of its halves."""
    lanes = np.arange(2 * TILE).reshape(-1, 2, width)
    halves = (_shuffled(builder, one, other, lanes[:, half].ravel().tolist()) for half in (0, 1))
    return _add(builder, ring, *halves)


def _vector_of(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


@operation
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index:index + WIDTH]`, unchecked."""
    return _vector(array, types.int64), _emit_load


@operation
def load_row(_: Any, array: Any, index: Any) -> Any:
    """`array[index:index + TILE]`, unchecked."""
    return _ROWS[array.dtype](array, types.int64), _emit_load


@operation
def backwards(_: Any, row: Any) -> Any:
    """A row's lanes from the last to the first."""
    lanes = range(TILE - 1, -1, -1)
    return row(row), lambda _, builder, signature, args: _shuffled(builder, args[0], args[0], lanes)


@operation
def load_fringe(_: Any, array: Any, index: Any) -> Any:
    """`array[index:index + FRINGE]`, unchecked."""
    return _FRINGES[array.dtype](array, types.int64), _emit_load


@operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector of any width from `array[index]` on, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, signature, args, args[2].type), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, vector), emit


@operation
def splat(_: Any, value: Any) -> Any:
    """A vector of copies of `value`."""

    return _vector(types.float64), lambda _, builder, signature, args: repeated(builder, _VECTOR, args[0])


@operation
def splat_row(_: Any, value: Any) -> Any:
    """A row of copies of `value`, in its precision."""
    row = ir.VectorType(_NUMBERS[value], TILE)
    return _ROWS[value](value), lambda _, builder, signature, args: repeated(builder, row, args[0])


@operation
def gather(_: Any, array: Any, start: Any, places: Any) -> Any:
    """`array[start + places]`, unchecked, for a tuple of places: a vector, or of integers another tuple."""
    result = _vector if array.dtype == types.float64 else types.UniTuple(types.int64, WIDTH)

    # Separate loads, because the gather instructions are slower on many processors.
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        values = [builder.load(builder.gep(data, [at])) for at in cgutils.unpack_tuple(builder, args[2])]
        return _vector_of(builder, values) if result == _vector else cgutils.pack_array(builder, values)

    return result(array, types.int64, types.UniTuple(types.int64, WIDTH)), emit


@operation
def where_within(_: Any, keys: Any, low: Any, high: Any, vector: Any, otherwise: Any) -> Any:
    """`vector` where low <= keys < high."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above, below = (
            builder.fcmp_ordered(">=", args[0], args[1]),
            builder.fcmp_ordered("<", args[0], args[2]),
        )
        return builder.select(builder.and_(above, below), args[3], args[4])

    return _vector(keys, low, high, vector, otherwise), emit


@operation
def plus(_: Any, ring: Any, a: Any, b: Any) -> Any:
    """The semiring's sum of two numbers or two vectors."""
    return a(ring, a, b), lambda _, builder, signature, args: _add(builder, ring, args[1], args[2])


@operation
def times(_: Any, ring: Any, a: Any, b: Any) -> Any:
    """The semiring's product of two numbers or two vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if ring.instance_class is SumProduct:
            return builder.fmul(args[1], args[2], flags=["contract"])
        return builder.fadd(args[1], args[2])

    return a(ring, a, b), emit


@operation
def total(_: Any, ring: Any, vector: Any) -> Any:
    """The semiring's sum of a vector's entries."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[1]
        while half := value.type.count // 2:
            halves = [_shuffled(builder, value, value, range(start, start + half)) for start in (0, half)]
            value = _add(builder, ring, *halves)
        return builder.extract_element(value, ir.IntType(32)(0))

    return ring.dtype(ring, vector), emit


@operation
def totals(_: Any, ring: Any, rows: Any) -> Any:
    """The `total` of each of a tuple of `FRINGE` rows, which is faster than taking them one by one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = cgutils.unpack_tuple(builder, args[1])
        value = _folded(builder, ring, _folded(builder, ring, a, b, 8), _folded(builder, ring, c, d, 8), 4)
        while value.type.count > FRINGE:
            lanes = (range(start, value.type.count, 2) for start in (0, 1))
            value = _add(builder, ring, *(_shuffled(builder, value, value, own) for own in lanes))
        return value

    return _FRINGES[ring.dtype](ring, rows), emit


@operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for `array[index]` to be brought into the cache. The index may be out of bounds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        address = _pointer(context, builder, signature, args, cgutils.int8_t)
        for_reading, nearest_cache, of_data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, nearest_cache, of_data])
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


@operation
def holds_weights(_: Any, ring: Any) -> Any:
    """Whether the semiring's numbers are weights and not costs; a constant, so dead branches vanish."""
    answer = ring.instance_class is SumProduct
    return types.boolean(ring), lambda context, *_: context.get_constant(types.boolean, answer)


@operation
def by_precision(_: Any, ring: Any, double: Any, single: Any) -> Any:
    """The one of two limits that suits the semiring's numbers."""
    chosen = 2 if ring.dtype == types.float32 else 1
    return types.float64(ring, types.float64, types.float64), lambda _, builder, signature, args: args[chosen]
