"""Predict: the function behind the command of the same name."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from rnagpb.api.models import FilePath
from rnagpb.api.prediction import Prediction
from rnagpb.inference.evidence import KnownBackbone
from rnagpb.inference.options import Options
from rnagpb.model.model import Model

if TYPE_CHECKING:
    pass

from rnagpb.api.request import AnySequence, _as_record, _ensemble


def predict(
    sequence: AnySequence,
    *,
    decode: str = "mea",
    gamma: float | None = None,
    exact: bool = False,
    solver: str = "auto",
    depth: int | None = None,
    max_span: int | None = None,
    constraint: str | None = None,
    keep_structure: bool = False,
    shape: ArrayLike | FilePath | None = None,
    backbone: KnownBackbone | None = None,
    model: Model | FilePath | None = None,
) -> Prediction:
    """Predict the base pairs, backbone conformers and dihedral angles of one RNA.

    Args:
        sequence: A string, a Biopython Seq or SeqRecord, or a Record from `rnagpb.read_records`.
        decode: "mea" for maximum expected accuracy, or "map" for the single likeliest labeling.
        gamma: For "mea", the weight of a pair against two unpaired bases. The model has a default.
        exact: Do not prune.
        solver: The engine's solver for the decoder's minimisation; see `rnagpb.gpb.SOLVERS`.
        depth: The most pairs that may nest.
        max_span: The most nucleotides that a pair may span. The default is 600 above 5,000 nt; 0 lifts it.
        constraint: A letter per base: "." free, "x" unpaired, "|" paired, "(" and ")" this pair.
        keep_structure: Fix the pairs that a Record, or a SeqRecord's "secondary_structure", gives.
        shape: A reactivity per base, NaN where missing, or a file of them.
        backbone: By position from 0, a conformer, "C2'-endo", "C3'-endo", or a list of alternatives.
        model: A Model or a model file. The default is the shipped one.

    >>> prediction = predict("GGCACUUCGGUGCC")
    >>> prediction.structure
    '(((((....)))))'
    >>> prediction.conformers[6:9]
    ('1z', '2[', '6n')
    """
    options = Options(decode=decode, gamma=gamma, exact=exact, solver=solver, depth=depth, max_span=max_span)
    record = _as_record(sequence, keep_structure)
    evidence = {
        "constraint": constraint,
        "keep_structure": keep_structure,
        "shape": shape,
        "backbone": backbone,
    }
    return Prediction(record, _ensemble(record, options, model, **evidence))
