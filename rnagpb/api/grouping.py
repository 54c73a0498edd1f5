"""Predict the short RNAs of a stream in groups, which is several times as fast as one by one."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from rnagpb.api.models import as_model
from rnagpb.api.prediction import Prediction
from rnagpb.api.records import notice_breaks
from rnagpb.errors import InputError
from rnagpb.gpb.errors import ProblemError
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.options import Options
from rnagpb.inference.together import expected_structures
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.record import Record
from rnagpb.rna.topology import NICK

T = TypeVar("T")

_LONGEST = 80  # nt: a group gives only the structure, so a longer RNA would pay too much for more
_FEWEST, _MOST = 8, 32  # in a group
_HARMLESS = {"model", "first_residue", "gamma", "angles"}
_USUAL = {"decode": "mea", "solver": "auto", "normalise": "auto"}


def predicted_in_groups(
    items: Iterable[T], record_of: Callable[[T], Record | None], keywords: Mapping[str, Any]
) -> Iterator[tuple[T, Prediction | None]]:
    """Each item, in order, with the very result of `predict` or else None.

    Args:
        record_of: The clean record of an item, with its numbering, or None if it has none.
        keywords: Those of `predict`, already checked. With evidence or limits, no group is formed.
    """
    given = {name: value for name, value in keywords.items() if value is not None and value is not False}
    if any(
        name not in _USUAL or value != _USUAL[name] for name, value in given.items() if name not in _HARMLESS
    ):
        yield from ((item, None) for item in items)
        return
    options = Options(**{name: given[name] for name in ("gamma", "angles") if name in given})
    for group in _groups(items, record_of):
        found = iter(_predictions([record for _, record in group if record], options, given.get("model")))
        yield from ((item, next(found) if record else None) for item, record in group)


def _groups(
    items: Iterable[T], record_of: Callable[[T], Record | None]
) -> Iterator[list[tuple[T, Record | None]]]:
    """Each ends with the first item that does not suit a group, which then has no record."""
    group: list[tuple[T, Record | None]] = []
    try:
        for item in items:
            record = record_of(item)
            suits = record is not None and _is_short_strand(record)
            group.append((item, record if suits else None))
            if not suits or len(group) == _MOST:
                full, group = group, []
                yield full
    except Exception:
        yield group  # what came before a failure is not lost
        raise
    yield group


def _is_short_strand(record: Record) -> bool:
    return len(record.sequence) <= _LONGEST and NICK not in record.sequence and not record.circular


def _predictions(records: list[Record], options: Options, model: Any) -> list[Prediction | None]:
    alone: list[Prediction | None] = [None] * len(records)
    if len(records) < _FEWEST:
        return alone
    try:
        model = as_model(model)
        structures = expected_structures(model, [record.sequence for record in records], options.gamma)
    except (InputError, ProblemError, MemoryError):  # each record then gets its own result or message
        return alone

    def prediction_of(record: Record, found: tuple[Any, str]) -> Prediction:
        notice_breaks(record)
        prediction = Prediction(Ensemble(record, model, options, Evidence()))
        prediction.partners, prediction.structure = found
        return prediction

    return [found and prediction_of(record, found) for record, found in zip(records, structures, strict=True)]
