"""A small convolutional network along the sequence. The pairs have one, and so has the backbone.

Functions that take `xp` are written for jax.numpy, which trains, and for NumPy, which is the reference of
fast_network.py.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

Array = Any  # of NumPy or of JAX
Parameters = Mapping[str, Array]  # the learned arrays of one part of a model, by name
Shapes = dict[str, tuple[int, ...]]
Thinning = Callable[[int, Array], Array]  # given a layer's number and its output: what training keeps of it


class Network(NamedTuple):
    """A dense layer of `width` units, then a residual convolution over three positions for each dilation."""

    width: int
    dilations: tuple[int, ...] = ()

    def shapes(self, inputs: int) -> Shapes:
        shapes: Shapes = {"network in": (inputs, self.width), "network bias": (self.width,)}
        for layer in range(1, len(self.dilations) + 1):
            shapes[f"network layer {layer}"] = (3 * self.width, self.width)
            shapes[f"network bias {layer}"] = (self.width,)
        return shapes

    def run(self, parameters: Parameters, inputs: Array, xp: Any = np, thin: Thinning | None = None) -> Array:
        """n x `width`, from n rows of `inputs`."""
        units = xp.maximum(inputs @ parameters["network in"] + parameters["network bias"], 0.0)
        if thin:
            units = thin(0, units)
        for layer, dilation in enumerate(self.dilations, start=1):
            margin = xp.zeros((dilation, self.width), dtype=units.dtype)
            padded = xp.concatenate([margin, units, margin])
            seen = xp.concatenate([padded[: len(units)], units, padded[2 * dilation :]], axis=1)
            summed = seen @ parameters[f"network layer {layer}"] + parameters[f"network bias {layer}"]
            added = xp.maximum(summed, 0.0)
            units = units + (thin(layer, added) if thin else added)
        return units
