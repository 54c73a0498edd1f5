"""Adam over numbered steps, with a progress bar and checkpoints. This needs the extra `training`."""

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import optax
from tqdm import tqdm

from rnagpb.model.features import Singles
from rnagpb.model.network import Array, Parameters, Shapes, Thinning
from rnagpb.training.run import Run

# Given the parameters and the number of a step: the loss of that step's batch, and its gradient.
BatchLoss = Callable[[Parameters, int], tuple[float, Parameters]]

_ADAM = optax.scale_by_adam(b1=0.9, b2=0.995)
_WARM_UP = 0.02  # the share of the steps in which the rate rises; it then falls to zero
_CHECKPOINT_SECONDS = 20.0


class Descent(NamedTuple):
    """Where each named array starts, how fast it moves, and how hard it is pulled towards `centre`."""

    start: Parameters
    centre: Parameters
    rate: dict[str, float]
    penalty: dict[str, float]  # on half of the squared distance


@jax.jit
def _update(state: Any, gradient: Parameters, descent: Descent, pace: float) -> Any:
    parameters, moments = state
    pulled = {k: gradient[k] + descent.penalty[k] * (parameters[k] - descent.centre[k]) for k in parameters}
    direction, moments = _ADAM.update(pulled, moments)
    return {k: parameters[k] - pace * descent.rate[k] * direction[k] for k in parameters}, moments


def minimise(stage: str, loss: BatchLoss, descent: Descent, steps: int, run: Run) -> dict[str, Singles]:
    """If each batch depends only on its step's number, a resumed run repeats an unbroken one."""
    descent = jax.device_put(descent)
    state, done, file = (descent.start, _ADAM.init(descent.start)), 0, run.file(f"{stage} steps")
    if file and file.exists():
        with np.load(file) as saved:
            leaves = [saved[f"arr_{k}"] for k in range(len(saved) - 1)]
            state, done = jax.tree.unflatten(jax.tree.structure(state), leaves), int(saved["done"])
    saved_at, recent = time.monotonic(), None
    with tqdm(total=steps, initial=done, desc=stage, unit="batch", disable=not run.progress) as bar:
        for step in range(done, steps):
            value, gradient = loss(state[0], step)
            state = _update(state, gradient, descent, min((step + 1) / (_WARM_UP * steps), 1 - step / steps))
            recent = float(value) if recent is None else 0.98 * recent + 0.02 * float(value)
            bar.set_postfix_str(f"loss {recent:.3f}", refresh=False)
            bar.update()
            if file and (step + 1 == steps or time.monotonic() > saved_at + _CHECKPOINT_SECONDS):
                np.savez(file.with_suffix(".part.npz"), *jax.tree.leaves(state), done=step + 1)
                os.replace(file.with_suffix(".part.npz"), file)
                saved_at = time.monotonic()
    return {name: np.array(state[0][name]) for name in descent.start}


def initial_parameters(
    shapes: Shapes, random: tuple[str, ...], rng: np.random.Generator
) -> dict[str, Singles]:
    """Zeros, except for the matrices whose names start with one of `random`."""
    return {
        name: (rng.normal(0.0, max(shape[0], 1) ** -0.5, shape) * name.startswith(random)).astype(np.float32)
        for name, shape in shapes.items()
    }


def draw_noise(layers: int, positions: int, width: int, rng: np.random.Generator) -> Array:
    """A random byte for each unit, for `dropout`. NumPy draws them much faster than JAX does."""
    return np.frombuffer(rng.bytes(layers * positions * width), np.uint8).reshape(layers, positions, width)


def dropout(noise: Array, rate: float, present: Array) -> Thinning:
    """Drop this share of the units, and all of those between sequences, where `present` is 0."""
    least = round(256 * rate)
    return lambda layer, units: units * (noise[layer] >= least) * (present[:, None] * 256 / (256 - least))
