"""Load and save model files."""

import os
from functools import lru_cache
from pathlib import Path

from rnagpb.errors import InputError
from rnagpb.io.output import atomic_write
from rnagpb.model.model import Model
from rnagpb.model.model_file import model_from_bytes, model_to_bytes

FilePath = str | os.PathLike[str]
SHIPPED_MODEL = Path(__file__).parents[1] / "model.npz"


def load_model(path: FilePath | None = None) -> Model:
    """The model in a file from `rnagpb train`, or the shipped one. An unchanged file is read only once."""
    path = os.fspath(SHIPPED_MODEL if path is None else path)
    try:
        status = os.stat(path)
        return _read(path, status.st_ino, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model file: {error.strerror}") from None


@lru_cache(maxsize=4)
def _read(path: str, *version: int) -> Model:
    return model_from_bytes(Path(path).read_bytes(), path)


def save_model(model: Model, path: FilePath) -> None:
    """Write a model file, whole or not at all."""
    with atomic_write(path, binary=True) as file:
        file.write(model_to_bytes(model))


def as_model(model: Model | FilePath | None) -> Model:
    return model if isinstance(model, Model) else load_model(model)
