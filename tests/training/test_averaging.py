import numpy as np

from rnagpb.model.pairs.pairing import Pairing
from rnagpb.training.averaging import averaged
from rnagpb.training.settings import Settings
from rnagpb.training.specs import pair_spec


def test_every_cost_is_the_mean():
    rng = np.random.default_rng(0)
    one, other = (
        Pairing(spec, {name: rng.normal(0, 0.2, shape).astype("f") for name, shape in spec.shapes().items()})
        for spec in (pair_spec(Settings(pair_width=5)), pair_spec(Settings(pair_width=3, support_weight=0)))
    )
    mean, codes = averaged(one, other), rng.integers(0, 5, 30)
    for costs in (lambda p: p.role_costs(codes), lambda p: p.span_costs(codes)[0]):
        np.testing.assert_allclose(costs(mean), (costs(one) + costs(other)) / 2, atol=1e-5)
