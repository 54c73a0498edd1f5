"""Predict, sample and mutate: the functions behind the commands of the same names."""

import math
import os
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rnagpb.errors import InputError, OptionError
from rnagpb.models import FilePath, as_model
from rnagpb.prediction import Prediction
from rnagpb.rna.constraint import representable
from rnagpb.rna.decode import partners_in
from rnagpb.rna.ensemble import Ensemble
from rnagpb.rna.evidence import KnownBackbone, gather_evidence
from rnagpb.rna.fold import conformer_names
from rnagpb.rna.model import Model
from rnagpb.rna.mutation import MutationScan, scan_mutations
from rnagpb.rna.options import Options
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import clean_sequence
from rnagpb.rna.structure import parse_dot_bracket

if TYPE_CHECKING:
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

AnySequence: TypeAlias = "str | Seq | SeqRecord | Record"


class EnsembleKeywords(TypedDict, total=False):
    """The keywords of `predict` that say which ensemble is meant."""

    depth: int | None
    max_span: int | None
    constraint: str | None
    keep_structure: bool
    shape: ArrayLike | FilePath | None
    backbone: KnownBackbone | None
    model: Model | FilePath | None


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


def sample(
    sequence: AnySequence, n: int = 1, *, seed: int | None = None, **keywords: Unpack[EnsembleKeywords]
) -> list[Record]:
    """Draw `n` structures, each with its conformers, exactly and independently. A seed repeats them.

    >>> [draw.structure for draw in sample("GAAAAAAAC", 2, seed=1, constraint="(.......)")]
    ['(.......)', '(.......)']
    """
    for name, value in (("n", n), ("seed", 0 if seed is None else seed)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
            raise OptionError(f"{name} must be a whole number, 0 or more, not {value!r}")
    record, ensemble = _prepare(sequence, keywords)
    rng, draws = np.random.default_rng(seed), []
    for solution in ensemble.sample(n, rng):
        conformers = ensemble.model.joint.conformers_in(
            solution, ensemble.codes, ensemble.evidence.likelihood, rng
        )
        draws.append(
            Record(
                record.id,
                record.sequence,
                partners_in(solution),
                record.description,
                conformer_names(conformers),
            )
        )
    return draws


def structure_probability(
    sequence: AnySequence, structure: str, *, log: bool = False, **keywords: Unpack[EnsembleKeywords]
) -> float:
    """The probability of exactly this dot-bracket structure, or with `log` its natural logarithm.

    It is 0 for a structure that the model cannot hold, such as one with a pseudoknot.

    >>> structure_probability("AAAAAA", "......")
    1.0
    """
    record, ensemble = _prepare(sequence, keywords)
    partners = parse_dot_bracket(structure)
    if len(partners) != len(record):
        raise InputError(f"the structure has {len(partners)} positions and the sequence has {len(record)}")
    possible = np.array_equal(partners, representable(ensemble.codes, partners))
    value = ensemble.log_probability(partners) if possible else -math.inf
    return value if log else math.exp(value)


def mutate(
    sequence: AnySequence, *, exact: bool = False, **keywords: Unpack[EnsembleKeywords]
) -> MutationScan:
    """For each point mutation, how far the pair and the conformer probabilities move.

    >>> mutate("GGCACUUCGGUGCC").pair_shift.shape
    (14, 4)
    """
    record, wild = _prepare(sequence, keywords, exact)
    return scan_mutations(
        record.sequence,
        lambda mutant: Ensemble(mutant, wild.model, wild.options, wild.evidence, wild.max_span),
    )


def _as_record(sequence: Any, with_structure: bool) -> Record:
    if isinstance(sequence, InputError):  # what `read_records` yields in place of a bad record
        raise sequence
    if isinstance(sequence, Record):
        clean = clean_sequence(sequence.sequence)
        if with_structure and sequence.partners is not None and len(sequence.partners) != len(clean):
            raise InputError(
                f"the structure has {len(sequence.partners)} positions and the sequence has {len(clean)}"
            )
        return sequence if clean == sequence.sequence else replace(sequence, sequence=clean)
    if isinstance(sequence, str):
        return Record("sequence", clean_sequence(sequence))

    from Bio.Seq import MutableSeq, Seq
    from Bio.SeqRecord import SeqRecord

    if isinstance(sequence, Seq | MutableSeq):
        return _as_record(str(sequence), with_structure)
    if not isinstance(sequence, SeqRecord):
        raise TypeError(f"a sequence must be a str, Seq, SeqRecord or Record, not {type(sequence).__name__}")
    structure = sequence.letter_annotations.get("secondary_structure") if with_structure else None
    partners = None if structure is None else parse_dot_bracket("".join(structure))
    name = str(sequence.id)
    description = sequence.description.removeprefix(name).strip().replace("<unknown description>", "")
    return _as_record(Record(name, str(sequence.seq), partners, description), with_structure)


def _ensemble(
    record: Record, options: Options, model: Model | FilePath | None = None, **evidence: Any
) -> Ensemble:
    if isinstance(evidence.get("shape"), str | os.PathLike):
        from rnagpb.io.reactivities import read_reactivities

        evidence["shape"] = read_reactivities(evidence["shape"], record.sequence)
    max_span = options.span_limit(len(record))
    return Ensemble(
        record.sequence, as_model(model), options, gather_evidence(record, max_span, **evidence), max_span
    )


def _prepare(
    sequence: AnySequence, keywords: EnsembleKeywords, exact: bool = False
) -> tuple[Record, Ensemble]:
    rest: dict[str, Any] = dict(keywords)
    if unknown := rest.keys() - EnsembleKeywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    options = Options(exact=exact, depth=rest.pop("depth", None), max_span=rest.pop("max_span", None))
    record = _as_record(sequence, rest.get("keep_structure", False))
    return record, _ensemble(record, options, **rest)
