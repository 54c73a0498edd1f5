"""Have the C library keep freed arrays. Fresh pages cost a small problem a tenth of its time."""

from contextlib import suppress
from functools import cache

import numpy as np

_LARGEST_KEPT = 31 * 2**20  # just under glibc's limit


@cache
def keep_freed_memory() -> None:
    """Once glibc has freed a large block, it keeps up to twice as much; see M_MMAP_THRESHOLD in mallopt(3).

    The block is never touched, so it takes no memory. With other C libraries this does nothing.
    """
    with suppress(MemoryError):
        np.empty(_LARGEST_KEPT, dtype=np.uint8)
