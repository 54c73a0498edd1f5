"""Refuse a molecule that cannot fit, before anything is allocated for it."""

import numpy as np

from rnagpb.gpb.memory import require_memory
from rnagpb.gpb.schema import Schema
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.frame import Frame
from rnagpb.inference.options import DEFAULT_SPAN
from rnagpb.rna.sequence import CAN_PAIR

_BYTES_PER_SPAN = 16
_ROLE_BYTES, _BACKBONE_BYTES = 26, 66  # for each place and role: during the sweep, and after it
_ENTRY_BYTES = 260  # more in the whole problem, for the weights of the conformers
_LABEL_BYTES = 9  # for each place and label of the whole problem


def _places_for_pairs(frame: Frame, max_span: int) -> float:
    n = len(frame)
    if frame.topology.circular:
        return n * min(max_span, n / 2)
    first = n if frame.nick is None else frame.nick
    bands = [(min(max_span, length), length) for length in (first, n - first)]
    return first * (n - first) + sum(band * (length - band / 2) for band, length in bands)


def require_room(frame: Frame, schema: Schema, max_span: int, *, summed: bool, single: bool = False) -> None:
    """Raise TooLargeError unless a sweep fits. `schema` is that of the roles, or of the whole problem."""
    n, role_count = len(frame), len(frame.roles)
    if n <= DEFAULT_SPAN:  # these arrays are small, and the sweep checks its own
        return
    band = max_span if frame.is_linear else n  # pairs between strands, or across an origin, have any length
    shares = np.bincount(frame.codes, minlength=len(CAN_PAIR)) / n
    span_count = float(shares @ CAN_PAIR @ shares) * _places_for_pairs(frame, max_span)
    needed = n * role_count * _ROLE_BYTES + _BYTES_PER_SPAN * span_count
    needed += sweep.memory_needed(schema, n, band, span_count, summed=summed, single=single)
    ways = [f"set a maximum span below {max_span:,}"] * (frame.is_linear and max_span > DEFAULT_SPAN // 6)
    if len(schema.labels) > role_count:
        needed += n * (role_count * _ENTRY_BYTES + len(schema.labels) * _LABEL_BYTES)
        ways.append("do without exact, map and known conformers")
    ways.append("split the sequence" if frame.nick is None else "use interact")
    needed = max(needed, n * role_count * _BACKBONE_BYTES + _BYTES_PER_SPAN * span_count)
    require_memory(needed, f"an RNA of {frame.topology.length:,} nt", ", or ".join(ways))
