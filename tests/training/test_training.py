from dataclasses import replace

import numpy as np
import pytest
from rnagpb.model.weights import Weights

import rnagpb
from rnagpb.gpb.learning import losses as learning
from rnagpb.inference.observed import observed_structure
from rnagpb.model.pairs.pairing import Pairing, pairing_shapes
from rnagpb.model.pairs.roles import ROLES
from rnagpb.rna.structure import parse_dot_bracket, to_dot_bracket
from rnagpb.training import conformers, optimiser, pairs
from rnagpb.training.chains import ChainReader
from rnagpb.training.labels import untrained_backbone
from rnagpb.training.settings import Settings
from tests.model.examples import TRNA, hairpins

KNOTTED = rnagpb.Record("knot", "GGGAAGAACCCAACAGAAAAUGGAC", parse_dot_bracket("(((..[..)))..].(...).(..)"))


def assert_gradient(loss, weights, gradient, step, tolerance):
    """Along a random direction within each named array."""
    rng = np.random.default_rng(0)
    for name in weights:
        direction = weights.zeros()
        direction[name][:] = rng.normal(size=direction[name].shape)
        slope = (
            loss(weights.vector + step * direction.vector) - loss(weights.vector - step * direction.vector)
        ) / (2 * step)
        assert gradient @ direction.vector == pytest.approx(slope, rel=tolerance, abs=tolerance), name


def test_what_the_model_cannot_hold_is_hidden():
    structure = observed_structure(KNOTTED)
    assert to_dot_bracket(structure.partners) == "(((.....)))" + "." * 14
    assert np.flatnonzero(structure.free).tolist() == [5, 13, 15, 19, 21, 24]
    broken = replace(KNOTTED, break_before=np.arange(len(KNOTTED)) == 4)
    first, second = pairs._pieces(broken, 0, 1.0)
    assert (len(first.codes), len(second.codes)) == (4, 21)
    assert first.structure.free.tolist() == [True, True, True, False]


def test_the_gradient_of_the_pairs():
    weights = Weights({**pairing_shapes(2, 4), "source": (1, len(ROLES))})
    weights.vector[:] = np.random.default_rng(1).normal(0, 0.1, len(weights.vector))
    piece = pairs._pieces(KNOTTED, 0, 1.0)[0]

    def loss(vector):
        return learning.likelihood_loss(
            pairs._Example(piece, Pairing(Weights(weights.shapes, vector))), vector
        )

    assert_gradient(lambda vector: loss(vector)[0], weights, loss(weights.vector)[1], 1e-6, 1e-5)


def test_the_gradient_of_the_conformers():
    settings = Settings(backbone_context=5, backbone_hidden=6, least_support=1.0)
    chains = [ChainReader(rnagpb.load_model().pairing)((record, 1.0)) for record in hairpins(4)]
    backbone = untrained_backbone(chains, settings)
    weights = Weights(backbone.weights.shapes)
    weights.vector[:] = np.random.default_rng(1).normal(0, 0.3, len(weights.vector))
    suites = conformers.suites_of(chains[0], backbone)
    assert len(backbone.motifs) == 3

    def loss(vector):
        trial = backbone.with_weights(Weights(weights.shapes, vector))
        return conformers.suite_loss(trial, suites, 2, settings, np.random.default_rng(0))

    assert_gradient(lambda vector: loss(vector)[0], weights, loss(weights.vector)[1].vector, 1e-4, 5e-3)


@pytest.mark.parametrize("method", ["ml", "em", "svm"])
def test_each_method_learns_from_nothing(method):
    model = rnagpb.train(hairpins(60), method=method, epochs=12)
    for record in hairpins(5, seed=1):
        prediction = rnagpb.predict(record.sequence, model=model, decode="map" if method == "svm" else "mea")
        assert prediction.structure == to_dot_bracket(record.partners)
        assert prediction.conformers == record.conformers
        assert np.nanmax(abs((prediction.angles - record.angles + 180) % 360 - 180)[1:]) < 20
    assert model.provenance["settings"]["method"] == method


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


def test_an_interrupted_run_resumes_to_the_same_model(tmp_path, monkeypatch):
    records, calls, real = hairpins(40), [], pairs._ChunkLoss.__call__
    unbroken = rnagpb.train(records, epochs=3)

    def fragile(self, task):
        calls.append(task)
        if len(calls) == 11:
            raise KeyboardInterrupt
        return real(self, task)

    monkeypatch.setattr(optimiser, "_CHECKPOINT_SECONDS", -1.0)
    monkeypatch.setattr(pairs._ChunkLoss, "__call__", fragile)
    with pytest.raises(KeyboardInterrupt):
        rnagpb.train(records, epochs=3, checkpoint=tmp_path)
    assert rnagpb.train(records, epochs=3, checkpoint=tmp_path).id == unbroken.id
    assert len(calls) == 16  # 15 chunks, and the one that was cut off
    with pytest.raises(rnagpb.InputError, match="other data or settings"):
        rnagpb.train(records, epochs=3, seed=1, checkpoint=tmp_path)


def test_workers_and_a_cluster_give_the_same_model():
    from distributed import LocalCluster

    records = hairpins(20)
    alone = rnagpb.train(records).id
    assert rnagpb.train(records, jobs=2).id == alone
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert rnagpb.train(records, scheduler=cluster.scheduler_address).id == alone
    assert rnagpb.train(records, seed=1).id != alone
