"""Fit the terms that an alignment adds to its rows' mean costs, by the likelihood of known consensuses."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rnagpb import gpb
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.inference import alignment_terms as terms
from rnagpb.inference.alignment import mean_problem, with_terms
from rnagpb.model.model import Model
from rnagpb.model.pairs.roles import IN_FAMILY, IS_PAIRED
from rnagpb.rna.alignment import Alignment, Homologues
from rnagpb.rna.structure import parse_dot_bracket, partners_of, without_crossings

LONGEST = 250  # positions; longer families take most of the time and teach nothing else
EPOCHS = 8
_RATE = 0.3  # of Adagrad


def fit_covariation(model: Model, alignments: Iterable[Alignment], *, seed: int = 0) -> dict[str, Floats]:
    """The model's part "covariation", from those of `alignments` that have a `structure`."""
    examples = [
        _Example.of(model, homologues, parse_dot_bracket(alignment.structure))
        for alignment in alignments
        if alignment.structure and len(homologues := alignment.seen_from_consensus()) <= LONGEST
    ]
    return _fit(examples, np.random.default_rng(seed))._asdict()


@dataclass(frozen=True, eq=False)
class _Example:
    homologues: Homologues
    mean: gpb.Problem
    span_features: Floats
    observed: terms.TermWeights  # what each weight multiplies in the energy of the known structure

    @classmethod
    def of(cls, model: Model, homologues: Homologues, column_partners: Ints) -> "_Example":
        """The known structure is the largest nested set of its pairs that the problem lists."""
        mean, features = mean_problem(model, homologues)
        spans, columns = mean.costs.spans, homologues.columns
        assert spans is not None
        is_known = column_partners[columns[spans.first]] == columns[spans.last]
        pairs = np.column_stack((spans.first, spans.last))[is_known]
        partners = without_crossings(partners_of(len(columns), pairs))
        is_known = partners[spans.first] == spans.last
        label = np.where((partners >= 0)[:, None] == IS_PAIRED, mean.costs.label, np.inf)
        known = gpb.marginals(mean.with_costs(label=label, spans=spans.select(is_known)))
        return cls(homologues, mean, features, _expected(homologues, mean, features[is_known], known))

    def gradient(self, weights: terms.TermWeights) -> list[Floats]:
        """Of minus the log likelihood, over the root of the length so that long families do not rule."""
        found = gpb.marginals(with_terms(self.mean, self.homologues, self.span_features, weights))
        expected = _expected(self.homologues, self.mean, self.span_features, found)
        parts = [
            (own - mean) / len(self.homologues) ** 0.5
            for own, mean in zip(self.observed, expected, strict=True)
        ]
        parts[0] *= np.exp(terms.family_features(self.homologues) @ weights.sharpness)
        return parts


def _expected(
    homologues: Homologues, mean: gpb.Problem, span_features: Floats, found: gpb.Marginals
) -> terms.TermWeights:
    label = np.where(found.label > 0.0, mean.costs.label, 0.0)
    energy = (label * found.label).sum() + mean.costs.span_values @ found.span_values
    return terms.TermWeights(
        energy * terms.family_features(homologues),
        terms.position_features(homologues).T @ found.label @ IN_FAMILY.T,
        found.span @ span_features,
    )


def _fit(examples: list[_Example], rng: np.random.Generator) -> terms.TermWeights:
    """Adagrad, one family at a time. The result is the mean of the weights over the second half."""
    weights = terms.TermWeights(*(np.zeros_like(part) for part in examples[0].observed))
    squares = [np.full_like(part, 1e-2) for part in weights]
    rates = (0.1 * _RATE, _RATE, 3.0 * _RATE)
    history = []
    for _ in range(EPOCHS):
        for number in rng.permutation(len(examples)):
            for part, slope, square, rate in zip(
                weights, examples[number].gradient(weights), squares, rates, strict=True
            ):
                square += slope**2
                part -= rate * slope / np.sqrt(square)
            history.append([part.copy() for part in weights])
    return terms.TermWeights(
        *(np.mean(part, axis=0) for part in zip(*history[len(history) // 2 :], strict=True))
    )
