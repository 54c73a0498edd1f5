"""Problems and their answers as JSON."""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.grammar import ContextFreeGrammar, InteractionGrammar, Pattern, Production, Rule
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.results import Solution

FORMAT_VERSION = 1
DEEPEST_NESTING = 32  # of lists and objects; a table of costs in a wrapped problem lies at 7
_TOO_DEEP = f"the JSON is nested deeper than the limit of {DEEPEST_NESTING} levels"


@dataclass(frozen=True)
class ProblemEntry:
    """One item of a file, starting on `line` (from 1): a problem, or why it could not be read."""

    line: int
    name: str | None = None
    problem: Problem | None = None
    error: ProblemError | None = None


def problem_from_dict(data: Mapping[str, Any]) -> Problem:
    """Build the problem that a parsed problem file describes.

    >>> problem_from_dict({"length": 3, "labels": ["a", "b"], "patterns": [{"word": ["a"], "cost": 1}]})
    Problem(length=3, labels=2, patterns=1, rules=0)
    """
    if _is_too_deep(data):
        raise ProblemError(_TOO_DEEP)
    if isinstance(data, Mapping):  # before the keys, since a newer format may have others
        _check_version(data.get("version", FORMAT_VERSION))
    _check_keys(
        data, "the problem", ["length", "labels"], ["version", "name", "allowed", "patterns", "grammar"]
    )
    patterns = []
    for number, item in enumerate(_list(data, "patterns", "the problem", optional=True)):
        where = f"pattern {number}"
        _check_keys(item, where, ["word"], ["cost"])
        patterns.append(Pattern(_list(item, "word", where), _cost(item, "cost", where)))
    return Problem(
        data["length"],
        _list(data, "labels", "the problem"),
        patterns,
        None if data.get("grammar") is None else _grammar(data["grammar"]),
        allowed=None if data.get("allowed") is None else _list(data, "allowed", "the problem"),
    )


def read_problems(text: str) -> Iterator[ProblemEntry]:
    """Read one JSON problem, or JSON Lines of them. A bad item is yielded with its error, not raised.

    An item may be wrapped as {"name": ..., "problem": {...}}; other keys of the wrapper are ignored.
    """
    text = text.removeprefix("\ufeff")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        yield ProblemEntry(1, error=ProblemError("there is no problem in the input"))
        return
    whole = _parse(text)
    if not isinstance(whole, ProblemError):
        yield _entry(lines[0][0], whole)
    elif any(_is_item(line) for _, line in lines):
        for number, line in lines:
            yield _entry(number, _parse(line, number))
    else:
        yield _entry(lines[0][0], whole)


def solution_to_dict(
    problem: Problem, solution: Solution, *, log_z: float | None = None, name: str | None = None
) -> dict[str, Any]:
    """The answer as strict JSON data. When nothing is derivable, `energy` and `log_z` are None."""
    result: dict[str, Any] = {} if name is None else {"name": name}
    result["energy"] = solution.energy if math.isfinite(solution.energy) else None
    result["labels"] = list(solution.labels)
    key = "derivation" if problem.schema.is_context_free else "interactions"
    result[key] = [[int(number) for number in use] for use in getattr(solution, key)]
    if log_z is not None:
        result["log_z"] = log_z if math.isfinite(log_z) else None
    return result


def _parse(text: str, first_line: int = 1) -> Any:
    """The JSON value, or the error that says why there is none."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        return ProblemError(f"not valid JSON: {error.msg} (line {line}, column {error.colno})")
    except RecursionError:
        return ProblemError(_TOO_DEEP)
    except ValueError as error:
        return ProblemError(f"not valid JSON: {error}")


def _is_too_deep(value: Any, levels: int = DEEPEST_NESTING) -> bool:
    if not isinstance(value, list | dict):
        return False
    items = value.values() if isinstance(value, dict) else value
    if not levels or {list, dict}.isdisjoint(map(type, items)):
        return not levels
    return any(_is_too_deep(item, levels - 1) for item in items)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ProblemError(f"the key {key!r} is given twice")
        result[key] = value
    return result


def _is_item(line: str) -> bool:
    """Tell a line of JSON Lines from a line of one damaged, indented problem."""
    value = _parse(line)
    return isinstance(value, dict) and not {"problem", "length", "labels"}.isdisjoint(value)


def _entry(line: int, value: Any) -> ProblemEntry:
    if isinstance(value, ProblemError):
        return ProblemEntry(line, error=value)
    name = None
    if isinstance(value, dict) and not _is_too_deep(value.get("name")):
        name = None if value.get("name") is None else str(value["name"])
        value = value.get("problem", value)
    try:
        return ProblemEntry(line, name, problem_from_dict(value))
    except ProblemError as error:
        return ProblemEntry(line, name, error=error)


def _check_version(version: Any) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ProblemError(f"version must be a whole number, 1 or more, not {version!r}")
    if version > FORMAT_VERSION:
        raise ProblemError(
            f"the problem has format version {version}; this rnagpb reads up to version {FORMAT_VERSION}"
        )


def _check_keys(item: Any, where: str, required: Collection[str], optional: Collection[str]) -> None:
    if not isinstance(item, Mapping):
        raise ProblemError(f"{where} must be a JSON object, not {item!r:.40}")
    known = [*required, *optional]
    for key in item:
        if key not in known:
            close = get_close_matches(str(key), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise ProblemError(f"{where} has the unknown key {key!r}; {hint}")
    for key in required:
        if key not in item:
            raise ProblemError(f"{where} lacks the key {key!r}")


def _list(item: Mapping[str, Any], key: str, where: str, *, optional: bool = False) -> list[Any]:
    value = item.get(key)
    if value is None and optional:
        return []
    if not isinstance(value, list | tuple):
        raise ProblemError(f"{where}: {key} must be a list, not {value!r:.40}")
    if any(isinstance(entry, Mapping) for entry in value) and key not in ("patterns", "rules"):
        raise ProblemError(f"{where}: {key} must not hold a JSON object")
    return list(value)


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    if not isinstance(value, list):
        return isinstance(value, bool)
    return not set(map(type, value)) <= {int, float, type(None)} and any(map(_holds_boolean, value))


def _cost(item: Mapping[str, Any], key: str, where: str) -> Any:
    value = item.get(key, 0.0)
    if _holds_boolean(value):  # among numbers, NumPy would read true as 1
        raise ProblemError(f"{where}: a cost must be a number or null, not true or false")
    return value


def _grammar(item: Any) -> InteractionGrammar | ContextFreeGrammar:
    _check_keys(item, "the grammar", ["type"], ["rules", "start", "depth", "bound"])
    rules = [(f"rule {k}", rule) for k, rule in enumerate(_list(item, "rules", "the grammar", optional=True))]
    if item["type"] == "cfg":
        _check_keys(item, "a cfg grammar", ["type", "start", "rules"], [])
        return ContextFreeGrammar(item["start"], [_production(rule, where) for where, rule in rules])
    if item["type"] != "interaction":
        raise ProblemError(f"the grammar's type must be 'interaction' or 'cfg', not {item['type']!r:.40}")
    _check_keys(item, "an interaction grammar", ["type"], ["rules", "depth", "bound"])
    bound = _list(item, "bound", "the grammar", optional=True)
    return InteractionGrammar([_rule(rule, where) for where, rule in rules], item.get("depth"), bound)


def _rule(item: Any, where: str) -> Rule:
    _check_keys(item, where, ["left", "right"], ["cost", "level_costs"])
    levels = None if item.get("level_costs") is None else _cost(item, "level_costs", where)
    return Rule(_list(item, "left", where), _list(item, "right", where), _cost(item, "cost", where), levels)


def _production(item: Any, where: str) -> Production:
    _check_keys(item, where, ["lhs", "rhs"], ["cost"])
    return Production(item["lhs"], _list(item, "rhs", where), _cost(item, "cost", where))
