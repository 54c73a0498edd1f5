import numpy as np
import pytest

from rnagpb.model.fast_network import FastNetwork
from rnagpb.model.network import Network


@pytest.mark.parametrize(
    "network", [Network(1), Network(16, (1,)), Network(37, (1, 2, 4)), Network(64, (3, 9))]
)
@pytest.mark.parametrize("length", [1, 5, 6, 7, 40])
def test_it_gives_what_the_plain_network_gives(network, length):
    rng = np.random.default_rng(length)
    parameters = {
        name: rng.normal(0, 0.2, shape).astype(np.float32) for name, shape in network.shapes(11).items()
    }
    for array in parameters.values():
        array[rng.random(len(array)) < 0.3] = 0.0
    parameters["network in"][:, 16:32] = 0.0  # a block without any term
    inputs = rng.normal(size=(length, 11)).astype(np.float32)
    expected = network.run(parameters, inputs)
    np.testing.assert_allclose(FastNetwork(network, parameters).run(inputs), expected, atol=1e-4)
