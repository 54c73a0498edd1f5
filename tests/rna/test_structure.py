from itertools import combinations

import numpy as np
import pytest

from rnagpb.errors import InputError
from rnagpb.rna.structure import pairs_of, parse_dot_bracket, partners_of, to_dot_bracket, without_crossings


def random_partners(rng, length, pair_count):
    return partners_of(length, rng.permutation(length)[: 2 * pair_count].reshape(-1, 2))


def is_nested(pairs):
    return not any(a < c < b < d for (a, b), (c, d) in combinations(sorted(pairs), 2))


def test_the_fewest_pairs_are_removed():
    rng = np.random.default_rng(0)
    for _ in range(400):
        partners = random_partners(rng, 20, rng.integers(9))
        pairs = pairs_of(partners).tolist()
        kept = pairs_of(without_crossings(partners)).tolist()
        assert is_nested(kept) and all(pair in pairs for pair in kept)
        assert not any(is_nested(subset) for subset in combinations(pairs, len(kept) + 1))


def test_dot_bracket_round_trips_any_pairs():
    rng = np.random.default_rng(1)
    for _ in range(100):
        partners = random_partners(rng, 60, rng.integers(31))
        assert np.array_equal(parse_dot_bracket(to_dot_bracket(partners)), partners)


@pytest.mark.parametrize("text", ["", "...", "((..[[..))..]]", "(([[{{<<AA))]]}}>>aa"])
def test_ties_give_round_brackets_to_the_first_helix(text):
    assert to_dot_bracket(parse_dot_bracket(text)) == text


def test_a_genome_with_long_and_short_pseudoknots():
    text = "[" + "((" * 500 + "(((..[[..)))...]]..." * 5000 + "]" + "))" * 500
    assert to_dot_bracket(parse_dot_bracket(text)) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [("..((.)", "position 3 .* never closed"), ("(.))", "position 4 .* closes no"), ("(?)", "position 2")],
)
def test_errors_give_the_position(text, message):
    with pytest.raises(InputError, match=message):
        parse_dot_bracket(text)


@pytest.mark.parametrize("pairs", [[(0, 4)], [(0, 2), (2, 3)], [(1, 1)], [(-1, 2)]])
def test_impossible_pairs_are_refused(pairs):
    with pytest.raises(InputError):
        partners_of(4, pairs)


def test_more_pages_than_brackets_are_refused():
    with pytest.raises(InputError, match="CT or BPSEQ"):
        to_dot_bracket(partners_of(62, [(i, i + 31) for i in range(31)]))
