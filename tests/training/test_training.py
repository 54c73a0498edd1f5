import sys
from dataclasses import replace

import numpy as np
import pytest

import rnagpb
from rnagpb.inference.observed import observed_structure
from rnagpb.rna.structure import parse_dot_bracket, to_dot_bracket
from rnagpb.training import optimiser, pair_tasks
from tests.cli.running import run
from tests.model.examples import TRNA, hairpins

KNOTTED = rnagpb.Record("knot", "GGGAAGAACCCAACAGAAAAUGGAC", parse_dot_bracket("(((..[..)))..].(...).(..)"))


def structures(count):
    return [replace(record, conformers=None, angles=None) for record in hairpins(count)]


def test_what_the_model_cannot_hold_is_hidden():
    structure = observed_structure(KNOTTED)
    assert to_dot_bracket(structure.partners) == "(((.....)))" + "." * 14
    assert np.flatnonzero(structure.free).tolist() == [5, 13, 15, 19, 21, 24]
    broken = replace(KNOTTED, break_before=np.arange(len(KNOTTED)) == 4)
    first, second = pair_tasks.structure_examples([rnagpb.TrainingSet("broken", [broken])])
    assert (len(first.codes), len(second.codes)) == (4, 21)
    assert first.lesson.structure.free.tolist() == [True, True, True, False]


@pytest.mark.filterwarnings("ignore::rnagpb.Notice")
@pytest.mark.parametrize("method", ["em", "svm"])
def test_the_other_methods_learn_pairs_too(method):
    model = rnagpb.train(structures(48), method=method, epochs=6)
    for record in hairpins(5, seed=1):
        assert rnagpb.predict(record.sequence, model=model).structure == record.structure
    assert model.provenance["settings"]["method"] == method


def test_a_model_is_learned_from_nothing(tmp_path):
    trained = rnagpb.train(hairpins(48), epochs=3)
    rnagpb.save_model(trained, tmp_path / "model.npz")
    model = rnagpb.load_model(tmp_path / "model.npz")
    assert model.id == trained.id and model.has_seen(hairpins(1)[0].sequence) and not model.has_seen(TRNA)
    for record in hairpins(5, seed=1):
        prediction = rnagpb.predict(record.sequence, model=model)
        assert prediction.structure == to_dot_bracket(record.partners)
        assert prediction.conformers == record.conformers
        assert np.nanmax(abs((prediction.angles - record.angles + 180) % 360 - 180)[1:]) < 20


def test_going_on_from_the_shipped_model_keeps_what_it_knew():
    record = hairpins(1, seed=2)[0]
    model = rnagpb.train(hairpins(30), start=rnagpb.load_model())
    assert rnagpb.predict(record.sequence).conformers != record.conformers
    assert rnagpb.predict(record.sequence, model=model).conformers == record.conformers
    assert rnagpb.predict(TRNA, model=model).structure == rnagpb.predict(TRNA).structure
    assert model.provenance["start"] == rnagpb.load_model().id


def test_a_part_without_data_is_the_shipped_one():
    with pytest.warns(rnagpb.Notice, match="no conformers"):
        model = rnagpb.train([KNOTTED])
    assert model.backbone is rnagpb.load_model().backbone
    with pytest.raises(rnagpb.InputError, match="no structure and no conformer"):
        rnagpb.train([rnagpb.Record("bare", "ACGU")])


def test_without_the_extra_the_error_names_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "jax", None)
    done = run("train", tmp_path / "any.dbn", "-o", tmp_path / "model.npz")
    assert done.status == 2 and "rnagpb[training]" in done.err


@pytest.mark.filterwarnings("ignore::rnagpb.Notice")
def test_an_interrupted_run_resumes_to_the_same_model(tmp_path, monkeypatch):
    records, calls, real = structures(32), [], pair_tasks.Solver.__call__
    unbroken = rnagpb.train(records, epochs=2)

    def fragile(self, task):
        calls.append(task)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return real(self, task)

    monkeypatch.setattr(optimiser, "_CHECKPOINT_SECONDS", -1.0)
    monkeypatch.setattr(pair_tasks.Solver, "__call__", fragile)
    with pytest.raises(KeyboardInterrupt):
        rnagpb.train(records, epochs=2, checkpoint=tmp_path)
    assert rnagpb.train(records, epochs=2, checkpoint=tmp_path).id == unbroken.id
    assert len(calls) == 17  # 16 chunks, and the one that was cut off
    with pytest.raises(rnagpb.InputError, match="other data or settings"):
        rnagpb.train(records, epochs=2, seed=1, checkpoint=tmp_path)


@pytest.mark.filterwarnings("ignore::rnagpb.Notice")
def test_workers_and_a_cluster_give_the_same_model():
    from distributed import LocalCluster

    records = structures(20)
    alone = rnagpb.train(records).id
    assert rnagpb.train(records, jobs=2).id == alone
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert rnagpb.train(records, scheduler=cluster.scheduler_address).id == alone
    assert rnagpb.train(records, seed=1).id != alone
