"""Base pairs and backbone conformers of RNA from one joint model."""

from typing import TYPE_CHECKING

from rnagpb._lazy import lazy_exports
from rnagpb._version import __version__

if TYPE_CHECKING:
    from rnagpb.api import mutate, predict, sample, structure_probability
    from rnagpb.checking import check_backbone
    from rnagpb.errors import InputError, Notice, OptionError
    from rnagpb.geometry.conformers import ANGLES, CONFORMERS
    from rnagpb.io.reading import read_records
    from rnagpb.models import load_model, save_model
    from rnagpb.prediction import Prediction
    from rnagpb.rna.check import BackboneCheck
    from rnagpb.rna.model import Model
    from rnagpb.rna.mutation import MutationScan
    from rnagpb.rna.record import Record
    from rnagpb.rna.training.sets import TrainingSet
    from rnagpb.training import train

__all__ = [
    "ANGLES",
    "CONFORMERS",
    "BackboneCheck",
    "InputError",
    "Model",
    "MutationScan",
    "Notice",
    "OptionError",
    "Prediction",
    "Record",
    "TrainingSet",
    "__version__",
    "check_backbone",
    "load_model",
    "mutate",
    "predict",
    "read_records",
    "sample",
    "save_model",
    "structure_probability",
    "train",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "api": ["mutate", "predict", "sample", "structure_probability"],
        "checking": ["check_backbone"],
        "errors": ["InputError", "Notice", "OptionError"],
        "geometry.conformers": ["ANGLES", "CONFORMERS"],
        "io.reading": ["read_records"],
        "models": ["load_model", "save_model"],
        "prediction": ["Prediction"],
        "rna.check": ["BackboneCheck"],
        "rna.model": ["Model"],
        "rna.mutation": ["MutationScan"],
        "rna.record": ["Record"],
        "rna.training.sets": ["TrainingSet"],
        "training": ["train"],
    },
)
