"""Adam over shuffled minibatches, with a progress bar and checkpoints."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

Vector = NDArray[np.floating]
# Given the weights, the numbers of some examples and a seed: their mean loss and its gradient.
BatchLoss = Callable[[Vector, NDArray[np.int64], int], tuple[float, Vector]]

_FIRST_DECAY, _SECOND_DECAY = 0.9, 0.995
_CHECKPOINT_SECONDS = 20.0


class Schedule(NamedTuple):
    examples: int
    epochs: float
    batch: int
    rate: float | Vector  # falls linearly to zero
    seed: int


@dataclass(frozen=True)
class Run:
    """How a run is resumed, watched and spread out. None of it changes its result."""

    checkpoint: Path | None = None  # a folder
    progress: bool = False
    mapper: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map  # may use other processes

    def file(self, stage: str) -> Path | None:
        return self.checkpoint and self.checkpoint / f"{stage.replace(', round ', '-')}.npz"


def minimise(stage: str, loss: BatchLoss, start: Vector, schedule: Schedule, run: Run) -> Vector:
    """Each batch depends only on the seed and its number, so a resumed run repeats an unbroken one."""
    per_epoch = -(-schedule.examples // schedule.batch)
    steps = max(round(per_epoch * schedule.epochs), 1)
    state, done, file = np.stack([start, np.zeros_like(start), np.zeros_like(start)]), 0, run.file(stage)
    if file and file.exists():
        with np.load(file) as saved:
            state, done = saved["state"], int(saved["done"])
    weights, mean, square = state
    saved_at, recent_loss, order, epoch = time.monotonic(), None, np.empty(0, dtype=np.int64), -1
    with tqdm(
        total=steps, initial=done, desc=stage, unit="batch", mininterval=0.5, disable=not run.progress
    ) as bar:
        for step in range(done, steps):
            if step // per_epoch != epoch:
                epoch = step // per_epoch
                order = np.random.default_rng([schedule.seed, epoch]).permutation(schedule.examples)
            first = step % per_epoch * schedule.batch
            value, gradient = loss(
                weights, order[first : first + schedule.batch], schedule.seed * steps + step
            )
            mean += (1 - _FIRST_DECAY) * (gradient - mean)
            square += (1 - _SECOND_DECAY) * (gradient * gradient - square)
            unbiased = (1 - _SECOND_DECAY ** (step + 1)) ** 0.5 / (1 - _FIRST_DECAY ** (step + 1))
            weights -= (1 - step / steps) * unbiased * schedule.rate * mean / (np.sqrt(square) + 1e-8)
            recent_loss = value if recent_loss is None else 0.98 * recent_loss + 0.02 * value
            bar.set_postfix_str(f"loss {recent_loss:.3f}", refresh=False)
            bar.update()
            if file and (step + 1 == steps or time.monotonic() > saved_at + _CHECKPOINT_SECONDS):
                np.savez(file.with_suffix(".part.npz"), state=state, done=step + 1)
                os.replace(file.with_suffix(".part.npz"), file)
                saved_at = time.monotonic()
    return weights.copy()
