"""For kernels: a number for each conformer column as one LLVM vector, with `+` and `*`.

A loop of this length would spend most of its time on what the automatic vectoriser leaves over.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from rnagpb.gpb._native.jit import operation, repeated, vector_type
from rnagpb.model.backbone.vocabulary import COLUMNS

_FLOAT = ir.FloatType()
# LLVM takes a vector apart into single numbers unless its length is a power of two.
_PADDED = ir.VectorType(_FLOAT, 1 << (len(COLUMNS) - 1).bit_length())
_row = vector_type("row", _PADDED)


def _lanes(start: int, stop: int) -> Any:
    return ir.VectorType(ir.IntType(32), stop - start)(list(range(start, stop)))


def _address(builder: Any, first: Any, start: int, count: int) -> Any:
    return builder.bitcast(
        builder.gep(first, [ir.IntType(64)(start)]), ir.VectorType(_FLOAT, count).as_pointer()
    )


def _load(builder: Any, first: Any, start: int, count: int) -> Any:
    """Lanes from `start`, with zeros for the padding."""
    if start >= len(COLUMNS):
        return ir.VectorType(_FLOAT, count)(None)
    if start + count <= len(COLUMNS):
        return builder.load(_address(builder, first, start, count), align=4)
    halves = [_load(builder, first, start + offset, count // 2) for offset in (0, count // 2)]
    return builder.shuffle_vector(*halves, _lanes(0, count))


def _first(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(data, [builder.mul(args[1], args[1].type(len(COLUMNS)))])


def _holds_rows(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@operation
def row(_: Any, array: Any, index: Any) -> Any:
    """Row `index`, unchecked, counting through all but the last axis."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(builder, _first(context, builder, signature, args), 0, _PADDED.count)

    return (_row(array, types.int64), emit) if _holds_rows(array) else None


@operation
def set_row(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, start = _first(context, builder, signature, args), 0
        while start < len(COLUMNS):
            count = 1 << (len(COLUMNS) - start).bit_length() - 1
            piece = builder.shuffle_vector(args[2], args[2], _lanes(start, start + count))
            builder.store(piece, _address(builder, first, start, count), align=4)
            start += count
        return context.get_dummy_value()

    return (types.none(array, types.int64, _row), emit) if _holds_rows(array) else None


@operation
def row_of(_: Any, value: Any) -> Any:
    """A row of copies of `value`."""
    return _row(types.float32), lambda _, builder, signature, args: repeated(builder, _PADDED, args[0])


@operation
def row_sum(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_column = ir.VectorType(ir.IntType(1), _PADDED.count)(
            [k < len(COLUMNS) for k in range(_PADDED.count)]
        )
        kind, name = (
            ir.FunctionType(_FLOAT, [_FLOAT, _PADDED]),
            f"llvm.vector.reduce.fadd.v{_PADDED.count}f32",
        )
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        columns = builder.select(is_column, args[0], _PADDED(None))
        return builder.call(function, [_FLOAT(-0.0), columns], fastmath=("reassoc",))

    return types.float32(_row), emit


def _define(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _row if a == b == _row else None)
    lower_builtin(symbol, _row, _row)(
        lambda _, builder, signature, args: getattr(builder, instruction)(*args, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
