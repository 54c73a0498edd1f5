import io
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rnagpb
from rnagpb.api.models import SHIPPED_MODEL
from rnagpb.training.specs import empty_memory
from tests.model.examples import TRNA, hairpins

VERSION_1 = Path(__file__).parents[1] / "data" / "model_version_1.npz"


def rewritten(path, header=None, **arrays):
    with np.load(SHIPPED_MODEL) as archive:
        text = json.dumps(json.loads(archive["header"].tobytes()) | (header or {}))
        np.savez(path, **{**archive, "header": np.frombuffer(text.encode(), np.uint8), **arrays})
    return path


def test_the_shipped_model_is_small_and_says_how_it_was_made():
    provenance = rnagpb.load_model().provenance
    assert SHIPPED_MODEL.stat().st_size < 10e6
    assert provenance["settings"]["method"] == "ml"
    assert "rivas_trainseta" in [source["name"] for source in provenance["data"]]


def test_a_saved_model_predicts_the_same(tmp_path):
    rnagpb.save_model(rnagpb.load_model(), tmp_path / "copy")
    copy, own = rnagpb.predict(TRNA, model=tmp_path / "copy"), rnagpb.predict(TRNA)
    assert (copy.model_id, copy.log_z) == (own.model_id, own.log_z)
    np.testing.assert_array_equal(copy.angles, own.angles)


def test_a_version_1_file_still_means_the_same():
    """It was trained on `hairpins(60)`. Its numbers must never be updated to suit a change."""
    prediction = rnagpb.predict(hairpins(1, seed=9)[0].sequence, model=VERSION_1, exact=True)
    assert prediction.log_z == pytest.approx(5.20160, abs=1e-4)
    assert np.nansum(prediction.conformer_probability) == pytest.approx(14.9296, abs=1e-3)
    assert np.nansum(prediction.angles) == pytest.approx(-6171.14, abs=0.5)


def test_newer_and_foreign_files(tmp_path):
    with pytest.raises(rnagpb.InputError, match=r"newer model file, of version 99"):
        rnagpb.load_model(rewritten(tmp_path / "newer.npz", {"version": 99}))
    np.savez(tmp_path / "other.npz", weights=np.zeros(3))
    (tmp_path / "pickle").write_bytes(pickle.dumps({}))
    (tmp_path / "empty").touch()
    for name in ("other.npz", "pickle", "empty"):
        with pytest.raises(rnagpb.InputError, match="not an rnagpb model"):
            rnagpb.load_model(tmp_path / name)
    with pytest.raises(rnagpb.InputError, match="cannot read"):
        rnagpb.load_model(tmp_path / "absent")


def stored(name):
    with np.load(SHIPPED_MODEL) as archive:
        return archive[name]


def test_the_id_covers_all_parts_and_the_specification():
    model = rnagpb.load_model()
    changed = [
        replace(model, gamma=model.gamma + 1),
        replace(model, angles=replace(model.angles, constant=model.angles.constant + 1)),
        replace(model, backbone=replace(model.backbone, memory=empty_memory())),
        model.with_part("knots", {"other": np.ones(2)}),
    ]
    assert len({model.id, *(other.id for other in changed)}) == 5


def test_a_version_1_model_keeps_its_id_until_it_changes(tmp_path):
    model = rnagpb.load_model(VERSION_1)
    rnagpb.save_model(model, tmp_path / "same.npz")
    rnagpb.save_model(model.with_part("note", {"x": np.ones(1)}), tmp_path / "changed.npz")
    same, changed = (rnagpb.predict(TRNA, model=tmp_path / name) for name in ("same.npz", "changed.npz"))
    assert same.model_id == model.id != changed.model_id
    np.testing.assert_array_equal(same.angles, changed.angles)
    assert model.part("knots").keys() == rnagpb.load_model().parts["knots"].keys()


@pytest.mark.parametrize(
    "change",
    [
        {"pairs/stack": np.zeros(3)},
        {"pairs/stack": np.array([io.StringIO], dtype=object)},
        {"pairs/stack": np.full((5, 5, 5, 5), 1e30)},
        {"pairs/unheard of": np.zeros(3)},
        {"angles/constant": np.full(9, np.nan)},
        {"angles/density": np.zeros_like(stored("angles/density"))},
        {"memory/conformer": stored("memory/conformer") + 54},
        {"memory/weight": -stored("memory/weight")},
        {"vocabulary/frequency": np.zeros((5, 9, 54))},
        {"header": {"gamma": -1}},
        {"header": {"gamma": float("nan")}},
        {"header": {"roles": ["E+"]}},
        {"header": {"memory": {"bonus": "much"}}},
        {"header": {"motifs": [["(stack", "1a", "1a"]]}},
        {"header": {"motifs": None}},
    ],
)
def test_wrong_contents_are_refused_and_never_run(tmp_path, change):
    with pytest.raises(rnagpb.InputError, match="damaged"):
        rnagpb.load_model(rewritten(tmp_path / "model.npz", **change))


def test_truncated_and_corrupted_files(tmp_path):
    data, rng = SHIPPED_MODEL.read_bytes(), np.random.default_rng(0)
    for number, cut in enumerate(rng.integers(1000, len(data) - 5000, 6)):
        path = tmp_path / str(number)
        path.write_bytes(data[:cut] if number % 2 else data[:cut] + bytes(200) + data[cut + 200 :])
        with pytest.raises(rnagpb.InputError, match="truncated or damaged"):
            rnagpb.load_model(path)
