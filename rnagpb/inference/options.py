"""How to predict. Checking these imports nothing slow."""

import warnings
from dataclasses import dataclass
from numbers import Integral, Real

from rnagpb.errors import Notice, OptionError
from rnagpb.gpb.solve import SOLVERS

LONG_SEQUENCE = 5000
DEFAULT_SPAN = 600
ANGLE_MODES = ("expected", "conformer")
_LARGEST_GAMMA = 1e100  # so that the gains of all pairs add up to a finite number


def as_flag(name: str, value: object) -> bool:
    """Python would take the text "no" as true."""
    if value is not None and (isinstance(value, str) or value not in (True, False)):
        raise OptionError(f"{name} must be True or False, not {value!r}")
    return bool(value)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `rnagpb.predict` that are neither evidence nor the model."""

    decode: str = "mea"
    gamma: float | None = None
    exact: bool = False
    solver: str = "auto"
    depth: int | None = None
    max_span: int | None = None
    pseudoknots: bool = False
    no_lone_pairs: bool = False
    angles: str = "expected"

    def __post_init__(self) -> None:
        if self.decode not in ("mea", "map"):
            raise OptionError(f"decode must be mea or map, not {self.decode!r}")
        if self.angles not in ANGLE_MODES:
            raise OptionError(f"angles must be expected or conformer, not {self.angles!r}")
        for name in ("exact", "pseudoknots", "no_lone_pairs"):
            object.__setattr__(self, name, as_flag(name, getattr(self, name)))
        if self.gamma is not None:
            if self.decode == "map":
                raise OptionError("gamma cannot apply to the decoder map; it weighs pairs for mea")
            if not isinstance(self.gamma, Real) or not 0.0 < self.gamma <= _LARGEST_GAMMA:
                raise OptionError(f"gamma must be above 0 and at most {_LARGEST_GAMMA:g}, not {self.gamma!r}")
            object.__setattr__(self, "gamma", float(self.gamma))
        for name in ("depth", "max_span"):
            if (value := getattr(self, name)) is not None:
                if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
                    raise OptionError(f"{name} must be a whole number, 0 or more, not {value!r}")
                object.__setattr__(self, name, int(value))
        if self.solver not in SOLVERS:
            raise OptionError(f"solver must be one of {', '.join(SOLVERS)}, not {self.solver!r}")
        if self.solver == "layered" and self.depth is None:
            raise OptionError("the solver layered needs a depth")
        if self.solver == "single-source" and self.depth != 1:
            raise OptionError("the solver single-source needs a depth of 1")
        if self.solver == "linear":
            raise OptionError("the solver linear cannot apply to RNA: a pair's cost depends on both ends")

    def span_limit(self, length: int) -> int:
        """The most nucleotides that a pair may span, with a notice where the default limits it."""
        if self.max_span is None and length > LONG_SEQUENCE:
            warnings.warn(
                f"above {LONG_SEQUENCE:,} nt, pairs span at most {DEFAULT_SPAN} nt; "
                "--max-span 0 lifts the limit",
                Notice,
                stacklevel=2,
            )
            return DEFAULT_SPAN
        return min(self.max_span or length, length)
