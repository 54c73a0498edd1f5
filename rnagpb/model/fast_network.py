"""What `Network.run` computes, as one kernel. It copies nothing, and skips blocks of weights that are zero.

A mean of two networks has half of its weights zero, and on a short RNA NumPy mostly pays for its calls.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle, inlined, loose_kernel
from rnagpb.gpb._native.vectors import TILE, SumProduct, load_row, plus, splat_row, store, times
from rnagpb.gpb.schema import Ints
from rnagpb.model.features import Singles
from rnagpb.model.network import Network, Parameters

_AT_ONCE = 6  # positions, whose sums fill the registers of AVX2


@bundle
class _Layers(NamedTuple):
    """A *block* is `TILE` neighbouring outputs of a layer. A *term* is an input with its weights there."""

    starts: Ints  # layers x (blocks + 1): where each block's terms begin
    offset: NDArray[np.uint32]  # of each term's input, from the row that lies `margin` positions back
    weights: Singles  # `TILE` for each term
    bias: Singles  # layers x outputs, flat
    margin: int


class FastNetwork:
    def __init__(self, network: Network, parameters: Parameters) -> None:
        self.width, padded = network.width, TILE * -(-network.width // TILE)
        margin, numbers = max(network.dilations, default=0), range(1, len(network.dilations) + 1)
        matrices = [parameters["network in"], *(parameters[f"network layer {k}"] for k in numbers)]
        biases = [parameters["network bias"], *(parameters[f"network bias {k}"] for k in numbers)]
        reads = [np.arange(len(matrices[0]))] + [
            (padded * (margin + dilation * np.arange(-1, 2))[:, None] + np.arange(self.width)).ravel()
            for dilation in network.dilations
        ]
        starts, offsets, weights = np.zeros((len(matrices), padded // TILE + 1), dtype=np.int64), [], []
        for layer, matrix in enumerate(matrices):
            starts[layer, 0] = starts[layer - 1, -1]
            matrix = np.pad(matrix, ((0, 0), (0, padded - self.width)))
            for block in range(padded // TILE):
                own = matrix[:, TILE * block : TILE * (block + 1)]
                used = own.any(axis=1)
                offsets += reads[layer][used].tolist()
                weights += own[used].ravel().tolist()
                starts[layer, block + 1] = len(offsets)
        bias = np.pad(biases, ((0, 0), (0, padded - self.width))).ravel().astype(np.float32)
        self._layers = _Layers(
            starts, np.array(offsets, np.uint32), np.array(weights, np.float32), bias, margin
        )

    def run(self, inputs: Singles) -> Singles:
        """n x width."""
        n, margin = len(inputs), self._layers.margin
        padded = TILE * (self._layers.starts.shape[1] - 1)
        units, summed = np.zeros((n + 2 * margin, padded), np.float32), np.empty(n * padded, np.float32)
        _run(SumProduct(), self._layers, np.ascontiguousarray(inputs, np.float32), summed, units)
        return units[margin : margin + n, : self.width]


@inlined
def _sum_layer(
    ring: SumProduct, layers: _Layers, layer: int, count: int, source: Singles, stride: int, summed: Singles
) -> None:
    """The weighted sums of `count` positions, whose rows of `source` lie `stride` apart."""
    blocks, last = layers.starts.shape[1] - 1, count - 1
    for first in range(0, count, _AT_ONCE):
        # Beyond the end, the last position is summed again.
        i, j, k = first, min(first + 1, last), min(first + 2, last)
        p, q, r = min(first + 3, last), min(first + 4, last), min(first + 5, last)
        at_i, at_j, at_k = source[i * stride :], source[j * stride :], source[k * stride :]
        at_p, at_q, at_r = source[p * stride :], source[q * stride :], source[r * stride :]
        for block in range(blocks):
            of_i = of_j = of_k = of_p = of_q = of_r = load_row(layers.bias, TILE * (blocks * layer + block))
            for term in range(
                np.uint64(layers.starts[layer, block]), np.uint64(layers.starts[layer, block + 1])
            ):
                weights, offset = load_row(layers.weights, TILE * np.int64(term)), layers.offset[term]
                of_i = plus(ring, of_i, times(ring, weights, splat_row(at_i[offset])))
                of_j = plus(ring, of_j, times(ring, weights, splat_row(at_j[offset])))
                of_k = plus(ring, of_k, times(ring, weights, splat_row(at_k[offset])))
                of_p = plus(ring, of_p, times(ring, weights, splat_row(at_p[offset])))
                of_q = plus(ring, of_q, times(ring, weights, splat_row(at_q[offset])))
                of_r = plus(ring, of_r, times(ring, weights, splat_row(at_r[offset])))
            store(summed, TILE * (blocks * i + block), of_i)
            store(summed, TILE * (blocks * j + block), of_j)
            store(summed, TILE * (blocks * k + block), of_k)
            store(summed, TILE * (blocks * p + block), of_p)
            store(summed, TILE * (blocks * q + block), of_q)
            store(summed, TILE * (blocks * r + block), of_r)


@loose_kernel
def _run(ring: SumProduct, layers: _Layers, inputs: Singles, summed: Singles, units: Singles) -> None:
    width = units.shape[1]
    for layer in range(len(layers.starts)):
        source = units if layer else inputs
        _sum_layer(ring, layers, layer, len(inputs), source.reshape(-1), source.shape[1], summed)
        for i in range(len(inputs)):
            own, added = units[layers.margin + i], summed[width * i :]
            for unit in range(width):
                own[unit] += added[unit] if added[unit] > 0 else np.float32(0)
