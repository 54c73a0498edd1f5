import json
import math

import pytest

from tests.cli.running import run

PROBLEM = {
    "length": 2,
    "labels": ["a", "b"],
    "patterns": [{"word": ["a"], "cost": 0.25}],
    "grammar": {"type": "interaction", "depth": 2, "rules": [{"left": ["a"], "right": ["b"], "cost": -1.0}]},
}


def test_one_problem_from_a_windows_file(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(PROBLEM, indent=2), encoding="utf-16", newline="\r\n")
    status, out, err = run("solve", tmp_path / "p.json", "--log-z")
    log_z = math.log((1 + math.exp(-0.25)) ** 2 + math.exp(0.75))
    assert (status, err) == (0, "")
    assert json.loads(out) == {
        "energy": pytest.approx(-0.75),
        "labels": ["a", "b"],
        "interactions": [[0, 0, 1]],
        "log_z": pytest.approx(log_z),
    }


def test_a_bad_line_costs_no_other():
    impossible = PROBLEM | {"patterns": [{"word": [["a", "b"]], "cost": None}]}
    status, out, err = run(
        "solve", stdin=f'{json.dumps(PROBLEM)}\n{{"length": 2}}\n{json.dumps(impossible)}\n'
    )
    assert [json.loads(line)["energy"] for line in out.splitlines()] == [pytest.approx(-0.75), None]
    assert status == 1 and "standard input: line 2" in err and "labels" in err


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        ({}, ["--solver", "linear"], "needs depth 1"),
        ({"length": 3_000_000}, ["--solver", "sweep"], "RNAGPB_MEMORY_GB"),
    ],
)
def test_refusals(change, arguments, message):
    status, out, err = run("solve", *arguments, stdin=json.dumps(PROBLEM | change))
    assert (status, out) == (1, "") and message in err
