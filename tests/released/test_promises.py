"""Programs written against a release keep working, and what it stored still opens."""

import json
import pickle
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import rnagpb
import rnagpb.io
from tests.cli.running import run, table_rows
from tests.released.write_files import FORMATS, MODEL, SEQUENCE, TABLES, parameters_of

RELEASES = sorted((Path(__file__).parent / "files").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def stored(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def test_names_arguments_and_options_stand(release):
    for key, then in json.loads((release / "interface.json").read_text()).items():
        if ":" not in key:
            assert set(then) <= set(re.findall(r"--?[a-z][a-z-]*", run(key, "--help").out)), key
            continue
        module, name = key.split(":")
        value = getattr(import_module(module), name)
        assert set(then["members"]) <= set(dir(value)), key
        now = parameters_of(value)
        positional = [name for name, by_position, _ in then["parameters"] if by_position]
        assert [name for name, by_position, _ in now if by_position][: len(positional)] == positional, key
        defaults = {name: default for name, _, default in now}
        for name, _, default in then[
            "parameters"
        ]:  # None may stand for a default that depends on new options
            assert default is None or defaults[name] in (default, "None"), (key, name)
            assert name in defaults, (key, name)


@pytest.mark.parametrize("name", TABLES)
def test_columns_stand_and_new_ones_go_last(release, name):
    if "--elements" in TABLES[name]:
        pytest.importorskip("forgi")
    then = table_rows((release / name).read_text())
    now = run(*TABLES[name], "-s", SEQUENCE, "--model", MODEL).rows
    assert list(now[0])[: len(then[0])] == list(then[0])


def test_json_keeps_its_keys(release):
    [then] = json.loads((release / "result.json").read_text())["records"]
    [now] = json.loads(run("predict", "-s", SEQUENCE, "--model", MODEL, "--format", "json").out)["records"]
    assert {key: type(now[key]) for key in then} == {key: type(value) for key, value in then.items()}


@pytest.mark.parametrize("decode", ["mea", "map"])
def test_its_model_file_predicts_what_it_did(release, decode):
    then, now = stored(release, f"prediction_{decode}"), rnagpb.predict(SEQUENCE, model=MODEL, decode=decode)
    assert (now.structure, now.conformers) == (then.structure, then.conformers)
    assert (now.log_z, now.energy or 0) == pytest.approx((then.log_z, then.energy or 0), abs=1e-3)
    assert abs(now.pair_probabilities - then.pair_probabilities).max() < 1e-4
    np.testing.assert_allclose(now.conformer_probabilities, then.conformer_probabilities, atol=0.02)
    np.testing.assert_allclose((now.angles - then.angles + 180)[1:-1] % 360, 180, atol=3)


@pytest.mark.parametrize("name", [*(f"result.{format}" for format in FORMATS), "predict.tsv"])
def test_its_results_open(release, name):
    [record], then = rnagpb.read_records(release / name), stored(release, "prediction_mea")
    assert (record.sequence, record.structure) == (SEQUENCE, then.structure)
    if name.endswith(("json", "tsv")):
        assert record.conformers == then.conformers
        np.testing.assert_allclose(record.angles, then.angles, atol=0.06)
        np.testing.assert_allclose(record.partner_probability, then.partner_probability, atol=1e-4)


def test_its_problem_file_has_the_same_solution(release):
    assert json.loads(run("solve", release / "problem.json").out) == json.loads(
        (release / "solution.json").read_text()
    )


def test_its_pickles_open_whole(release, tmp_path):
    prediction, record = stored(release, "prediction_map"), stored(release, "record")
    assert (record.structure, record.conformers) == (prediction.structure, prediction.conformers)
    assert prediction.to_dataframe()["position"].tolist() == list(range(1, len(SEQUENCE) + 1))
    assert pickle.loads(pickle.dumps(prediction)).energy == prediction.energy
    assert rnagpb.predict(record, keep_structure=True).structure == record.structure
    for item in (prediction, record):
        for format in ("json", "tsv"):
            rnagpb.io.write_records([item], tmp_path / "again", format=format)
            assert next(rnagpb.read_records(tmp_path / "again")).conformers == record.conformers
