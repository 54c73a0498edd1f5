"""Have an x86 processor take subnormal numbers as zero. Intel's spend a hundred times as long on each."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rnagpb.gpb._native.jit import bare_kernel, operation

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_AS_ZERO = 0x8040  # the bits "flush to zero" and "denormals are zero" of the register MXCSR


@operation
def _update_control(_: Any, kept: Any, added: Any) -> Any:
    """Set this thread's MXCSR to `MXCSR & kept | added`, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cell = cgutils.alloca_once(builder, cgutils.int32_t)
        kind, address = (
            ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t]),
            builder.bitcast(cell, cgutils.voidptr_t),
        )
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [address])
        before = builder.load(cell)
        builder.store(builder.or_(builder.and_(before, args[0]), args[1]), cell)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [address])
        return before

    return types.int32(types.int32, types.int32), emit


@bare_kernel
def _update(kept: int, added: int) -> int:
    return int(_update_control(kept, added))


@contextmanager
def subnormals_as_zero() -> Iterator[None]:
    """Within this thread. Other processors have no such penalty, and are left alone."""
    if not _IS_X86:
        yield
        return
    before = _update(-1, _AS_ZERO)
    try:
        yield
    finally:
        _update(0, before)
