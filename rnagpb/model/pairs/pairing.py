"""The model's costs of roles and pairs. With the conformers summed out, they are the whole problem."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb.problem import Problem
from rnagpb.gpb.schema import Costs, Floats, Ints
from rnagpb.model.pairs.grammar import complementary_spans, role_schema
from rnagpb.model.pairs.role_costs import role_costs, role_shapes
from rnagpb.model.pairs.roles import MAY_START
from rnagpb.model.pairs.span_terms import base_tables, span_costs, term_shapes
from rnagpb.model.weights import Shapes, Weights


def pairing_shapes(radius: int, hidden: int) -> Shapes:
    return {**term_shapes(), **role_shapes(radius, hidden)}


class Pairing:
    """Builds the role problem of a sequence from one set of weights."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights

    @cached_property
    def _tables(self) -> Floats:
        return base_tables(self.weights)

    def role_costs(self, codes: Ints) -> Floats:
        """n x roles: what each role costs at each position."""
        return role_costs(self.weights, codes).costs

    def span_costs(self, codes: Ints) -> tuple[Floats, Ints, Ints]:
        """`span_values`, `first_index` and `last_index` for the engine."""
        return span_costs(self.weights, self._tables, codes)

    def problem(
        self,
        codes: NDArray[np.int64],
        *,
        depth: int | None = None,
        max_span: int | None = None,
        label: Floats | None = None,
    ) -> Problem:
        """`label`, if given, is used in place of the model's own n x roles costs."""
        if label is None:
            label = role_costs(self.weights, codes).costs
        label[0, ~MAY_START] = np.inf
        spans = complementary_spans(codes, max_span or len(codes))
        costs = Costs(label, np.empty((len(codes), 0)), *span_costs(self.weights, self._tables, codes), spans)
        return Problem.from_arrays(role_schema(depth), costs)
