"""The shipped model as a problem of the engine."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

import rnagpb
from rnagpb import gpb
from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.inference.constraint import Constraint
from rnagpb.model.backbone.motif_kernel import MotifKernel
from rnagpb.model.backbone.motif_search import KernelShape, pack_windows
from rnagpb.model.pairs.roles import FAMILY_OF, IS_PAIRED, ROLES
from rnagpb.model.weights import Weights
from rnagpb.rna.sequence import encode
from rnagpb.rna.structure import parse_dot_bracket
from tests.model.examples import TRNA, UUCG, random_rna, structures


@pytest.fixture(scope="module")
def model():
    return rnagpb.load_model()


def whole_arguments(model, roles, codes):
    """The first arguments of `joint.problem` and `joint.best`."""
    reading = model.backbone.read(codes, gpb.marginals(roles).label)
    return roles, reading.entries(roles.costs.label < np.inf), codes


def three_conformers(model, sequence, depth=None):
    codes, rng = encode(sequence), np.random.default_rng(len(sequence))
    likelihood = np.zeros((len(codes), len(CONFORMERS)))
    for row in likelihood:
        row[
            [
                CONFORMERS.index(name)
                for name in ("1a", rng.choice(["1z", "1b", "1g"]), rng.choice(["2[", "6n", "2a"]))
            ]
        ] = 1
    return model.joint.problem(
        *whole_arguments(model, model.pairing.problem(codes, depth=depth), codes), likelihood
    )


@pytest.mark.parametrize("sequence", ["GCUUCGGC", "GGACUUCGUC", "GGCGAAAGUGCC"])
def test_the_solvers_agree_on_the_shipped_model(model, sequence):
    problem = three_conformers(model, sequence)
    best = gpb.solve(problem, solver="sweep")
    assert gpb.solve(problem, solver="general").energy == pytest.approx(best.energy, abs=1e-9)
    assert gpb.energy(problem, best) == pytest.approx(best.energy, abs=1e-4)
    assert gpb.log_partition(problem, solver="general") == pytest.approx(
        gpb.log_partition(problem, solver="sweep"), abs=1e-9
    )
    limited = three_conformers(model, sequence, depth=2)
    assert gpb.solve(limited, solver="layered").energy == pytest.approx(
        gpb.solve(limited, solver="sweep").energy, abs=1e-9
    )


def test_the_sweep_matches_enumeration_of_structures_and_backbones(model):
    sequence, names = "GGUUCGCC", [CONFORMERS.index(name) for name in ("1a", "1z", "2[", "6n")]
    codes, backbone, logs = encode(sequence), model.backbone, []
    roles = model.pairing.problem(codes)
    reading = backbone.read(codes, gpb.marginals(roles).label)
    weight = reading.entries(np.ones((len(codes), len(ROLES)), bool)).weight.reshape(
        len(codes), len(ROLES), -1
    )
    vocabulary, situations = backbone.vocabulary, backbone.situations

    def backbones(role_string, i=0, history=0):
        """The total probability of the backbones that use only `names`, by the chain rule."""
        if i == len(codes):
            return 1.0
        role, total = role_string[i], 0.0
        situation = situations.first[role] + history
        columns = weight[i, role].astype(float) * backbone.factors[situation]
        for c in names:
            column = vocabulary.column_of[codes[i], FAMILY_OF[role], c]
            if p := columns[column] / columns.sum() * vocabulary.share[codes[i], FAMILY_OF[role], c]:
                total += p * backbones(role_string, i + 1, situations.next_history[situation, column])
        return total

    for structure in structures(sequence):
        fixed = Constraint.of_structure(parse_dot_bracket(structure))
        only = gpb.solve(fixed.restrict(roles))
        logs.append(
            np.log(backbones([roles.schema.labels.index(name) for name in only.labels])) - only.energy
        )
    likelihood = np.zeros((len(codes), len(CONFORMERS)))
    likelihood[:, names] = 1.0
    assert gpb.log_partition(
        model.joint.problem(*whole_arguments(model, roles, codes), likelihood)
    ) == pytest.approx(logsumexp(logs), abs=1e-4)


def test_vocabularies_differ_by_nucleotide_and_patterns_are_long(model):
    own = model.backbone.vocabulary.own
    assert len({own[letter].tobytes() for letter in range(4)}) == 4
    assert max(map(len, model.joint.schema(None).patterns)) > 2


@pytest.mark.parametrize("weighed", [False, True])
@pytest.mark.parametrize("sequence", [UUCG, random_rna(45, 3), "GGNNAAANNCC"])
def test_groups_of_labels_have_the_minimum_of_all_labels(model, sequence, weighed):
    codes = encode(sequence)
    likelihood = np.random.default_rng(0).random((len(codes), len(CONFORMERS))) ** 8 if weighed else None
    roles = model.pairing.problem(codes)
    whole, best = (
        model.joint.problem(*whole_arguments(model, roles, codes), likelihood),
        model.joint.best(*whole_arguments(model, roles, codes), likelihood),
    )
    assert best.energy == pytest.approx(gpb.solve(whole, solver="sweep").energy, abs=1e-3)
    assert gpb.energy(whole, best) == pytest.approx(best.energy, abs=1e-3)


def test_reported_and_sampled_conformers_agree_on_their_sugar():
    backbones = [draw.conformers for draw in rnagpb.sample(TRNA, 20, seed=0)]
    for sequence in (TRNA, *(random_rna(80, seed) for seed in range(8))):
        backbones += [rnagpb.predict(sequence, decode=decode).conformers for decode in ("mea", "map")]
    for names in backbones:
        puckers = PUCKERS[[CONFORMERS.index(name) for name in names[1:]]]
        assert names[0] == "__"
        assert (puckers[:-1, 1] == puckers[1:, 0]).all()


def test_the_motif_kernel_matches_its_formula(model):
    rng, shape = np.random.default_rng(0), KernelShape()
    codes = rng.integers(0, 2, 40) * 2
    others = np.where(rng.random(40) < 0.15, rng.integers(0, 4, 40), codes)
    kernel = MotifKernel(
        pack_windows(others), rng.integers(0, len(ROLES), 40), rng.integers(0, 54, 40), rng.random(40), shape
    )
    column_of = model.backbone.vocabulary.column_of
    got = np.zeros((40 * len(ROLES), 58), dtype=np.float32)
    offsets, roles = np.arange(41) * len(ROLES), np.tile(np.arange(len(ROLES)), 40)
    kernel.add_weights(codes, offsets, roles, model.backbone.vocabulary, got)

    expected = np.zeros((40, len(ROLES), 58))
    by_offset = shape.mismatch * np.exp(-0.5 * (np.arange(-10, 11) / shape.width) ** 2) + shape.far_mismatch
    here, there = np.pad(codes, 10, constant_values=4), np.pad(others, 10, constant_values=4)
    for i, k in np.ndindex(40, 40):
        a, b, role = here[i : i + 21], there[k : k + 21], kernel.role[k]
        transition = (abs(a - b) == 2) & (np.maximum(a, b) < 4)
        cost = by_offset @ np.where(transition, shape.transition, a != b) - shape.bonus
        if cost <= shape.negligible and any((a == b)[s : s + 4].all() for s in (5, 8, 11)):
            cost = cost + shape.other_role * (np.arange(len(ROLES)) != role)
            cost += shape.other_family * (FAMILY_OF[role] != FAMILY_OF) + shape.other_pairing * (
                IS_PAIRED[role] != IS_PAIRED
            )
            expected[i, np.arange(len(ROLES)), column_of[codes[i], FAMILY_OF, kernel.conformer[k]]] += (
                kernel.weight[k] * np.exp(-cost)
            )
    assert expected.any()
    np.testing.assert_allclose(got.reshape(expected.shape), expected, rtol=1e-4, atol=1e-7)


def test_a_model_without_motifs_or_supports_predicts(model):
    weights = Weights.of({**model.backbone.weights, "motif": np.empty(0, np.float32)})
    bare = replace(
        model, backbone=replace(model.backbone, motifs=(), weights=weights, kernel=MotifKernel.empty())
    )
    assert rnagpb.predict(UUCG, model=bare, exact=True).log_z == pytest.approx(
        rnagpb.predict(UUCG).log_z, abs=1e-4
    )
