"""A pickle names the module of each class. These stand-ins lead from a class's earlier module to its own."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_HOMES = {
    "rnagpb.prediction": "rnagpb.api.prediction",
    "rnagpb.rna.check": "rnagpb.analysis.check",
    "rnagpb.rna.ensemble": "rnagpb.inference.probabilities",
    "rnagpb.rna.mutation": "rnagpb.analysis.mutation",
    "rnagpb.rna.options": "rnagpb.inference.options",
}


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # tools that inspect every module must not set off the import
            raise AttributeError(name)
        return getattr(import_module(_HOMES[self.__name__]), name)


sys.modules.update({name: _StandIn(name) for name in _HOMES})
