"""Predict: the functions behind the command of the same name."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from rnagpb.api.counts import whole_number
from rnagpb.api.grouping import predicted_in_groups
from rnagpb.api.models import FilePath
from rnagpb.api.prediction import Prediction
from rnagpb.api.request import AnySequence, as_record, checked_options, prepare
from rnagpb.api.sources import Sources
from rnagpb.errors import InputError
from rnagpb.gpb.errors import ProblemError
from rnagpb.inference.evidence import KnownBackbone
from rnagpb.inference.limits import Helices
from rnagpb.model.model import Model
from rnagpb.rna.alignment import Alignment, Homologues
from rnagpb.rna.numbering import Positions, Region
from rnagpb.rna.record import Record

_DECODING = ("decode", "gamma", "exact", "solver", "angles")
_Task = tuple[Record, dict[str, Any]] | InputError  # a record with its share of the evidence


def predict(
    sequence: AnySequence,
    *,
    decode: str = "mea",
    gamma: float | None = None,
    exact: bool = False,
    solver: str = "auto",
    angles: str = "expected",
    depth: int | None = None,
    max_span: int | None = None,
    circular: bool = False,
    pseudoknots: bool = False,
    no_lone_pairs: bool = False,
    first_residue: int | None = None,
    region: Region | None = None,
    constraint: str | None = None,
    input_constraints: bool = False,
    keep_structure: bool = False,
    unpaired: Positions | None = None,
    paired: Positions | None = None,
    helix: Helices | None = None,
    shape: ArrayLike | FilePath | None = None,
    dms: ArrayLike | FilePath | None = None,
    reagent: str | None = None,
    normalise: str = "auto",
    backbone: KnownBackbone | None = None,
    alignment: Alignment | Homologues | FilePath | None = None,
    model: Model | FilePath | None = None,
    jobs: int = 1,
) -> Prediction:
    """Predict the base pairs, backbone conformers and dihedral angles of one RNA.

    A position given as text is in the user's numbers, as on the command line. One given as a whole number
    counts from 0 in the whole record.

    Args:
        sequence: A string, a Biopython Seq or SeqRecord, or a Record from `rnagpb.read_records`.
            `&` joins two strands.
        decode: "mea" for maximum expected accuracy, or "map" for the single likeliest labeling.
        gamma: For "mea", the weight of a pair against two unpaired bases. The model has a default.
        exact: Get the conformers' probabilities from the whole problem, which is slower.
        solver: The engine's solver for the decoder's minimisation; see `rnagpb.gpb.SOLVERS`.
        angles: "expected" for those of least expected error, or "conformer" for the conformers' own.
        depth: The most pairs that may nest.
        max_span: The most nucleotides that a pair may span. The default is 600 above 5,000 nt; 0 lifts it.
        circular: The last base is joined to the first.
        pseudoknots: Helices may cross.
        no_lone_pairs: Every pair is stacked on another.
        first_residue: The number of the first base.
        region: Fold only this part, which keeps its numbers: "10-80", or (start, stop) as in a slice.
        constraint: A letter per base: "." free, "x" unpaired, "|" paired, "<" and ">" paired with a later and
            an earlier base, "(" and ")" this pair. With `pseudoknots`, "[]" and "{}" are crossing pairs.
        input_constraints: Use the Record's own `constraint`.
        keep_structure: Fix the pairs that a Record, or a SeqRecord's "secondary_structure", gives.
        unpaired: Positions that do not pair, such as "7,9-12".
        paired: Positions that pair.
        helix: "I,J,K" or (i, j, k) forces K pairs inward from (I, J). A list forces several helices.
        shape: A reactivity per base, NaN where missing, or a file or folder of profiles.
        dms: The same for DMS.
        reagent: What made `shape`: "1M7" or "2A3". The default suits any.
        normalise: Whether to rescale profiles: "yes", "no", or "auto" for those that plainly need it.
        backbone: By position from 0: a conformer, "C2'-endo", "C3'-endo", "syn", "anti", or a list of those.
        alignment: A file of aligned homologues that has the sequence as a row.
        model: A Model or a model file. The default is the shipped one.
        jobs: The number of cores for a long RNA whose pairs are limited by `max_span`.

    >>> prediction = predict("GGCACUUCGGUGCC")
    >>> prediction.structure
    '(((((....)))))'
    >>> prediction.conformers[6:9]
    ('1z', '2[', '6n')
    """
    keywords = dict(locals())
    decoding = {name: keywords.pop(name) for name in _DECODING}
    threads = whole_number("jobs", keywords.pop("jobs"), 1)
    prediction = Prediction(prepare(keywords.pop("sequence"), keywords, threads=threads, **decoding)[1])
    prediction.partners  # noqa: B018 - so that evidence that cannot hold is an error here, and not later
    return prediction


def predict_many(
    sequences: Iterable[AnySequence], jobs: int = 1, *, scheduler: str | None = None, **keywords: Any
) -> Iterator[Prediction | InputError]:
    """`predict` for each sequence, in order, as a stream. A bad one yields an InputError in its place.

    Args:
        sequences: Such as those of `rnagpb.read_records`.
        jobs: The number of cores.
        scheduler: The address of a Dask cluster to run on.
        keywords: Those of `predict`. A file is read once, and each record gets its own profile or row.

    >>> [prediction.structure for prediction in predict_many(["GGCACUUCGGUGCC", "AAAA"])]
    ['(((((....)))))', '....']
    """
    from rnagpb.parallel import Pool

    if isinstance(sequences, str | Record):
        raise TypeError("predict_many takes a list or another iterable of sequences; for one, use predict")
    decoding = {name: keywords.pop(name) for name in _DECODING if name in keywords}
    checked_options(keywords, **decoding)
    pool, sources = Pool(jobs=jobs, scheduler=scheduler), Sources(keywords)

    def tasks() -> Iterator[_Task]:
        for sequence in sequences:
            try:
                record = as_record(sequence, keywords)
                yield record, sources.along(record)
            except InputError as error:
                yield error

    def predictions() -> Iterator[Prediction | InputError]:
        workers, items, threads = pool.or_threads(tasks())
        work = partial(_predict_task, keywords | decoding | {"jobs": threads})
        with workers:
            if workers.is_in_this_process:
                grouped = predicted_in_groups(items, _record_of, keywords | decoding)
                yield from (work(task) if found is None else found for task, found in grouped)
            else:
                yield from workers.map(work, items)

    return predictions()


def _record_of(task: _Task) -> Record | None:
    return None if isinstance(task, InputError) else task[0]


def _predict_task(keywords: dict[str, Any], task: _Task) -> Prediction | InputError:
    if isinstance(task, InputError):
        return task
    record, own = task
    try:
        return predict(record, **keywords | own)
    except (InputError, ProblemError) as error:
        return InputError(f"{record.id}: {error}")
