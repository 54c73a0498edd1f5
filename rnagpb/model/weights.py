"""Named arrays that are views of one vector, which is what an optimiser wants."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Shapes = Mapping[str, tuple[int, ...]]


class Weights(dict[str, NDArray[Any]]):
    """Arrays by name. Change them in place, so that `vector` changes too."""

    def __init__(self, shapes: Shapes, vector: NDArray[Any] | None = None) -> None:
        self.shapes = dict(shapes)
        self.vector: NDArray[Any] = (
            np.zeros(sum(map(math.prod, shapes.values()))) if vector is None else vector
        )
        start = 0
        for name, shape in shapes.items():
            self[name] = self.vector[start : start + math.prod(shape)].reshape(shape)
            start += math.prod(shape)

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]]) -> "Weights":
        """Copy `arrays` into one vector."""
        shapes = {name: array.shape for name, array in arrays.items()}
        return cls(shapes, np.concatenate([array.ravel() for array in arrays.values()]))

    def zeros(self) -> "Weights":
        return Weights(self.shapes, np.zeros_like(self.vector))

    def __reduce__(self) -> tuple[type, tuple[Shapes, NDArray[Any]]]:
        return Weights, (self.shapes, self.vector)  # the default would copy the views apart
