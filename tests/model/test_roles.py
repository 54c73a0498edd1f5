import numpy as np
import pytest

from rnagpb.gpb import Spans
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.constraint import Constraint
from rnagpb.model.pairs.pairing import Pairing
from rnagpb.model.pairs.roles import ROLES
from rnagpb.rna.sequence import encode
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.training.settings import Settings
from rnagpb.training.specs import pair_spec
from tests.model.examples import random_rna, structures

SPEC = pair_spec(Settings(pair_width=1))
FREE = Pairing(SPEC, {name: np.zeros(shape, np.float32) for name, shape in SPEC.shapes().items()})


def count_structures(n):
    counts = [1] * 5
    for length in range(5, n + 1):
        counts.append(counts[-1] + sum(counts[k] * counts[length - 2 - k] for k in range(3, length - 1)))
    return counts[n]


@pytest.mark.parametrize("n", [1, 5, 20, 45])
def test_z_counts_the_secondary_structures(n):
    problem = FREE.problem(np.zeros(n, dtype=np.int64))
    problem = problem.with_costs(
        spans=Spans.of(n, *np.triu_indices(n, 4)), span_values=np.zeros_like(problem.costs.span_values)
    )
    assert count_structures(20) == 106_633
    assert np.exp(sweep.log_partition(problem)) == pytest.approx(count_structures(n), rel=1e-10)


def test_only_complementary_bases_pair():
    for seed in range(5):
        sequence = random_rna(17, seed)
        assert np.exp(sweep.log_partition(FREE.problem(encode(sequence)))) == pytest.approx(
            len(structures(sequence))
        )


@pytest.mark.parametrize(
    ("structure", "roles"),
    [
        (".((...)).", "E+ (exterior (stack H3.1 H3.2 H3.3 )stack/triloop )exterior/stack E.1"),
        ("(.(...)..)", "(exterior L1.1 (left1 H3.1 H3.2 H3.3 )left1/triloop R1.1 R1.2$ )exterior/1xn"),
        (
            "((...)(...).)",
            "(exterior (first| H3.1 H3.2 H3.3 )first/triloop (later| H3.1 H3.2 H3.3 )later/triloop M3.1 "
            ")exterior/multi",
        ),
    ],
)
def test_the_roles_of_a_structure(structure, roles):
    codes = encode(structure.translate(str.maketrans("(.)", "GAC")))
    problem = Constraint.of_structure(parse_dot_bracket(structure)).restrict(FREE.problem(codes))
    assert " ".join(sweep.minimise(problem).labels) == roles
    assert len({role.name for role in ROLES}) == len(ROLES)
