"""Refuse work that cannot fit, before allocating for it."""

import contextlib
import os
from pathlib import Path

from rnagpb.gpb.errors import TooLargeError

LIMIT_VARIABLE = "RNAGPB_MEMORY_GB"
ALL_SPANS_BYTES = 20.0  # times the length squared, for the sweep to list every span
_ALWAYS_FITS = 2**20
_ASSUMED_BYTES = 16e9  # where the system does not say
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _system_limit() -> float:
    try:
        limit = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        limit = _ASSUMED_BYTES
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limit = min(limit, float(Path(path).read_text()))
    return 0.8 * limit


_SYSTEM_LIMIT = _system_limit()


def memory_limit() -> float:
    """Bytes that one solve may use: RNAGPB_MEMORY_GB, or 80% of the machine's or container's memory."""
    setting = os.environ.get(LIMIT_VARIABLE)
    if not setting:
        return _SYSTEM_LIMIT
    try:
        return float(setting) * 1e9
    except ValueError:
        raise TooLargeError(f"{LIMIT_VARIABLE} must be a number of gigabytes, not {setting!r}") from None


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise TooLargeError unless `needed` bytes fit."""
    if needed > _ALWAYS_FITS and needed > (limit := memory_limit()):
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory and the limit is {limit / 1e9:,.2f} GB "
            f"({LIMIT_VARIABLE} sets it); {advice}"
        )
