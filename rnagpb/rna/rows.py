"""For kernels: a number for each conformer column as one LLVM vector, with `+` and `*`.

A loop of this length would spend most of its time on what the automatic vectoriser leaves over.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from rnagpb.gpb.jit import operation, repeated, vector_type
from rnagpb.rna.vocabulary import COLUMNS

_ROW = ir.VectorType(ir.FloatType(), len(COLUMNS))
# LLVM takes a vector apart at every branch unless its length is a power of two.
_PADDED = ir.VectorType(_ROW.element, 1 << (_ROW.count - 1).bit_length())
_row = vector_type("row", _PADDED)


def _resized(builder: Any, value: Any, count: int) -> Any:
    lanes = ir.VectorType(ir.IntType(32), count)([min(lane, value.type.count) for lane in range(count)])
    return builder.shuffle_vector(value, value.type(None), lanes)


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(
        builder.gep(data, [builder.mul(args[1], args[1].type(_ROW.count))]), _ROW.as_pointer()
    )


def _holds_rows(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@operation
def row(_: Any, array: Any, index: Any) -> Any:
    """Row `index`, unchecked, counting through all but the last axis."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _resized(
            builder, builder.load(_pointer(context, builder, signature, args), align=4), _PADDED.count
        )

    return (_row(array, types.int64), emit) if _holds_rows(array) else None


@operation
def set_row(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(
            _resized(builder, args[2], _ROW.count), _pointer(context, builder, signature, args), align=4
        )
        return context.get_dummy_value()

    return (types.none(array, types.int64, _row), emit) if _holds_rows(array) else None


@operation
def row_of(_: Any, value: Any) -> Any:
    """A row of copies of `value`."""
    return _row(types.float32), lambda _, builder, signature, args: repeated(builder, _PADDED, args[0])


@operation
def row_sum(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = (
            ir.FunctionType(_ROW.element, [_ROW.element, _ROW]),
            f"llvm.vector.reduce.fadd.v{_ROW.count}f32",
        )
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(
            function, [_ROW.element(-0.0), _resized(builder, args[0], _ROW.count)], fastmath=("reassoc",)
        )

    return types.float32(_row), emit


def _define(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _row if a == b == _row else None)
    lower_builtin(symbol, _row, _row)(
        lambda _, builder, signature, args: getattr(builder, instruction)(*args, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
