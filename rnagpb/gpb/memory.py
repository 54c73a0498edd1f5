"""Refuse work that cannot fit, before allocating for it."""

import math
import os
from typing import NamedTuple

from rnagpb.gpb.errors import TooLargeError

LIMIT_VARIABLE = "RNAGPB_MEMORY_GB"
ALL_SPANS_BYTES = 20.0  # times the length squared, for the sweep to list every span
_ALWAYS_FITS = 2**20


class Limit(NamedTuple):
    """Bytes that one solve may use, and what a message says of where that number comes from."""

    size: float
    origin: str


def chosen_limit() -> Limit | None:
    """The limit in RNAGPB_MEMORY_GB, if that is set. Raises TooLargeError if it is no positive number."""
    setting = os.environ.get(LIMIT_VARIABLE)
    if not setting:
        return None
    try:
        gigabytes = float(setting)
    except ValueError:
        gigabytes = math.nan
    if not gigabytes > 0:
        raise TooLargeError(f"{LIMIT_VARIABLE} must be a number of gigabytes, such as 8, not {setting!r}")
    return Limit(gigabytes * 1e9, f"{LIMIT_VARIABLE} sets it")


def _limit() -> Limit:
    from rnagpb.gpb._native import system_memory  # psutil is not needed for a small problem

    return min([chosen_limit() or system_memory.share(), *system_memory.hard_limits()])


def memory_limit() -> float:
    """Bytes that one solve may use: RNAGPB_MEMORY_GB, or else what the system leaves this process."""
    return _limit().size


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise TooLargeError unless `needed` bytes fit."""
    if needed > _ALWAYS_FITS and needed > (limit := _limit()).size:
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory and the limit is "
            f"{limit.size / 1e9:,.2f} GB ({limit.origin}); {advice}"
        )
