"""Load and save model files."""

import os

from rnagpb.io.output import atomic_write
from rnagpb.model.model import Model
from rnagpb.model.model_file import SHIPPED_MODEL, model_to_bytes, read_model

FilePath = str | os.PathLike[str]


def load_model(path: FilePath | None = None) -> Model:
    """The model in a file from `rnagpb train`, or the shipped one. An unchanged file is read only once."""
    return read_model(SHIPPED_MODEL if path is None else path)


def save_model(model: Model, path: FilePath) -> None:
    """Write a model file, whole or not at all."""
    with atomic_write(path, binary=True) as file:
        file.write(model_to_bytes(model))


def as_model(model: Model | FilePath | None) -> Model:
    return model if isinstance(model, Model) else load_model(model)
