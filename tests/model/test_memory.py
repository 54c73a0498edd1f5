from dataclasses import replace

import numpy as np

import rnagpb
from rnagpb.model.backbone.entries import list_entries
from rnagpb.model.backbone.memory import pack_windows
from rnagpb.model.backbone.vocabulary import TOKENS
from rnagpb.model.pairs.roles import FAMILY_OF, ROLES
from rnagpb.training.specs import empty_memory


def windows(codes):
    return np.lib.stride_tricks.sliding_window_view(np.pad(codes, 10, constant_values=4), 21)


def likeness(one, other, spec):
    same = one == other
    if not any(same[10 + start : 10 + start + spec.seed_length].all() for start in spec.seed_starts):
        return 0.0
    by_offset = spec.mismatch * np.exp(-0.5 * (np.arange(-10, 11) / spec.width) ** 2) + spec.far_mismatch
    cost = by_offset @ (~same * np.where(one ^ other == 2, spec.transition, 1.0))
    return np.exp(spec.bonus - cost) * (cost <= spec.bonus + spec.negligible)


def test_precedents_add_what_their_formula_says():
    rng, n = np.random.default_rng(0), 40
    codes = rng.integers(0, 2, n) * 2
    others = np.where(rng.random(n) < 0.15, rng.integers(0, 4, n), codes)
    role, conformer = rng.integers(0, len(ROLES), n, np.uint8), rng.integers(0, 54, n, np.uint8)
    weight = rng.random(n, np.float32)
    memory = replace(
        empty_memory(), window=pack_windows(others), role=role, conformer=conformer, weight=weight
    )
    backbone = replace(rnagpb.load_model().backbone, memory=memory)
    entries = list_entries(np.ones((n, len(ROLES)), bool), len(TOKENS))
    entries.weight.fill(0.0)
    backbone.remember(entries, codes, memory.matches(codes))

    expected, every = np.zeros((n, len(ROLES), len(TOKENS))), np.arange(len(ROLES))
    for i, own in enumerate(windows(codes)):
        for k, other in enumerate(windows(others)):
            kinship = np.where(every == role[k], 1.0, memory.kinship[FAMILY_OF, FAMILY_OF[role[k]]])
            token = backbone.vocabulary.token_of[codes[i], FAMILY_OF, conformer[k]]
            expected[i, every, token] += weight[k] * kinship * likeness(own, other, memory.spec)
    assert (expected.sum(axis=(1, 2)) > 0).mean() > 0.5
    np.testing.assert_allclose(entries.weight.reshape(expected.shape), expected, rtol=1e-4)


def test_every_match_is_found_however_many_there_are():
    count, codes = 3000, np.zeros(30, dtype=np.int64)
    zeros, window = np.zeros(count, np.uint8), np.full(count, pack_windows(codes)[15])
    memory = replace(empty_memory(), window=window, role=zeros, conformer=zeros, weight=np.ones(count, "f"))
    offsets, precedent, _ = memory.matches(codes)
    assert sorted(precedent[offsets[15] : offsets[16]]) == list(range(count))
