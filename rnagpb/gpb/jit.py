"""The one way that kernels are compiled: cached on disk where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(F, numba.njit(**options)(function))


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
    """Compile a small helper of bare kernels, which LLVM then pastes into its callers."""
    options: dict[str, Any] = {
        "_nrt": False,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(F, numba.njit(error_model="numpy", **options)(function))
