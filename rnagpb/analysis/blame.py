"""Say why a structure has no probability."""

from bisect import bisect_left

import numpy as np

from rnagpb.gpb.schema import Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.limits import objections
from rnagpb.rna.evidence import FREE, UNPAIRED, Limits
from rnagpb.rna.structure import pairs_of, partners_of, without_crossings


def why_impossible(ensemble: Ensemble, partners: Ints, partial: bool) -> str:
    """Name the pair, or else the unpaired base, for which `ensemble.log_probability` is minus infinity."""
    record, options, pairs = ensemble.record, ensemble.options, pairs_of(partners)

    def named(pair: Ints) -> str:
        return "the pair " + "-".join(f"{record.bases[end]}{record.numbers[end]}" for end in pair)

    for applies, cause in objections(record, pairs, ensemble.max_span):
        if applies.any():
            pair = pairs[applies.argmax()]
            return f"{named(pair)} cannot form, as {cause.format(*(record.bases[end] for end in pair))}"
    crossing = pairs[without_crossings(partners)[pairs[:, 0]] < 0]
    if len(crossing) and not options.pseudoknots:
        return f"{named(crossing[0])} crosses another, which needs --pseudoknots"
    if options.no_lone_pairs and not partial and not len(crossing):
        helix = pairs.sum(axis=1) * 2 * len(record) + pairs[:, 0]  # stacked pairs differ by 1
        if (is_lone := ~np.isin(helix + 1, helix) & ~np.isin(helix - 1, helix)).any():
            return f"{named(pairs[is_lone.argmax()])} is a lone pair"

    def is_impossible(count: int) -> bool:
        return ensemble.log_probability(partners_of(len(record), pairs[:count]), partial=True) == -np.inf

    fewest = bisect_left(range(1, len(pairs) + 1), True, key=is_impossible)
    if fewest < len(pairs):
        causes = ["the evidence"] * (ensemble.evidence.limits is not None or ensemble.evidence.knows_backbone)
        causes += [f"a depth of {options.depth}"] * (options.depth is not None)
        causes += ["the ban on lone pairs"] * options.no_lone_pairs
        causes += ["the pseudoknots that were found"] * bool(len(crossing))
        return f"{named(pairs[fewest])} is ruled out by {' or '.join(causes) or 'the model'}"
    marks = (ensemble.evidence.limits or Limits.none(len(record))).marks
    if (unmet := (partners < 0) & (marks != FREE) & (marks != UNPAIRED)).any():
        return f"position {record.numbers[unmet.argmax()]} is unpaired, and a constraint has it paired"
    return "its pairs can form, but not without others"
