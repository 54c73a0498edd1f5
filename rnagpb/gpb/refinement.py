"""Marginals of a problem whose labels refine those of a problem that is already solved.

Each *coarse* label splits into *variants*. Patterns of any length act on the refined labels, and after any
history the weights of a coarse label's variants are made to sum to one. The refined problem then has the
coarse problem's Z and marginals, and its own follow from one pass from left to right, in linear time.

That pass takes the coarse labels as a Markov chain, whose steps it fits to their marginals. This is exact if
only forbidden words of two labels tie them together. Under a grammar it is an approximation, which is good
where the automaton of the patterns soon forgets.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnagpb.gpb._native.jit import bundle, inlined, kernel, loose_kernel
from rnagpb.gpb.automata.automaton import automaton_of
from rnagpb.gpb.errors import ProblemError
from rnagpb.gpb.schema import Floats, Ints, Schema

Singles = NDArray[np.float32]
_MOST_ROUNDS = 10_000  # of fitting one step of the chain
_UNLINKED = 1e-9  # the share of a choice's histories that stands in where no listed choice may precede it


class Choices(NamedTuple):
    """The coarse labels that have any probability, sorted by position."""

    offsets: Ints  # those at position i are offsets[i]:offsets[i + 1]
    label: Ints
    probability: Floats  # sums to one at each position


@bundle
class _Steps(NamedTuple):
    """The automaton of the patterns. A *row* says what each variant does, in one state and coarse label."""

    may_follow: NDArray[np.bool_]  # coarse x coarse
    row_of: Ints  # states x coarse
    factor: Singles  # rows x variants: the weight of the patterns completed, or 0 where forbidden
    exit_offsets: Ints  # by row: its exits, one for each state that it leads to
    exit_state: Ints
    exit_factor: Singles  # exits x variants: `factor` for the variants that take this exit, else 0


class Refinement:
    """How to refine one schema's labels. Build it once, and use it for many sequences.

    Args:
        coarse: The schema of the solved problem. Its forbidden words say which labels may be neighbours.
        refined: The refined labels, with their patterns and forbidden words, and without a grammar.
        label_of: coarse labels x variants: the number of the refined label, or -1 where there is none.
        pattern_costs: A cost for each pattern of `refined`, the same at every position.
    """

    def __init__(self, coarse: Schema, refined: Schema, label_of: Ints, pattern_costs: Floats) -> None:
        if refined.rules or refined.is_context_free:
            raise ProblemError("the refined schema must have no grammar")
        if np.ndim(label_of) != 2 or len(label_of) != len(coarse.labels):
            raise ProblemError(f"label_of must have a row for each of {len(coarse.labels)} coarse labels")
        if not ((label_of >= -1) & (label_of < len(refined.labels))).all():
            raise ProblemError(f"label_of must hold numbers from -1 to {len(refined.labels) - 1}")
        if np.shape(pattern_costs) != (len(refined.patterns),) or not (pattern_costs > -np.inf).all():
            raise ProblemError(f"pattern_costs must hold {len(refined.patterns)} costs")
        self.refined = refined
        self._steps = _Steps(_neighbours(coarse), *_rows(refined, label_of, pattern_costs))

    def marginals(
        self, choices: Choices, weight: Singles, *, tolerance: float = 1e-3, overwrite: bool = False
    ) -> Singles:
        """choices x variants: the probability of each refined label at its position.

        Args:
            choices: The marginals of the coarse labels.
            weight: choices x variants: exp(-cost) of each refined label there, on any scale.
            tolerance: How closely each step of the chain is fitted to the marginals on either side.
            overwrite: The result may take the place of `weight`, which saves memory.
        """
        offsets, label, probability = choices
        shape = (len(label), self._steps.factor.shape[1])
        if weight.shape != shape or probability.shape != label.shape:
            raise ProblemError(f"weight must be {shape[0]} x {shape[1]}, with a probability for each row")
        if not _are_choices(offsets, label, len(self._steps.may_follow)):
            raise ProblemError("choices must list one or more coarse labels at each position")
        found = np.array(weight, dtype=np.float32, order="C", copy=None if overwrite else True)
        _carry_forwards(self._steps, offsets, label, probability, found, tolerance)
        return found

    def sample(self, label: Ints, weight: Singles, strings: Ints, rng: np.random.Generator) -> Ints:
        """Draw a variant at each position of some coarse strings. Given drawn strings, this is exact.

        Args:
            label: The coarse label of each choice.
            weight: choices x variants, as in `marginals`.
            strings: A row for each string, which holds the number of a choice for each position.
        """
        if weight.shape != (len(label), self._steps.factor.shape[1]):
            raise ProblemError(f"weight must be {len(label)} x {self._steps.factor.shape[1]}")
        if not _are_choices(np.arange(len(label) + 1), label, len(self._steps.may_follow)):
            raise ProblemError("label must hold numbers of coarse labels")
        if strings.ndim != 2 or not ((strings >= 0) & (strings < len(label))).all():
            raise ProblemError("strings must be rows of the numbers of choices")
        variants, weight = np.zeros(strings.shape, dtype=np.int64), np.ascontiguousarray(weight, np.float32)
        _draw(self._steps, label, weight, strings, rng.random(strings.shape), variants)
        return variants


def _neighbours(schema: Schema) -> NDArray[np.bool_]:
    may_follow = np.ones((len(schema.labels),) * 2, dtype=bool)
    for word in schema.forbidden:
        if len(word) == 2:
            may_follow[np.ix_(list(word[0]), list(word[1]))] = False
    return may_follow


def _rows(schema: Schema, label_of: Ints, pattern_costs: Floats) -> tuple[Ints, Singles, Ints, Ints, Singles]:
    """The fields of `_Steps` after the first. Equal rows are stored once, so that they stay in the cache."""
    automaton = automaton_of(schema)
    patterns = np.split(automaton.charge_patterns, automaton.charge_offsets[1:-1])
    weight_of_charge = np.exp([-pattern_costs[completed].sum() for completed in patterns])
    classes, kind_of = np.unique(
        np.append(automaton.label_class, -1)[label_of], axis=0, return_inverse=True
    )  # most coarse labels are in no pattern, and so are alike
    target = np.where(classes >= 0, automaton.target[:, classes], -1)
    factor = np.where(target >= 0, weight_of_charge[automaton.charge[:, classes]], 0.0).astype(np.float32)
    number_of: dict[bytes, int] = {}
    factors: list[Singles] = []
    row_of, exits = np.empty(target.shape[:2], dtype=np.int64), []
    for cell in np.ndindex(row_of.shape):
        row_of[cell] = number_of.setdefault(target[cell].tobytes() + factor[cell].tobytes(), len(number_of))
        if row_of[cell] == len(factors):
            factors.append(factor[cell])
            states = np.setdiff1d(target[cell], -1)
            exits.append((states, factor[cell] * (target[cell] == states[:, None])))
    return (
        np.ascontiguousarray(row_of[:, kind_of.ravel()]),
        np.array(factors),
        np.cumsum([0, *(len(states) for states, _ in exits)], dtype=np.int64),
        np.concatenate([states for states, _ in exits]),
        np.concatenate([exit_factor for _, exit_factor in exits]),
    )


@kernel
def _are_choices(offsets: Ints, label: Ints, label_count: int) -> bool:
    valid = len(offsets) > 0 and offsets[0] == 0 and offsets[-1] == len(label)
    for i in range(len(offsets) - 1):
        valid &= 0 < offsets[i + 1] - offsets[i] <= label_count
    for number in label:
        valid &= 0 <= number < label_count
    return valid


@inlined
def _fit_step(
    probability: Floats, before: int, links: Ints, link_count: int, tolerance: float, scale: Floats
) -> None:
    """Find a `scale` for each choice at two positions, of which the first has `before` choices.

    A link's probability is then the product of its ends' scales (iterative proportional fitting).
    """
    count, sums = len(probability), scale[len(scale) // 2 :]
    for choice in range(count):
        scale[choice] = probability[choice]
    for turn in range(2 * _MOST_ROUNDS):
        side = turn & 1
        low, high = (before, count) if side else (0, before)
        for choice in range(low, high):
            sums[choice] = 1e-100
        for link in range(link_count):
            sums[np.uint64(links[link, side])] += scale[np.uint64(links[link, 1 - side])]
        moved = 0.0
        for choice in range(low, high):
            moved += abs(scale[choice] * sums[choice] - probability[choice])
            scale[choice] = probability[choice] / sums[choice]
        # Where choices were left out, the two sides never agree, and the misfit merely stops falling.
        if side == 0:
            if (turn and moved < tolerance) or (turn > 2 and moved > (1.0 - 10.0 * tolerance) * scale[-1]):
                break
            scale[-1] = moved


@inlined
def _dot(weight: Singles, choice: int, factor: Singles, row: int) -> float:
    total = np.float32(0.0)
    for variant in range(weight.shape[1]):
        total += weight[choice, variant] * factor[row, variant]
    return float(total)


@loose_kernel
def _draw(
    steps: _Steps, label: Ints, weight: Singles, strings: Ints, uniform: Floats, variants: Ints
) -> None:
    states = np.zeros(len(strings), np.int64)
    for i in range(strings.shape[1]):  # outermost, so that a position's weights stay in the cache
        for string in range(len(strings)):
            choice, drawn = strings[string, i], 0
            row = steps.row_of[states[string], label[choice]]
            remaining = uniform[string, i] * _dot(weight, choice, steps.factor, row)
            for variant in range(weight.shape[1]):
                own = weight[choice, variant] * steps.factor[row, variant]
                if own > 0.0:
                    drawn, remaining = variant, remaining - own
                    if remaining < 0.0:
                        break
            variants[string, i] = drawn
            for way in range(steps.exit_offsets[row], steps.exit_offsets[row + 1]):
                if steps.exit_factor[way, drawn] > 0.0:
                    states[string] = steps.exit_state[way]


@loose_kernel
def _carry_forwards(
    steps: _Steps,
    offsets: Ints,
    label: Ints,
    probability: Floats,
    weight: Singles,
    tolerance: float,
) -> None:
    """Turn each `weight` into its probability."""
    state_count, most = len(steps.row_of), 1
    for i in range(len(offsets) - 1):
        most = max(most, offsets[i + 1] - offsets[i])
    # The states in use after a position are listed, and each choice has a probability for each in the list.
    listed, next_listed = np.zeros(state_count, np.int64), np.zeros(state_count, np.int64)
    place_of, listed_count = np.full(state_count, -1), 1
    entering, leaving = np.zeros((most, state_count)), np.zeros((most, state_count))
    overall, summed = np.ones(state_count), np.zeros(weight.shape[1], np.float32)
    links, scale = np.empty((most * most + 1, 2), np.int64), np.empty(4 * most + 2)
    for i in range(len(offsets) - 1):
        start, middle, stop = offsets[max(i - 1, 0)], offsets[i], offsets[i + 1]
        before, link_count = middle - start, 0
        for a in range(start, middle):
            for b in range(middle, stop):
                links[link_count, 0], links[link_count, 1] = (
                    a - start,
                    b - start,
                )  # kept if counted
                link_count += steps.may_follow[label[a], label[b]]
        _fit_step(probability[start:stop], before, links, link_count, tolerance, scale)
        for b in range(stop - middle):
            for place in range(listed_count):
                entering[b, place] = _UNLINKED * probability[middle + b] * overall[place]
        for link in range(link_count):
            a, b = links[link, 0], links[link, 1]
            for place in range(listed_count):
                entering[b - before, place] += scale[a] * scale[b] * leaving[a, place]
        next_count = 0
        for b in range(stop - middle):
            choice, arriving = middle + b, 1e-300
            for place in range(listed_count):
                arriving += entering[b, place]
            for place in range(next_count):
                leaving[b, place] = 0.0
            for place in range(listed_count):
                chance, row = entering[b, place] / arriving, steps.row_of[listed[place], label[choice]]
                total = _dot(weight, choice, steps.factor, row) if chance > 10.0 * _UNLINKED else 0.0
                if total == 0.0:
                    continue
                share = np.float32(probability[choice] * chance / total)
                for variant in range(weight.shape[1]):
                    summed[variant] += share * steps.factor[row, variant]
                for way in range(steps.exit_offsets[row], steps.exit_offsets[row + 1]):
                    state = steps.exit_state[way]
                    if place_of[state] < 0:
                        place_of[state], next_listed[next_count] = next_count, state
                        for other in range(b + 1):
                            leaving[other, next_count] = 0.0
                        next_count += 1
                    leaving[b, place_of[state]] += (
                        chance * _dot(weight, choice, steps.exit_factor, way) / total
                    )
            for variant in range(weight.shape[1]):
                weight[choice, variant], summed[variant] = weight[choice, variant] * summed[variant], 0.0
        listed, next_listed, listed_count = next_listed, listed, next_count
        for place in range(listed_count):
            place_of[listed[place]], overall[place] = -1, 0.0
            for b in range(stop - middle):
                overall[place] += probability[middle + b] * leaving[b, place]
