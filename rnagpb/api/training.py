"""Train a model, on this machine or on a cluster."""

import json
import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rnagpb.api.models import FilePath, as_model, load_model
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.io.output import atomic_write
from rnagpb.model.model import Model
from rnagpb.parallel import Pool
from rnagpb.rna.record import Record
from rnagpb.training.run import Run
from rnagpb.training.sets import TrainingSet
from rnagpb.training.settings import Settings


def train(
    data: Sequence[Record] | Sequence[TrainingSet],
    *,
    method: str = "ml",
    epochs: float | None = None,
    seed: int = 0,
    start: Model | FilePath | None = None,
    checkpoint: FilePath | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Model:
    """Fit a model to records that have structures, backbones or both. What they lack is summed over.

    It needs the extra `training`.

    Args:
        data: Records, or a TrainingSet for each source of them.
        method: How pairs are learned: "ml" or "em" for the likelihood, "svm" for the latent structural SVM.
        epochs: Passes over the structures. Conformers get more, in proportion.
        seed: The same data and seed give the same model, with any number of workers.
        start: A model to go on from, such as `rnagpb.load_model()`. The default is to start from nothing.
        checkpoint: A folder in which to save progress, and from which the same call resumes.
        jobs: The number of processes for the gradients.
        scheduler: The address of a Dask cluster for the gradients.
        progress: Whether to show progress bars on standard error.
    """
    require_training_extra()
    from rnagpb.training.fitting import fit_model, has_conformers, has_structures, provenance_of

    for item in data:
        if isinstance(item, InputError):  # what `read_records` yields in place of a bad record
            raise item
    sets = [item for item in data if isinstance(item, TrainingSet)]
    if loose := [item for item in data if isinstance(item, Record)]:
        sets.append(TrainingSet("records", loose))
    if circle := next((record for own in sets for record in own.records if record.circular), None):
        raise InputError(f"{circle.id} is a circle, and training takes only linear RNAs")
    scale = 1.0 if epochs is None else epochs / Settings.pair_epochs
    settings = Settings(
        method=method,
        seed=seed,
        pair_epochs=Settings.pair_epochs * scale,
        backbone_epochs=Settings.backbone_epochs * scale,
    )
    first = None if start is None else as_model(start)
    given = {"structures": any(map(has_structures, sets)), "conformers": any(map(has_conformers, sets))}
    if not any(given.values()):
        raise InputError("the training data hold no structure and no conformer")
    for name in (name for name, present in given.items() if not present and first is None):
        warnings.warn(f"the data hold no {name}, so that part is the shipped model's", Notice, stacklevel=2)
    folder = None if checkpoint is None else claim(Path(checkpoint), provenance_of(sets, settings, first))
    with Pool(jobs=jobs, scheduler=scheduler) as pool:
        return fit_model(sets, settings, first, first or load_model(), Run(folder, progress, pool.map))


def require_training_extra() -> None:
    """Raise an OptionError that says what to install, unless the libraries of training are there."""
    for name in ("jax", "optax"):
        if find_spec(name) is None:
            raise OptionError(f"training needs {name}, which comes with: pip install 'rnagpb[training]'")


def claim(folder: Path, provenance: Mapping[str, Any]) -> Path:
    """Make the checkpoint folder, or check that it was left by the same run."""
    folder.mkdir(parents=True, exist_ok=True)
    marker, run = folder / "run.json", json.dumps(provenance)
    if not marker.exists():
        with atomic_write(marker) as file:
            file.write(run)
    elif marker.read_text(encoding="utf-8") != run:
        raise InputError(
            f"{folder} holds the checkpoints of other data or settings; remove it or name another"
        )
    return folder
