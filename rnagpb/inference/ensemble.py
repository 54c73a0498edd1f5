"""The distribution over structures and backbones of one RNA, given its evidence."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import CONFORMERS, INCOMPLETE
from rnagpb.gpb._native.blas import one_thread
from rnagpb.gpb.errors import InfeasibleError
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Ints
from rnagpb.gpb.solve import log_partition
from rnagpb.inference.angles import conformer_angles
from rnagpb.inference.conformer_costs import ConformerCosts
from rnagpb.inference.conformers import refined_variants
from rnagpb.inference.drawing import labelings
from rnagpb.inference.frame import Frame, turned
from rnagpb.inference.memory import require_room
from rnagpb.inference.options import Options
from rnagpb.inference.probabilities import BackboneProbabilities, Pairs, Probabilities, pairs_by_position
from rnagpb.inference.role_problem import (
    LEAST_FOR_SINGLE,
    constraint_of,
    limited,
    role_marginals,
    unlimited_problem,
    unpairable_position,
)
from rnagpb.inference.whole import WholeMarginals, WholeProblem
from rnagpb.model.backbone.angles import A_FORM, by_conformer
from rnagpb.model.joint import JointModel
from rnagpb.model.model import Model
from rnagpb.model.pairs.grammar import role_schema
from rnagpb.rna.evidence import Evidence, Limits
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import encode
from rnagpb.rna.structure import pairs_of, without_crossings
from rnagpb.rna.topology import Topology

LISTED_PAIR = 1e-6  # less probable pairs are not reported, unless the run is exact
_NAMES = np.array(CONFORMERS, dtype=object)
_NO_PAIRS = np.empty((0, 2), dtype=np.int64)


class Labeling(NamedTuple):
    """One structure with its conformers, by position."""

    partners: Ints
    conformers: Ints  # as numbers
    energy: float


def conformer_names(numbers: Ints, topology: Topology) -> tuple[str, ...]:
    names = _NAMES[numbers].tolist()
    for position in topology.five_prime_ends:
        names[position] = INCOMPLETE
    return tuple(names)


class Ensemble:
    """Builds one RNA's problems, and has the engine solve them when their results are first read.

    Problems are by place of `frame`, and results by position of `record`. The grammar is nested, so the
    pseudoknots of an ensemble are those that its evidence forces, and all its structures have them.
    """

    def __init__(
        self,
        record: Record,
        model: Model,
        options: Options,
        evidence: Evidence,
        max_span: int | None = None,
        threads: int = 1,
    ) -> None:
        self.threads = threads
        self.record, self.model, self.options, self.evidence = record, model, options, evidence
        self.max_span = options.span_limit(len(record)) if max_span is None else max_span
        self.frame = Frame(record, evidence)
        self.knots = _NO_PAIRS if evidence.limits is None else pairs_of(evidence.limits.crossing)
        # Known conformers move the pairs, so the role problem alone is then not enough.
        self.exact = options.exact or evidence.knows_backbone

    @property
    def codes(self) -> Ints:
        """The bases as numbers, by position."""
        return encode(self.record.bases)

    @property
    def joint(self) -> JointModel:
        return self.model.joint.of(self.frame.roles)

    @property
    def components(self) -> list[tuple[float, "Ensemble"]]:
        """The nested ensembles of which this is a mixture, each with its share."""
        return [(1.0, self)]

    @property
    def decoded(self) -> "Ensemble":
        """The component from which one structure is chosen."""
        return self

    @cached_property
    def must_pair(self) -> NDArray[np.bool_]:
        """By place: whether the base is paired in the nested part of every structure."""
        if self.evidence.limits is None:
            return np.zeros(len(self.frame), dtype=bool)
        return constraint_of(self.evidence.limits, self.frame).must_pair

    def with_sequence(self, sequence: str) -> "Ensemble":
        """The same for other bases, of the same number."""
        record, evidence = replace(self.record, sequence=sequence), self.evidence
        if evidence.homologues is not None:
            evidence = replace(evidence, homologues=evidence.homologues.with_bases(sequence))
        return type(self)(record, self.model, self.options, evidence, self.max_span, self.threads)

    @one_thread
    def unlimited_problem(self) -> Problem:
        """The role problem without the evidence's hard limits."""
        schema = role_schema(self.options.depth, self.frame.roles)
        require_room(self.frame, schema, self.max_span, summed=True, single=not self.options.exact)
        return unlimited_problem(self.model, self.frame, self.options, self.evidence, self.max_span)

    def role_problem(self) -> Problem:
        """The problem with its conformers summed out, and so without any evidence about them."""
        problem, limits = self.unlimited_problem(), self.evidence.limits
        return problem if limits is None else limited(problem, limits, self.frame)

    def whole_problem(
        self,
        roles: Problem | None = None,
        *,
        summed: bool = True,
        grouped: bool = False,
        single: bool = False,
    ) -> WholeProblem:
        """The problem with conformers. `roles` may be a restricted role problem.

        The keywords say how it will be solved, for the estimate of memory.
        """
        schema = self.joint.schema(self.options.depth, grouped=grouped)
        require_room(self.frame, schema, self.max_span, summed=summed, single=single)
        return WholeProblem(self.joint, roles or self.role_problem(), self.conformer_costs())

    def conformer_costs(self) -> ConformerCosts:
        context = self.role_probability if self.model.backbone.sees_roles else None
        return ConformerCosts(self.model.backbone, self.frame, self.evidence, context)

    @cached_property
    def _role_marginals(self) -> tuple[Pairs, NDArray[np.float32]]:
        with self._explained():
            found = role_marginals(self.role_problem(), self.threads, exact=self.options.exact)
        return self._listed(Pairs(found.log_z, found.spans, found.span)), found.label.astype(np.float32)

    @property
    def role_probability(self) -> NDArray[np.float32]:
        """places x roles, given all evidence but that of the backbone."""
        return self._role_marginals[1]

    @cached_property
    @one_thread
    def _whole_marginals(self) -> WholeMarginals:
        with self._explained():
            single = not self.options.exact and len(self.frame) >= LEAST_FOR_SINGLE
            found = self.whole_problem(grouped=True, single=single).marginals(single=single)
        return WholeMarginals(*self._listed(Pairs(*found[:3])), found.variants)

    def _listed(self, found: Pairs) -> Pairs:
        listed = found.pair > (0.0 if self.exact or self.must_pair.any() else LISTED_PAIR)
        return Pairs(found.log_z, found.spans.select(listed), np.minimum(found.pair[listed], 1.0))

    @property
    def nested_pairs(self) -> Pairs:
        """By place, without the pseudoknots."""
        return Pairs(*self._whole_marginals[:3]) if self.exact else self._role_marginals[0]

    @cached_property
    def pairs(self) -> Pairs:
        return pairs_by_position(self.frame, self.nested_pairs, self.knots)

    @cached_property
    @one_thread
    def backbone(self) -> BackboneProbabilities:
        frame, costs = self.frame, self.conformer_costs()
        if self.exact:
            variants = self._whole_marginals.variants.copy()
        else:
            variants = refined_variants(
                self.joint, costs.entries, frame.codes, self.role_probability, circular=self.record.circular
            )
        if len(costs.knotted):  # their 1a has the angles of a helix
            variants[costs.knotted, -1] += variants[costs.knotted, A_FORM]
            variants[costs.knotted, A_FORM] = 0.0
        conformers = by_conformer(variants)
        syn = np.minimum(np.einsum("ij,ij->i", conformers, costs.syn), 1.0)
        return BackboneProbabilities(*map(frame.mean_by_position, (variants, conformers, syn)))

    @property
    def probabilities(self) -> Probabilities:
        return Probabilities(*self.pairs, *self.backbone)

    def with_knots(self, partners: Ints) -> Ints:
        """Nested `partners`, by position, with this ensemble's pseudoknots added."""
        limits = self.evidence.limits
        return partners if limits is None else np.maximum(partners, limits.crossing)

    @one_thread
    def best(self) -> Labeling:
        """The labeling of least energy."""
        solver = "sweep" if self.options.solver == "auto" else self.options.solver
        with self._explained():
            solution, conformers = self.whole_problem(summed=False, grouped=True).best(solver)
        partners = self.with_knots(self.frame.partners_in(solution))
        return Labeling(partners, self.frame.by_position(conformers), solution.energy)

    def draws(self, count: int, rng: np.random.Generator) -> Iterator[Record]:
        """A stream of exact, independent draws, each with its conformers and angles inside those."""
        record, frame, codes = self.record, self.frame, self.codes
        with self._explained():
            with one_thread:
                costs = self.conformer_costs()
                syn = costs.syn
            for nested, by_place in labelings(self, costs, count, rng):
                is_syn = rng.random(len(frame)) < syn[np.arange(len(frame)), by_place]
                partners = self.with_knots(frame.partners_by_position(nested))
                conformers, is_syn = frame.by_position(by_place), frame.by_position(is_syn)
                if len(frame.symmetries) > 1:
                    turn = int(rng.choice(frame.symmetries))
                    partners, conformers, is_syn = (
                        turned(partners, turn),
                        np.roll(conformers, turn),
                        np.roll(is_syn, turn),
                    )
                yield Record(
                    record.id,
                    record.sequence,
                    partners,
                    record.description,
                    conformer_names(conformers, frame.topology),
                    conformer_angles(self.model.angles, frame.topology, codes, conformers, is_syn),
                    circular=record.circular,
                    first_residue=record.first_residue,
                )

    @one_thread
    def log_probability(self, partners: Ints, partial: bool = False) -> float:
        """Of one structure, whatever its backbone. With `partial`, of its pairs, whatever else pairs."""
        (roles, every), frame = self._all_structures, self.frame
        knotted = self.knots.ravel()
        given = partners[knotted] == self.knots[:, ::-1].ravel()
        if not (given | (partial & (partners[knotted] < 0))).all():
            return -np.inf
        nested = partners.copy()
        nested[knotted] = -1
        if not np.array_equal(nested, without_crossings(nested)):
            return -np.inf
        hidden = np.full(len(nested), partial)
        turns = [Limits.of_structure(turned(nested, turn), hidden) for turn in frame.symmetries]
        own = np.logaddexp.reduce([self._log_z(limited(roles, limits, frame)) for limits in turns])
        return min(float(own - np.log(len(turns)) - every), 0.0)

    @cached_property
    def _all_structures(self) -> tuple[Problem, float]:
        """The role problem and its log Z, kept for the next structure that is asked about."""
        roles = self.role_problem()
        if (log_z := self._log_z(roles)) == -np.inf:
            raise InputError(self._why_infeasible())
        return roles, log_z

    def _log_z(self, roles: Problem) -> float:
        if self.evidence.knows_backbone:
            return self.whole_problem(roles, grouped=True).log_partition()
        return log_partition(roles, solver="sweep")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InfeasibleError:
            raise InputError(self._why_infeasible()) from None

    def _why_infeasible(self) -> str:
        limits = self.evidence.limits
        position = (
            None if limits is None else unpairable_position(self.unlimited_problem(), limits, self.frame)
        )
        if position is None:
            return (
                "the backbone that was given cannot hold: neighbours must agree on the sugar that they share"
            )
        limit = "" if self.options.depth is None else f" within a depth of {self.options.depth}"
        limit += " without lone pairs" * self.options.no_lone_pairs
        number = self.record.first_residue + position
        return f"the structure asked for cannot hold{limit}: position {number} cannot be paired"
