"""Learn the backbone's labels and patterns: the vocabularies, and the frequent runs over them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.model.backbone.network import Backbone
from rnagpb.model.backbone.vocabulary import Motif, Vocabulary
from rnagpb.model.features import LETTERS
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, IN_SHORT_HAIRPIN
from rnagpb.rna.sequence import UNKNOWN
from rnagpb.training.chains import Chain
from rnagpb.training.settings import Settings
from rnagpb.training.specs import backbone_spec, empty_memory

_LONGEST_MOTIF = 4


def learn_vocabulary(chains: Sequence[Chain], least_count: float) -> Vocabulary:
    """A conformer gets its own label where the weighted count of its uses is at least `least_count`."""
    counts = np.zeros((LETTERS, len(FAMILIES), len(CONFORMERS)))
    for chain in chains:
        seen = chain.conformers >= 0
        np.add.at(
            counts,
            (chain.codes[seen], FAMILY_OF[chain.known[seen].argmax(axis=1)], chain.conformers[seen]),
            chain.weight,
        )
    counts[UNKNOWN] = counts.sum(axis=0) / UNKNOWN
    overall = counts.sum(axis=(0, 1)) + 1.0
    return Vocabulary(counts >= least_count, counts + 200.0 * overall / overall.sum())


def learn_motifs(chains: Sequence[Chain], count: int, least_count: float) -> tuple[Motif, ...]:
    """The commonest runs in short hairpin loops that start with a conformer other than 1a."""
    uses: dict[Motif, float] = defaultdict(float)
    for chain in chains:
        role = chain.known.argmax(axis=1)
        usable = IN_SHORT_HAIRPIN[role] & (chain.known.max(axis=1) > 0.9) & (chain.conformers >= 0)
        for start in np.flatnonzero(usable & (chain.conformers != CONFORMERS.index("1a"))).tolist():
            for stop in range(start + 2, min(start + _LONGEST_MOTIF, len(usable)) + 1):
                if usable[start:stop].all():
                    run = Motif(int(role[start]), tuple(chain.conformers[start:stop].tolist()))
                    uses[run] += chain.weight
    commonest = sorted(uses, key=uses.__getitem__, reverse=True)[:count]
    return tuple(sorted(run for run in commonest if uses[run] >= least_count))


def untrained_backbone(chains: Sequence[Chain], settings: Settings) -> Backbone:
    """One with the chains' vocabulary and motifs, and as yet no parameters or precedents."""
    motifs = learn_motifs(chains, settings.motifs, settings.least_count)
    vocabulary = learn_vocabulary(chains, settings.least_count)
    return Backbone(backbone_spec(settings), vocabulary, motifs, {}, empty_memory())
