"""The shipped model as a problem of the engine."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

import rnagpb
from rnagpb import gpb
from rnagpb.geometry.conformers import CONFORMERS, PUCKERS
from rnagpb.inference.constraint import Constraint
from rnagpb.model.pairs.roles import FAMILY_OF, ROLES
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
        tokens = weight[i, role].astype(float) * backbone.factors[situation]
        for c in names:
            token = vocabulary.token_of[codes[i], FAMILY_OF[role], c]
            if p := tokens[token] / tokens.sum() * vocabulary.share[codes[i], FAMILY_OF[role], c]:
                total += p * backbones(role_string, i + 1, situations.next_history[situation, token])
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


def test_a_model_without_motifs_or_supports_predicts(model):
    parameters = {**model.backbone.parameters, "motif": np.empty(0, np.float32)}
    bare = replace(model, backbone=replace(model.backbone, motifs=(), parameters=parameters))
    assert rnagpb.predict(UUCG, model=bare, exact=True).log_z == pytest.approx(
        rnagpb.predict(UUCG).log_z, abs=1e-4
    )
