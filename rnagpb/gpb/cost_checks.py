"""The checks that keep a caller's arrays from leading a kernel outside its memory."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.schema import Costs, Ints, Schema, Spans

LARGEST_COST = 1e300  # beyond it, a sum of costs may overflow
_FIELDS = ("label", "pattern", "span_values", "first_index", "last_index", "spans", "constant")


def require_costs(values: NDArray[Any], where: str) -> None:
    """Raise ProblemError for NaN and minus infinity, and for a number so low that sums overflow."""
    if values.size and not (least := float(values.min())) >= -LARGEST_COST:
        if np.isfinite(least):
            raise ProblemError(f"{where}: the cost {least:g} is so large that a sum would overflow")
        raise ProblemError(f"{where}: a cost must not be NaN or minus infinity")


def checked(schema: Schema, costs: Costs, changed: Collection[str] = _FIELDS) -> Costs:
    """`costs` with arrays of the types that kernels read. Raises ProblemError if they do not fit `schema`.

    The values of fields outside `changed` are known to be good.
    """
    arrays: dict[str, Any] = {}
    for name in ("label", "pattern", "span_values"):
        if name in changed:
            kept = np.float32 if name == "label" else np.float64
            arrays[name] = _array(getattr(costs, name), name, np.float64, kept)
            require_costs(arrays[name], name)
    for name in ("first_index", "last_index"):
        if name in changed:
            arrays[name] = _array(getattr(costs, name), name, np.int64)
    if "constant" in changed:
        constant = _array(costs.constant, "constant", np.float64)
        _require_shape(constant, "constant", (1,), "one number")
        require_costs(constant, "constant")
    costs = replace(costs, **arrays)

    length = len(costs.label)
    _require_shape(costs.label, "label", (length, len(schema.labels)), "positions x labels")
    _require_shape(costs.pattern, "pattern", (length, len(schema.patterns)), "positions x patterns")
    _require_shape(costs.span_values, "span_values", (costs.span_values.size,), "a flat list")
    if "term_count" not in schema.compiled:
        schema.compiled["term_count"] = 1 + max(
            (max(terms, default=-1) for terms in schema.rule_terms), default=-1
        )
    terms = max(schema.compiled["term_count"], len(costs.first_index))
    width = max(length, 1) if schema.is_context_free else length  # an empty rule has a cost at length 0
    _require_shape(costs.first_index, "first_index", (terms, width), "terms x positions")
    _require_shape(costs.last_index, "last_index", (terms, width), "terms x positions")
    if costs.spans is not None and "spans" in changed:
        costs = replace(costs, spans=_checked_spans(costs.spans, length))
    if any(name in changed for name in ("span_values", "first_index", "last_index", "spans")):
        _require_indices_inside(costs)
    return costs


def _array(values: Any, name: str, kind: type, kept: type | None = None) -> NDArray[Any]:
    """Contiguous and of type `kind`, unless it is of type `kept`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ProblemError(f"{name}: the rows differ in length") from None
    if array.size and array.dtype.kind not in ("iuf" if kind is np.float64 else "iu"):
        wanted = "numbers" if kind is np.float64 else "whole numbers"
        raise ProblemError(f"{name} must hold {wanted}, not {array.dtype}")
    return np.ascontiguousarray(array, kept if kept and array.dtype == kept else kind)


def _require_shape(array: NDArray[Any], name: str, shape: tuple[int, ...], meaning: str) -> None:
    if array.shape != shape:
        raise ProblemError(f"{name} has shape {array.shape}, expected {shape}: {meaning}")


def _checked_spans(spans: Spans, length: int) -> Spans:
    if not isinstance(spans, Spans):
        raise ProblemError(f"spans must be a Spans or None, not {type(spans).__name__}")
    offsets, first = (
        _array(spans.offsets, "spans.offsets", np.int64),
        _array(spans.first, "spans.first", np.int32),
    )
    cost = _array(spans.cost, "spans.cost", np.float64)
    _require_shape(offsets, "spans.offsets", (length + 1,), "one more than the positions")
    _require_shape(first, "spans.first", (int(offsets[-1]),), "a first position for each span")
    _require_shape(cost, "spans.cost", first.shape if cost.size else (0,), "a cost for each span, or none")
    require_costs(cost, "spans.cost")
    counts = offsets[1:] - offsets[:-1]
    if offsets[0] != 0 or counts.min(initial=0) < 0:
        raise ProblemError("spans.offsets must begin at 0 and never fall")
    ends = np.flatnonzero(counts)
    is_rising = first[1:] > first[:-1]
    is_rising[offsets[ends[1:]] - 1] = True  # where the spans of the next last position begin
    if not is_rising.all() or first.min(initial=0) < 0 or (first[offsets[ends + 1] - 1] > ends).any():
        raise ProblemError("spans must be distinct and sorted, with 0 <= first <= last; Spans.of sorts them")
    return Spans(offsets, first, cost)


def _require_indices_inside(costs: Costs) -> None:
    """Each test is closer than the one before, and costs more."""
    by_first, by_last, size = costs.first_index, costs.last_index, len(costs.span_values)
    if not by_first.size:
        return

    def fit(lowest: Ints, highest: Ints) -> bool:
        return bool(lowest.min(initial=0) >= 0 and highest.max(initial=-1) < size)

    if fit(by_first.min(axis=1) + by_last.min(axis=1), by_first.max(axis=1) + by_last.max(axis=1)):
        return
    # A span's first position is at most its last.
    if fit(
        np.minimum.accumulate(by_first, axis=1) + by_last, np.maximum.accumulate(by_first, axis=1) + by_last
    ):
        return
    if costs.spans is not None:
        first, last = costs.spans.first, costs.spans.last
        indices = (one[first] + other[last] for one, other in zip(by_first, by_last, strict=True))
        if all(fit(term, term) for term in indices):
            return
    raise ProblemError(f"first_index + last_index points outside the {size} entries of span_values")
