import json

import pytest

from rnagpb import gpb

RULE = {"left": ["a"], "right": ["b"], "cost": -1.0}
PROBLEM = {
    "length": 4,
    "labels": ["a", "b"],
    "allowed": [["a"], ["a", "b"], ["a", "b"], ["b"]],
    "patterns": [{"word": ["a", "b"], "cost": [0.5, -0.2, 0.1]}],
    "grammar": {"type": "interaction", "depth": 2, "rules": [RULE]},
}


def with_rule(**changes):
    return {"grammar": {"type": "interaction", "rules": [RULE | changes]}}


def answer(data):
    problem = gpb.problem_from_dict(data)
    result = gpb.solution_to_dict(problem, gpb.solve(problem), log_z=gpb.log_partition(problem), name="x")
    return json.loads(json.dumps(result, allow_nan=False))


def test_answers_are_strict_json():
    result = answer(PROBLEM | {"version": 1})
    assert list(result) == ["name", "energy", "labels", "interactions", "log_z"]
    assert (result["energy"], result["interactions"]) == (pytest.approx(-2.2), [[0, 0, 3], [0, 1, 2]])
    grammar = {"type": "cfg", "start": "S", "rules": [{"lhs": "S", "rhs": ["a"]}]}
    nothing = {"name": "x", "energy": None, "labels": [], "derivation": [], "log_z": None}
    assert answer(PROBLEM | {"grammar": grammar}) == nothing


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2, "novelty": 1}, "format version 2"),
        ({"pattern": []}, "did you mean 'patterns'"),
        ({"length": 4.5}, "length must be a whole number"),
        ({"length": 10**15}, "memory"),
        ({"labels": "ab"}, "labels must be a list"),
        ({"labels": ["a", "b", "a"]}, "listed twice"),
        ({"allowed": [["a"]]}, "expected 4"),
        ({"patterns": [{"word": "ab"}]}, "pattern 0: word must be a list"),
        ({"patterns": [{"cost": 1}]}, "lacks the key 'word'"),
        ({"patterns": [{"word": ["z"]}]}, "'z' is not one of the labels"),
        ({"patterns": [{"word": ["a"], "cost": [1, True, 1, 1]}]}, "not true or false"),
        ({"patterns": [{"word": ["a"], "cost": "1"}]}, "must be a number"),
        ({"grammar": {"type": "regular"}}, "'interaction' or 'cfg'"),
        ({"grammar": {"type": "interaction", "start": "S"}}, "unknown key 'start'"),
        (with_rule(cost=[[1, 2], [3]]), "differ in length"),
        (with_rule(cost=float("nan")), "NaN"),
        (with_rule(left=[]), "at least one label"),
        (with_rule(level_costs=[1]), "needs a depth"),
    ],
)
def test_a_malformed_problem_says_what_is_wrong(change, message):
    with pytest.raises(gpb.ProblemError, match=message):
        gpb.problem_from_dict(PROBLEM | change)


def replacements(value):
    """`value` with each of its parts in turn replaced by something of another type."""
    yield from (None, True, -1, 10**400, 1.5, "a", [], [[]], [None], [{}], {}, {"first": {}, "last": 1})
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        for other in replacements(value[key]):
            changed = value.copy()
            changed[key] = other
            yield changed


@pytest.mark.parametrize(
    "grammar",
    [
        {"type": "interaction", "depth": 1, "bound": ["b"], "rules": [RULE | {"level_costs": [1]}]},
        {"type": "interaction", "depth": 2, "rules": [RULE]},
        {"type": "cfg", "start": "S", "rules": [{"lhs": "S", "rhs": ["a", "S"], "cost": 1}]},
    ],
)
def test_a_value_of_any_type_gives_an_answer_or_a_clear_error(grammar):
    refused = 0
    for data in replacements(PROBLEM | {"grammar": grammar}):
        [entry] = gpb.read_problems(json.dumps(data))
        refused += entry.error is not None
        assert entry.error or gpb.solve(entry.problem).energy > -10
    assert refused > 100


def test_a_bad_line_does_not_stop_the_others():
    lines = ['{"length": ', json.dumps({"name": "one", "problem": PROBLEM}), "", '{"name": "two"}']
    entries = list(gpb.read_problems("\r\n".join([*lines, json.dumps(PROBLEM)])))
    assert [(entry.line, entry.name, entry.problem is not None) for entry in entries] == [
        (1, None, False),
        (2, "one", True),
        (4, "two", False),
        (5, None, True),
    ]
    assert "not valid JSON" in str(entries[0].error)


def test_one_indented_problem_is_one_entry_even_when_damaged():
    text = json.dumps(PROBLEM, indent=2)
    [entry] = gpb.read_problems("\ufeff" + text)
    assert entry.problem.length == 4
    for damaged, message in (
        (text.replace("4,", "4"), "line 3"),
        ("", "no problem"),
        ('{"a":1,"a":2}', "twice"),
    ):
        [entry] = gpb.read_problems(damaged)
        assert message in str(entry.error)
