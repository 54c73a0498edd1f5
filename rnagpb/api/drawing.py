"""Whether a picture or a report shows what a record holds, or a prediction for it."""

from collections.abc import Mapping
from typing import Any

from rnagpb.errors import OptionError

_DESCRIBING = ("first_residue", "circular", "region")  # these apply to a given structure too


def needs_prediction(is_given: bool, predict: bool, keywords: Mapping[str, Any]) -> bool:
    """It does if the record lacks what is to be shown, or if `predict` or `keep_structure` asks for one.

    Otherwise any of the ensemble's `keywords` that only a prediction can use is refused.
    """
    if predict or keywords.get("keep_structure") or not is_given:
        return True
    for name, value in keywords.items():
        if value is not None and value is not False and name not in _DESCRIBING:
            flag = name.replace("_", "-")
            raise OptionError(f"--{flag} cannot apply to a structure that the file gives; add --predict")
    return False
