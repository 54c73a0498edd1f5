import numpy as np
import pytest

import rnagpb
from rnagpb.model.probing import Probing
from rnagpb.rna.reactivities import normalised
from rnagpb.rna.sequence import encode
from rnagpb.training.probing import Profile, fit_probing
from rnagpb.training.run import Run
from tests.model.examples import CLOVERLEAF, TRNA, hairpins

PROFILE = np.random.default_rng(0).exponential(np.where(np.array(list(CLOVERLEAF)) == ".", 0.6, 0.08))


@pytest.mark.parametrize("scale", [100, 0.03])
def test_a_profile_on_another_scale_gives_the_same_structure(scale):
    with pytest.warns(rnagpb.Notice, match="not normalised"):
        scaled = rnagpb.predict(TRNA, shape=scale * PROFILE)
    assert scaled.structure == rnagpb.predict(TRNA, shape=PROFILE).structure
    np.testing.assert_array_equal(normalised(scale * PROFILE, "no", TRNA), scale * PROFILE)
    np.testing.assert_allclose(normalised(scale * PROFILE, "yes", TRNA), normalised(PROFILE, "yes", TRNA))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [PROFILE, np.full(76, 0.02), np.full(76, np.nan), np.zeros(76), np.r_[np.full(73, 0.03), 1, 1, 1]],
)
def test_what_may_be_normalised_is_left_alone(values):
    np.testing.assert_array_equal(normalised(values, "auto", TRNA), values)


def test_costs_follow_their_curves():
    probing = Probing(np.array([0.0, 3.0]), {"SHAPE": np.arange(10.0).reshape(5, 2)})
    costs = probing.costs(encode("ACGUA"), np.array([1.0, -2.0, 50.0, np.nan, 0.0]), "1M7")
    np.testing.assert_allclose(costs, [0.5, 2.0, 5.0, 0.0, 0.0])


def test_a_background_is_taken_out_and_a_high_reactivity_is_not():
    probing = Probing(np.array([0.0, 3.0]), {"SHAPE": np.tile([-1.0, 1.0], (5, 1))}, centre=0.25, tail=2.0)
    codes = encode("A" * 990)
    for background in (0.0, 0.5):
        assert probing.costs(codes, np.full(990, background), None).mean() == pytest.approx(0.25, abs=0.02)
    high = probing.costs(codes, np.full(990, 2.8), None)
    assert high.mean() == pytest.approx(0.25 + 2.0 * np.log(2.0), abs=0.02)


def test_dms_says_little_about_g_and_u():
    costs = rnagpb.load_model().probing_costs(encode("ACGU" * 2), np.repeat([0.02, 1.5], 4), "DMS")
    rise = costs[4:] - costs[:4]
    assert rise[:2].min() > 0.8 and abs(rise[2:]).max() < 0.4 * rise[:2].min()


def test_a_likelihood_is_learned_for_each_base():
    rng, profiles = np.random.default_rng(0), []
    for record in hairpins(150):
        codes = encode(record.sequence)
        reactive = (record.partners < 0) & (codes == 0)
        profiles.append(Profile(codes, rng.exponential(np.where(reactive, 1.0, 0.1)), "1M7"))
    curves = fit_probing(rnagpb.load_model().pairing, profiles, 1.0, Run()).curves["1M7"]
    rise = curves[:, -3] - curves[:, 1]
    assert rise[0] > 2.0 and rise[1] < 0.7
