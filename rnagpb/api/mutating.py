"""The effect of mutations: the function behind `rnagpb mutate`."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack, overload

from rnagpb.analysis.mutation import MutationScan, scan_mutations, variant_effects
from rnagpb.api.models import FilePath
from rnagpb.api.request import AnySequence, EnsembleKeywords, prepare
from rnagpb.errors import InputError
from rnagpb.io.variants import read_variants
from rnagpb.rna.numbering import bounds_of
from rnagpb.rna.variants import Variant, mutant_of, parse_variants

if TYPE_CHECKING:
    from pandas import DataFrame

Variants = FilePath | Iterable[str]


@overload
def mutate(
    sequence: AnySequence, *, exact: bool = ..., variants: None = ..., **keywords: Unpack[EnsembleKeywords]
) -> MutationScan: ...
@overload
def mutate(
    sequence: AnySequence, *, exact: bool = ..., variants: Variants, **keywords: Unpack[EnsembleKeywords]
) -> "DataFrame": ...
def mutate(
    sequence: AnySequence,
    *,
    exact: bool = False,
    variants: Variants | None = None,
    **keywords: Unpack[EnsembleKeywords],
) -> "MutationScan | DataFrame":
    """For each point mutation, how far the pair and the conformer probabilities move.

    Args:
        exact: As in `predict`.
        variants: Only these, in the user's numbers: text like "U22G,C14G+A56U,14del,14_15insAA", a list of
            such, or a file. The result is then a table with a row for each, which also has the mutant's
            structure and the pairs that it gains and loses.
        keywords: Those of `predict`. But `region` limits the mutated positions, and the whole RNA is folded.

    >>> mutate("GGCACUUCGGUGCC").pair_shift.shape
    (14, 4)
    >>> mutate("GGCACUUCGGUGCC", variants="G1A")["lost"][0]
    'G1-C14'
    """
    region = keywords.pop("region", None)
    record, wild = prepare(sequence, keywords, exact)
    start, stop = bounds_of(region, record)
    if variants is None:
        return scan_mutations(wild, start, stop)

    from pandas import DataFrame

    mutants = [mutant_of(record, variant) for variant in as_variants(variants)]
    first, last = record.numbers[[start, stop - 1]].tolist()
    for mutant in mutants:
        if mutant.changes[0].first < first or mutant.changes[-1].last > last:
            raise InputError(f"the variant {mutant.name} lies outside the region {first}-{last}")
    return DataFrame(variant_effects(wild, mutants))


def as_variants(given: Variants) -> list[Variant]:
    """Those of a file, or of text."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.exists(given)):
        given = read_variants(given)
    return parse_variants(given)
