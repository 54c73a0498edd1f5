"""The ensemble with pseudoknots: a mixture of the nested one and of one that has the chosen knots."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rnagpb.errors import InputError
from rnagpb.gpb._native.blas import one_thread
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Ints
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.knots.scoring import Knots, likely_knots
from rnagpb.inference.probabilities import BackboneProbabilities, Pairs, summed_pairs
from rnagpb.rna.evidence import FREE, PAIRED, Limits
from rnagpb.rna.record import Record


def with_knots(nested: Ensemble, knots: Knots) -> list[tuple[float, Ensemble]]:
    """The components of the mixture: `nested`, and then, if there are `knots`, the same with those forced."""
    if not knots.probability:
        return [(1.0, nested)]
    given = nested.evidence.limits or Limits.none(len(nested.record))
    partners = np.maximum(given.partners, nested.frame.partners_by_position(knots.nested))
    crossing = np.maximum(given.crossing, nested.frame.partners_by_position(knots.crossing))
    marks = np.where((given.marks == FREE) & (np.maximum(partners, crossing) >= 0), PAIRED, given.marks)
    evidence = replace(nested.evidence, limits=Limits(marks, partners, crossing))
    knotted = Ensemble(nested.record, nested.model, nested.options, evidence, nested.max_span, nested.threads)
    try:
        knotted.nested_pairs  # noqa: B018
    except InputError:  # a base that must pair has lost its last partner
        return [(1.0, nested)]
    return [(1.0 - knots.probability, nested), (knots.probability, knotted)]


class KnottedEnsemble(Ensemble):
    """Its log Z is the nested ensemble's, since the knots' share is learned and is no sum of weights."""

    @property
    def components(self) -> list[tuple[float, Ensemble]]:
        return self._components

    @cached_property
    @one_thread
    def _components(self) -> list[tuple[float, Ensemble]]:
        nested = Ensemble(self.record, self.model, self.options, self.evidence, self.max_span, self.threads)
        if not (network := self.model.part("knots")):
            raise InputError("the model has no score for pseudoknots")
        return with_knots(nested, likely_knots(nested, network))

    @property
    def decoded(self) -> Ensemble:
        return self.components[-1][1]

    def role_problem(self) -> Problem:
        raise InputError("pseudoknots cannot apply here, as the question is about one nested ensemble")

    @cached_property
    def pairs(self) -> Pairs:
        nested = self.components[0][1].pairs
        if len(self.components) == 1:
            return nested
        lists = [(*part.pairs.as_list()[:2], share * part.pairs.pair) for share, part in self.components]
        return Pairs(nested.log_z, *summed_pairs(len(self.record), lists))

    @cached_property
    def backbone(self) -> BackboneProbabilities:
        weighted = ([share * array for array in part.backbone] for share, part in self.components)
        return BackboneProbabilities(*(np.sum(arrays, axis=0) for arrays in zip(*weighted, strict=True)))

    def draws(self, count: int, rng: np.random.Generator) -> Iterator[Record]:
        streams = [part.draws(count, rng) for _, part in self.components]
        for _ in range(count):
            yield next(streams[-1 if rng.random() < self.components[-1][0] else 0])

    def log_probability(self, partners: Ints, partial: bool = False) -> float:
        with np.errstate(divide="ignore"):
            logs = [
                np.log(share) + part.log_probability(partners, partial) for share, part in self.components
            ]
        return min(float(np.logaddexp.reduce(logs)), 0.0)
