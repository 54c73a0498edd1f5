"""What the engine refuses: arrays that would crash a kernel, numbers that overflow, and too much memory."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from rnagpb import gpb
from rnagpb.gpb import memory
from rnagpb.gpb._native import system_memory
from rnagpb.gpb.errors import ProblemError, TooLargeError
from rnagpb.gpb.problem_file import read_problems
from rnagpb.gpb.schema import Spans

PROBLEM = gpb.Problem(
    5, "ab", [gpb.Pattern("ab", -1.0)], gpb.InteractionGrammar([gpb.Rule("a", "b", np.ones((5, 5)))])
)
COSTS = PROBLEM.costs


def spans(first, last):
    return Spans.of(5, np.array(first), np.array(last))


@pytest.mark.parametrize(
    "arrays",
    [
        {"label": np.zeros((5, 1))},
        {"label": np.zeros((9, 2))},
        {"label": np.zeros(5)},
        {"label": np.full((5, 2), np.nan)},
        {"label": [["a", "b"]] * 5},
        {"pattern": np.zeros((5, 0))},
        {"pattern": np.full((5, 1), -np.inf)},
        {"span_values": np.zeros(24)},
        {"span_values": np.zeros((5, 5))},
        {"first_index": COSTS.first_index - 1},
        {"first_index": COSTS.first_index[:0]},
        {"last_index": COSTS.last_index + 0.5},
        {"spans": Spans.of(4, np.array([0]), np.array([3]))},
        {"spans": spans([4], [3])},
        {"spans": spans([-1], [3])},
        {"spans": spans([1, 1], [3, 3])},
        {"spans": replace(spans([0, 1], [3, 3]), cost=np.zeros(1))},
        {"spans": replace(spans([0], [3]), cost=np.array([np.nan]))},
        {"constant": np.nan},
    ],
    ids=lambda arrays: next(iter(arrays)),
)
def test_wrong_arrays_are_an_error(arrays):
    with pytest.raises(ProblemError):
        PROBLEM.with_costs(**arrays)
    with pytest.raises(ProblemError):
        gpb.Problem.from_arrays(PROBLEM.schema, replace(COSTS, **arrays))


def test_right_arrays_of_any_type_and_layout_are_taken():
    label = np.arange(10).reshape(2, 5).T
    taken = PROBLEM.with_costs(label=label, pattern=[[np.inf]] * 5).costs
    assert taken.label.flags.c_contiguous and taken.label.dtype == float and (taken.label == label).all()
    by_length = {"first_index": -np.arange(5)[None], "last_index": np.arange(5)[None]}
    short = PROBLEM.with_costs(span_values=[0.0, 1.0, 2.0], spans=spans([0, 2], [2, 3]), **by_length)
    assert short.rule_costs(0)[0, 2] == 2.0
    with pytest.raises(ProblemError, match="outside the 3 entries"):
        short.with_costs(spans=None)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("-1e307", "overflow"),
        ("1e307", "overflow"),
        ("[" * 60 + "]" * 60, "nested"),
        ("[" * 9999 + "]" * 9999, "nested"),
    ],
    ids=range(4),
)
def test_costs_beyond_reason(cost, message):
    [entry] = read_problems(
        f'{{"length": 40, "labels": ["a"], "patterns": [{{"word": ["a"], "cost": {cost}}}]}}'
    )
    assert message in str(entry.error)


def test_patterns_that_expand_beyond_reason_are_refused_early(monkeypatch):
    from rnagpb.gpb.solvers.sweep import plan

    monkeypatch.setattr(plan, "MAX_OPERATIONS", 100_000)  # the attachments alone pass it
    grammar = {"type": "interaction", "rules": [{"left": ["b"], "right": ["a"]}]}
    patterns = [{"word": ["b", *[["a", "b"]] * 6, "a"], "cost": 1}]
    [entry] = read_problems(
        json.dumps({"length": 30, "labels": ["a", "b"], "patterns": patterns, "grammar": grammar})
    )
    with pytest.raises(TooLargeError, match="operations at each position"):
        plan.plan_of(entry.problem.schema, 30)


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/memory.max": "2000", "slurm/job_7/step_0/memory.max": "max"},
        ),
        (
            "5:cpu:/x\n4:memory:/slurm/job_7",
            {"memory/slurm/memory.limit_in_bytes": "2000", "x/memory.max": "1"},
        ),
        ("0::/seen/from/the/host", {"memory.max": "2000"}),
    ],
)
def test_a_limit_anywhere_above_this_cgroup_is_found(tmp_path, membership, limits):
    files = {"proc/self/cgroup": membership} | {
        f"sys/fs/cgroup/{name}": text for name, text in limits.items()
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert set(system_memory.cgroup_limits(tmp_path)) == {2000}


def test_jobs_share_the_machine_unless_the_limit_is_set(monkeypatch):
    monkeypatch.delenv(memory.LIMIT_VARIABLE, raising=False)
    monkeypatch.setattr(system_memory, "_machine", lambda: memory.Limit(16e9, "the machine's memory"))
    monkeypatch.setattr(system_memory, "_jobs", 4)
    with pytest.raises(TooLargeError, match=r"3\.20 GB .*shared among 4 jobs"):
        memory.require_memory(4e9, "it", "advice")
    monkeypatch.setenv(memory.LIMIT_VARIABLE, "5")
    assert memory.memory_limit() == 5e9


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to ulimit -v")
def test_ulimit_is_the_limit_whatever_is_set(monkeypatch):
    import resource

    monkeypatch.setenv(memory.LIMIT_VARIABLE, "1e9")
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (10**12, before[1]))
    try:
        with pytest.raises(TooLargeError, match="ulimit -v"):
            memory.require_memory(1e12, "it", "advice")
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
