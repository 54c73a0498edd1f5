"""Map a function over many items, in order: here, in worker processes, or on a Dask cluster."""

from rnagpb.parallel.chunks import PoolError
from rnagpb.parallel.pool import Pool, ordered_map

__all__ = ["Pool", "PoolError", "ordered_map"]
