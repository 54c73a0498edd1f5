"""How a training run is resumed, watched and spread out. None of it changes the result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    checkpoint: Path | None = None  # a folder
    progress: bool = False
    mapper: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = map  # may use other processes

    def file(self, stage: str) -> Path | None:
        """Where a stage keeps its progress."""
        return self.checkpoint and self.checkpoint / f"{stage.replace(',', '').replace(' ', '-')}.npz"
