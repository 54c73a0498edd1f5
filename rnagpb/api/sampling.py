"""Whole structures of the ensemble: draw some, list the likeliest, and give the probability of one."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from rnagpb.analysis.blame import why_impossible
from rnagpb.analysis.clusters import cluster_draws
from rnagpb.analysis.suboptimal import likeliest_structures
from rnagpb.api.counts import whole_number
from rnagpb.api.request import AnySequence, EnsembleKeywords, as_record, prepare
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.rna.numbering import bounds_of
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket, to_dot_bracket
from rnagpb.rna.topology import NICK

if TYPE_CHECKING:
    from pandas import DataFrame

DRAWS_FOR_CLUSTERS = 1000


def sample(
    sequence: AnySequence,
    n: int | None = None,
    *,
    seed: int | None = None,
    clusters: int | None = None,
    **keywords: Unpack[EnsembleKeywords],
) -> list[Record]:
    """Draw `n` structures, each with its conformers and angles, exactly and independently.

    Args:
        n: The number of draws: by default 1, or 1,000 with `clusters`.
        seed: Repeats the draws.
        clusters: Sort the draws into at most so many groups by their pairs, and return the draw in the middle
            of each, largest group first. Its attribute `share` is the group's share of the draws.

    >>> [draw.structure for draw in sample("GAAAAAAAC", 2, seed=1, constraint="(.......)")]
    ['(.......)', '(.......)']
    """
    return list(stream_of_draws(sequence, n, seed, clusters, keywords))


def stream_of_draws(
    sequence: AnySequence, n: int | None, seed: int | None, clusters: int | None, keywords: Mapping[str, Any]
) -> Iterator[Record]:
    """`sample`, one draw at a time."""
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
    if clusters is None:
        count = 1 if n is None else whole_number("n", n, 0)
        return prepare(sequence, keywords)[1].draws(count, rng)
    count = DRAWS_FOR_CLUSTERS if n is None else whole_number("n", n, 1)
    if whole_number("clusters", clusters, 1) > count:
        raise OptionError(f"{clusters:,} clusters need at least as many draws, and n is {count:,}")
    return iter(cluster_draws(prepare(sequence, keywords)[1].draws(count, rng), int(clusters), rng))


def suboptimal(sequence: AnySequence, n: int = 10, **keywords: Unpack[EnsembleKeywords]) -> "DataFrame":
    """The `n` likeliest distinct structures, or all if there are fewer, whatever their backbones.

    The columns are `id`, `rank` from 1, `probability`, `structure` and the natural `log_probability`.

    >>> suboptimal("GGCACUUCGGUGCC", 3)["structure"][0]
    '(((((....)))))'
    """
    from pandas import DataFrame

    count = whole_number("n", n, 1)
    record, ensemble = prepare(sequence, keywords)
    structures, logarithms = likeliest_structures(ensemble, count)
    columns = {
        "rank": np.arange(1, len(structures) + 1),
        "probability": np.exp(logarithms),
        "structure": [record.topology.joined(to_dot_bracket(partners)) for partners in structures],
        "log_probability": logarithms,
    }
    return DataFrame({"id": record.id, **columns})


def structure_probability(
    sequence: AnySequence,
    structure: str,
    *,
    log: bool = False,
    partial: bool = False,
    **keywords: Unpack[EnsembleKeywords],
) -> float:
    """The probability of exactly this dot-bracket structure, or with `log` its natural logarithm.

    With `partial`, it is the probability that its pairs form, whatever the other bases do. A structure
    that cannot form has probability 0, with a Notice that says why. With a `region`, the structure is that
    of the region or of the whole record.

    >>> structure_probability("AAAAAA", "......")
    1.0
    """
    record, ensemble = prepare(sequence, keywords)
    partners, described = parse_dot_bracket(structure), record
    if len(partners) != len(record):
        described = as_record(sequence, keywords)
        if len(partners) != len(described):
            raise InputError(
                f"the structure has {len(partners)} positions and the sequence has {len(record)}"
            )
        start, stop = bounds_of(keywords.get("region"), described)
        given = partners[start:stop]
        partners = np.where((start <= given) & (given < stop), given - start, -1)
        if lost := int(np.count_nonzero((given >= 0) & (partners < 0))):
            message = f"{record.id}: {lost} pairs of the structure leave the region, and are left out"
            warnings.warn(message, Notice, stacklevel=2)
    if NICK in structure and structure != described.topology.joined(structure.replace(NICK, "")):
        raise InputError(f"the structure's {NICK} is not where the sequence has one")
    value = ensemble.log_probability(partners, partial)
    if value == -math.inf:
        message = f"{record.id}: the probability is 0: {why_impossible(ensemble, partners, partial)}"
        warnings.warn(message, Notice, stacklevel=2)
    return value if log else math.exp(value)
