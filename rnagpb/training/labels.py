"""Learn the backbone's labels and patterns: the vocabularies, and the frequent runs over them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.model.backbone.network import Backbone, backbone_shapes
from rnagpb.model.backbone.vocabulary import Motif, Vocabulary
from rnagpb.model.features import LETTERS
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, IN_SHORT_HAIRPIN
from rnagpb.model.weights import Weights
from rnagpb.rna.sequence import UNKNOWN
from rnagpb.training.chains import Chain
from rnagpb.training.settings import Settings

_LONGEST_MOTIF = 4


def learn_vocabulary(chains: Sequence[Chain], least_support: float) -> Vocabulary:
    """A conformer gets its own label where the weighted count of its uses is at least `least_support`."""
    counts = np.zeros((LETTERS, len(FAMILIES), len(CONFORMERS)))
    for chain in chains:
        seen = chain.conformers >= 0
        np.add.at(
            counts,
            (chain.codes[seen], FAMILY_OF[chain.known.role[seen, 0]], chain.conformers[seen]),
            chain.weight,
        )
    counts[UNKNOWN] = counts.sum(axis=0) / UNKNOWN
    overall = counts.sum(axis=(0, 1)) + 1.0
    return Vocabulary(counts >= least_support, counts + 200.0 * overall / overall.sum())


def learn_motifs(chains: Sequence[Chain], count: int, least_support: float) -> tuple[Motif, ...]:
    """The commonest runs in short hairpin loops that start with a conformer other than 1a."""
    support: dict[Motif, float] = defaultdict(float)
    for chain in chains:
        usable = (
            IN_SHORT_HAIRPIN[chain.known.role[:, 0]]
            & (chain.known.weight[:, 0] > 0.9)
            & (chain.conformers >= 0)
        )
        for start in np.flatnonzero(usable & (chain.conformers != CONFORMERS.index("1a"))).tolist():
            for stop in range(start + 2, min(start + _LONGEST_MOTIF, len(usable)) + 1):
                if usable[start:stop].all():
                    run = Motif(int(chain.known.role[start, 0]), tuple(chain.conformers[start:stop].tolist()))
                    support[run] += chain.weight
    commonest = sorted(support, key=support.__getitem__, reverse=True)[:count]
    return tuple(sorted(run for run in commonest if support[run] >= least_support))


def untrained_backbone(chains: Sequence[Chain], settings: Settings) -> Backbone:
    motifs = learn_motifs(chains, settings.motifs, settings.least_support)
    shapes = backbone_shapes(
        settings.backbone_radius, settings.backbone_context, settings.backbone_hidden, len(motifs)
    )
    weights = Weights(shapes, Weights(shapes).vector.astype(np.float32))
    return Backbone(learn_vocabulary(chains, settings.least_support), motifs, weights)
