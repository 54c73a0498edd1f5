"""The default way to the conformers' probabilities: the engine refines the roles' marginals."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.refinement import Choices
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.model.backbone.angles import A_FORM, A_FORM_VARIANT, CONFORMER_OF_VARIANT
from rnagpb.model.backbone.network import FOLLOWS_SOUTH, Entries, Singles, normalise_by_pucker
from rnagpb.model.backbone.vocabulary import TOKEN_PUCKERS
from rnagpb.model.joint import JointModel

# The backbone's network runs for each role that is kept, so these trade time against agreement with --exact.
LEAST_ROLE = 3e-3  # a less probable role hands its probability to the others of its family
LEAST_FAMILY = 1e-3


def refined_variants(
    joint: JointModel,
    entries_of: Callable[[NDArray[np.bool_]], Entries],
    codes: Ints,
    role_probability: NDArray[np.floating],
    *,
    circular: bool = False,
) -> Floats:
    """n x variants: the probability of each conformer, with 1a in a helix counted apart for its angles.

    Args:
        entries_of: Gives the conformers' weights for an n x roles mask.
        codes: The base at each of the n places.
        role_probability: n x roles: the marginals of the role problem.
        circular: Whether the first conformer starts from the last base's sugar.
    """
    family, vocabulary = joint.role_set.family, joint.backbone.vocabulary
    kept = _likely_roles(np.asarray(role_probability, dtype=np.float32), family, LEAST_ROLE, LEAST_FAMILY)
    wanted = kept > 0.0
    kept = kept[wanted]
    offsets, _, role, weight = entries_of(wanted)
    choices = Choices(offsets, role, kept)
    first = weight[: offsets[1]].copy()
    normalise_by_pucker(first, FOLLOWS_SOUTH)

    def starting_from(south: float) -> Singles:
        weight[: offsets[1]] = first * np.where(FOLLOWS_SOUTH, south, 1.0 - south)
        return joint.refinement.marginals(choices, weight, overwrite=not circular)

    found = starting_from(0.0)
    if circular:
        found = starting_from(min(float(found[offsets[-2] :].sum(axis=0) @ TOKEN_PUCKERS[:, 1]), 1.0))
    variants = np.zeros((len(codes), len(CONFORMER_OF_VARIANT)))
    tables = vocabulary.token_of, vocabulary.share, A_FORM_VARIANT
    _sum_variants(found, offsets, family[role], codes, *tables, variants)
    return variants


@kernel
def _likely_roles(probability: Singles, family_of: Ints, least_role: float, least_family: float) -> Floats:
    """`probability` with that of each family gathered on its likelier roles, or on its likeliest."""
    kept, family_count = np.zeros(probability.shape), len(A_FORM_VARIANT)
    whole, retained, likeliest = (
        np.empty(family_count),
        np.empty(family_count),
        np.empty(family_count, np.int64),
    )
    listed = np.empty(probability.shape[1] + 1, np.int64)
    for i in range(len(probability)):
        count = 0
        for role in range(probability.shape[1]):
            listed[count] = role  # written always and kept sometimes, which needs no branch
            count += probability[i, role] > 1e-3 * least_role
        for family in range(family_count):
            whole[family], retained[family], likeliest[family] = 0.0, 0.0, -1
        for role in listed[:count]:
            family, value = family_of[role], probability[i, role]
            whole[family] += value
            retained[family] += value if value >= least_role else 0.0
            if likeliest[family] < 0 or value > probability[i, likeliest[family]]:
                likeliest[family] = role
        total = 0.0
        for family in range(family_count):
            total += whole[family] if whole[family] >= least_family else 0.0
        for role in listed[:count]:
            family, value = family_of[role], probability[i, role]
            if value >= least_role:
                kept[i, role] = value / retained[family] * whole[family] / total
            elif role == likeliest[family] and whole[family] >= least_family:
                kept[i, role] = whole[family] / total
    return kept


@kernel
def _sum_variants(
    found: Singles,
    offsets: Ints,
    family_of: Ints,
    codes: Ints,
    token_of: Ints,
    share: Floats,
    a_form_variant: Ints,
    variants: Floats,
) -> None:
    """Sum the entries x tokens `found` at each place, splitting shared tokens into their conformers."""
    by_family = np.zeros((len(a_form_variant), found.shape[1]), np.float32)
    last_seen = np.full(len(by_family), -1)
    for i in range(len(codes)):
        for entry in range(offsets[i], offsets[i + 1]):
            last_seen[family_of[entry]] = i
            for token in range(found.shape[1]):
                by_family[family_of[entry], token] += found[entry, token]
        for family in range(len(by_family)):
            if last_seen[family] < i:
                continue
            tokens, shares, before = (
                token_of[codes[i], family],
                share[codes[i], family],
                variants[i, A_FORM],
            )
            for conformer in range(len(tokens)):
                variants[i, conformer] += by_family[family, np.uint64(tokens[conformer])] * shares[conformer]
            a_form, variants[i, A_FORM] = variants[i, A_FORM] - before, before
            variants[i, a_form_variant[family]] += a_form
            for token in range(found.shape[1]):
                by_family[family, token] = 0.0
