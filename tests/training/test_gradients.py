"""The gradients that the engine gives, and the networks that training runs, against those of prediction."""

from dataclasses import replace

import numpy as np
import pytest

import rnagpb
from rnagpb.inference.observed import observed_structure
from rnagpb.model.backbone.vocabulary import TOKEN_PUCKERS
from rnagpb.model.pairs.roles import FAMILY_OF
from rnagpb.rna.sequence import encode
from rnagpb.training import conformers, lessons, pairs
from rnagpb.training.chains import ChainReader
from rnagpb.training.pair_tasks import Example, draw_counts
from rnagpb.training.residues import residues_of
from rnagpb.training.settings import Settings
from tests.model.examples import TRNA, hairpins

(RECORD,) = hairpins(1)


@pytest.mark.parametrize(
    "lesson",
    [
        lessons.KnownStructure(observed_structure(RECORD)),
        lessons.ProbedBases(np.append(np.nan, np.random.default_rng(0).random(len(RECORD) - 1))),
        lessons.KnownEnsemble(RECORD.partners, 3.0),
    ],
)
def test_a_lessons_slope_is_that_of_its_loss(lesson):
    problem, rng = rnagpb.load_model().pairing.problem(encode(RECORD.sequence)), np.random.default_rng(1)
    slope = lesson.slope(problem, Settings(), None)
    for name in ("label", "span_values"):
        costs = getattr(problem.costs, name)
        step = 1e-3 * rng.normal(size=costs.shape)
        up, down = (
            lesson.slope(problem.with_costs(**{name: costs + s}), Settings(), None) for s in (step, -step)
        )
        assert np.vdot(getattr(slope, name), step) == pytest.approx((up.loss - down.loss) / 2, rel=0.05)


def test_training_has_the_role_costs_of_prediction():
    pairing, rng = rnagpb.load_model().pairing, np.random.default_rng(0)
    examples = [Example(encode(sequence), None, 1.0) for sequence in (TRNA, "GGNAC", RECORD.sequence)]
    batch, places = pairs._pack(examples, pairing.spec, np.ones(1), rng)
    parameters = {**pairing.parameters, "source": np.zeros((1, len(FAMILY_OF)), np.float32)}
    label = np.asarray(pairs._costs(parameters, batch, pairing.spec, 0.0)[0])
    for example, place in zip(examples, places, strict=True):
        np.testing.assert_allclose(label[place], pairing.role_costs(example.codes), atol=1e-4)


def test_training_has_the_conformers_of_prediction():
    model = rnagpb.load_model()
    backbone, chain = model.backbone, ChainReader(model.pairing)((replace(RECORD, angles=None), 1.0, ""))
    rows = residues_of(chain, chain.known, chain.known, backbone, backbone.memory.matches(chain.codes))
    noise, labels = [np.zeros((9, 1, 1), np.uint8)] * 3, conformers._Labels.of(backbone)
    loss = conformers._loss_and_gradient(backbone.parameters, rows, noise, labels, backbone.spec, 0.0)[0]

    _, position, role, weight = backbone.read(chain.codes, chain.known).entries(chain.known > 0.5)
    weight *= backbone.factors[rows.situation[position, rows.role_weight.argmax(axis=1)]]
    token = backbone.vocabulary.token_of[chain.codes, FAMILY_OF[role], chain.conformers]
    likelihood = weight[position, token] / weight.sum(axis=1)
    likelihood[0] = weight[0, TOKEN_PUCKERS[:, 1] == chain.puckers[0]].sum() / weight[0].sum()
    assert float(loss) == pytest.approx(-rows.weight @ np.log(likelihood), rel=5e-3)


def test_examples_are_drawn_as_often_as_expected():
    expected = np.array([0.25, 2.5, 0.0, 1.0])
    counts = np.array(
        [np.bincount(draw_counts(expected, np.random.default_rng(k)), minlength=4) for k in range(200)]
    )
    assert (abs(counts - expected) < 1).all()
    np.testing.assert_allclose(counts.mean(axis=0), expected, atol=0.1)
