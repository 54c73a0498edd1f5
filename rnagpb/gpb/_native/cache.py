"""The cache of compiled kernels on disk.

numba keys a kernel on the one file that defines it, but helpers and constants from other files are compiled
into it. Here the key covers every file of the package that the kernel's file imports, however indirectly.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_PACKAGE = Path(__file__).resolve().parents[2]
# A pattern, because parsing these files would add a tenth of a second to every start.
_IMPORT = re.compile(rb"^(?:from|import) rnagpb([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's digest, and the package's files that it imports at its top level."""
    source = path.read_bytes()
    imported = set()
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.decode().split("."))
        for stem in (base, *(base / name for name in re.findall(r"\b[a-z_]\w*", names.decode()))):
            imported |= {file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()}
    return hashlib.sha256(source).digest(), frozenset(imported)


@cache
def sources_digest(file: str) -> str:
    """Changes whenever `file` does, or anything of this package that it imports."""
    pending, seen = [Path(file).resolve()], set()
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _read(path)[1]
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in seen))).hexdigest()


class KernelCache(FunctionCache):
    """A cache whose faults cost only a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = sources_digest(function.__code__.co_filename)
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # a full disk, or a damaged index that cannot be replaced
            with suppress(OSError):
                self.flush()  # the index is written first, and must not name the data of older sources
