"""The one way that kernels are compiled: cached on disk where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, models, register_jitable, register_model, typeof_impl

from rnagpb.gpb._native.cache import KernelCache
from rnagpb.gpb.errors import ProblemError

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise ProblemError("NUMBA_DISABLE_JIT is set, and the solvers run only compiled; unset it")
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the install nor the home folder is writable
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile `function` on its first call."""
    return _compile(function)


def loose_kernel(function: F) -> F:
    """Compile a function whose sums may be reordered, so that they vectorise. It must meet no NaN."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


def bare_kernel(function: F) -> F:
    """Compile a function that allocates nothing, without reference counting, which slows short loops."""
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile a small helper of kernels, which LLVM then pastes into its callers.

    A helper made by `njit` would be compiled again for each constant that is passed to it.
    """
    return cast(F, register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function))


def operation(define: Callable[..., Any]) -> Callable[..., Any]:
    """An intrinsic, typed as the plain function that kernels take it for."""
    return intrinsic(define)


class _Bundle(numba.types.NamedTuple):
    pass


@register_model(_Bundle)
class _BundleModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def bundle(fields: F) -> F:
    """Have kernels pass a named tuple as one value. Taking it apart at each call is slow to compile."""
    typeof_impl.register(fields)(lambda value, _: _Bundle([numba.typeof(field) for field in value], fields))
    return fields


class _Vector(numba.types.Type):
    pass


_LLVM_TYPES: dict[str, ir.VectorType] = {}
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_TYPES[kind.name]))


def vector_type(name: str, vector: ir.VectorType) -> Any:
    """A numba type whose values are LLVM vectors."""
    _LLVM_TYPES[f"rnagpb.{name}"] = vector
    return _Vector(f"rnagpb.{name}")


def repeated(builder: Any, vector: ir.VectorType, value: Any) -> Any:
    """Emit a vector of copies of `value`."""
    single = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), vector.count)(None))
