"""Check the arguments that count something."""

from numbers import Integral
from typing import Any

from rnagpb.errors import OptionError


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int, or an error that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
