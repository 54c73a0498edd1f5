"""The whole model as one problem of the engine: a label is a role with a conformer.

The nucleotide of a label is that of its position, which allows only that nucleotide's vocabulary.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.gpb._native.jit import kernel
from rnagpb.gpb.problem import Problem
from rnagpb.gpb.refinement import Refinement
from rnagpb.gpb.results import Solution
from rnagpb.gpb.schema import Floats, Ints, Place, Schema, Word
from rnagpb.gpb.solve import solve
from rnagpb.model.backbone.network import FOLLOWS_SOUTH, Backbone, Entries, Singles, normalise_by_pucker
from rnagpb.model.backbone.vocabulary import PUCKER_PAIR, TOKEN_PUCKERS, TOKENS, Motif
from rnagpb.model.pairs.grammar import pairing_schema, role_schema
from rnagpb.model.pairs.role_sets import ONE_STRAND, RoleSet
from rnagpb.model.pairs.roles import FAMILIES

_APART, _SUMMED, _HEAVIEST = "apart", "summed", "heaviest"  # what becomes of the labels of a group


class JointModel:
    """Adds a backbone's conformers to role problems, and reads the results.

    `entries` are the weights of the conformers of each role that the role problem allows. `likelihood`,
    n x 54, multiplies the weight of each conformer. `sugar_before` is the pucker, 0 or 1, that the first
    position follows.
    """

    def __init__(self, backbone: Backbone, role_set: RoleSet = ONE_STRAND) -> None:
        self.backbone, self.role_set = backbone, role_set
        exists = backbone.vocabulary.has_token.max(axis=0)[role_set.family] > 0
        self.role_of, self.token_of = (np.ascontiguousarray(index) for index in np.nonzero(exists))
        self.label_of = np.where(exists, np.cumsum(exists).reshape(exists.shape) - 1, -1)
        self._schemas: dict[tuple[int | None, bool], Schema] = {}
        self._by_role_set = {role_set: self}

    def of(self, role_set: RoleSet) -> "JointModel":
        """The same backbone on the roles of another topology."""
        if role_set not in self._by_role_set:
            self._by_role_set[role_set] = JointModel(self.backbone, role_set)
        return self._by_role_set[role_set]

    @cached_property
    def _names(self) -> list[str]:
        pairs = zip(self.role_of.tolist(), self.token_of.tolist(), strict=True)
        return [f"{self.role_set.roles[role].name} {TOKENS[token]}" for role, token in pairs]

    @cached_property
    def _label_number(self) -> dict[str, int]:
        return {name: label for label, name in enumerate(self._names)}

    @cached_property
    def _runs(self) -> tuple[Motif, ...]:
        return *self.backbone.motifs, *self.backbone.situations.prefixes

    @cached_property
    def _group_of(self) -> Ints:
        """roles x tokens. A role's labels form a group if they have the same puckers and are in no motif."""
        key = np.tile(PUCKER_PAIR, (len(self.role_set), 1))
        for run in self._runs:
            key[run.roles[:-1], run.conformers] = 4 + np.array(run.conformers)
        keys = self.role_of * (4 + len(TOKENS)) + key[self.role_of, self.token_of]
        return np.append(np.unique(keys, return_inverse=True)[1], -1)[self.label_of]

    def _backbone_words(self, runs: tuple[Motif, ...], *, grouped: bool) -> tuple[Ints, Schema]:
        """A member of each label or group, and over those a schema of `runs` and of the shared sugars."""
        number_of = self._group_of if grouped else self.label_of
        members = np.unique(number_of[self.role_of, self.token_of], return_index=True)[1]
        puckers = TOKEN_PUCKERS[self.token_of[members]]

        def having(side: int, pucker: int) -> Place:
            return frozenset(np.flatnonzero(puckers[:, side] == pucker).tolist())

        def word(run: Motif) -> Word:
            return tuple(frozenset({k} - {-1}) for k in number_of[run.roles[:-1], run.conformers].tolist())

        disagreeing = tuple((having(1, pucker), having(0, 1 - pucker)) for pucker in (0, 1))
        return members, Schema(tuple(self._names[k] for k in members), tuple(map(word, runs)), disagreeing)

    def schema(self, depth: int | None, *, grouped: bool = False) -> Schema:
        """Its patterns are the motifs, then their prefixes, whose costs keep the weights summing to one."""
        if (depth, grouped) not in self._schemas:
            members, words = self._backbone_words(self._runs, grouped=grouped)
            self._schemas[depth, grouped] = pairing_schema(
                self.role_set,
                words.labels,
                self.role_of[members].tolist(),
                depth,
                words.patterns,
                words.forbidden,
            )
        return self._schemas[depth, grouped]

    @cached_property
    def refinement(self) -> Refinement:
        """The same model as a refinement of the role problem, in which the variants are the tokens."""
        words = self._backbone_words(self.backbone.motifs, grouped=True)[1]
        return Refinement(role_schema(None, self.role_set), words, self._group_of, self._motif_costs)

    @property
    def _motif_costs(self) -> Floats:
        return np.asarray(self.backbone.motif_costs, dtype=np.float64)

    def problem(
        self, roles: Problem, entries: Entries, codes: Ints, likelihood: Floats | None, sugar_before: int = 0
    ) -> Problem:
        """Split each role into its conformers. This overwrites the weights of `entries`."""
        return self._split(roles, entries, codes, likelihood, sugar_before, _APART)

    def summed_problem(
        self, roles: Problem, entries: Entries, codes: Ints, likelihood: Floats | None, sugar_before: int = 0
    ) -> Problem:
        """`problem` with each group as one label, which `conformers_by_family` splits again."""
        return self._split(roles, entries, codes, likelihood, sugar_before, _SUMMED)

    def best(
        self,
        roles: Problem,
        entries: Entries,
        codes: Ints,
        likelihood: Floats | None,
        sugar_before: int = 0,
        solver: str = "sweep",
    ) -> Solution:
        """The least energy of `problem`. Only the best label of each group competes, which loses nothing."""
        problem = self._split(roles, entries, codes, likelihood, sugar_before, _HEAVIEST)
        solution = solve(problem, solver=solver)
        if solution.energy == np.inf:
            return solution
        groups = np.array(problem.schema.label_numbers(solution.labels))
        labels = _best_members(entries, self._group_of, self.label_of, groups)
        return replace(solution, labels=tuple(map(self._names.__getitem__, labels.tolist())))

    def _split(
        self,
        roles: Problem,
        entries: Entries,
        codes: Ints,
        likelihood: Floats | None,
        sugar_before: int,
        grouping: str,
    ) -> Problem:
        grouped = grouping != _APART
        schema = self.schema(roles.schema.depth, grouped=grouped)
        patterns = self._pattern_costs(entries, len(codes))
        weight = entries.weight
        normalise_by_pucker(weight, FOLLOWS_SOUTH)
        weight[: entries.offsets[1]] *= sugar_before == FOLLOWS_SOUTH
        if likelihood is not None:
            by_label = np.empty((len(codes), len(FAMILIES), len(TOKENS)), dtype=np.float32)
            for letter, split in enumerate(self.backbone.vocabulary.split):
                by_label[codes == letter] = np.tensordot(likelihood[codes == letter], split, (1, 2))
            weight *= by_label[entries.position, self.role_set.family[entries.role]]
        label = np.full((len(codes), len(schema.labels)), np.inf, dtype=np.float64 if grouped else np.float32)
        number_of = self._group_of if grouped else self.label_of
        _write_labels(label, number_of, entries, roles.costs.label, grouping == _SUMMED)
        return Problem.from_arrays(schema, replace(roles.costs, label=label, pattern=patterns))

    @cached_property
    def _prefix_table(self) -> Ints:
        """For each prefix: its length, the role after it, its situation, and that of its longest suffix."""
        situations, table = self.backbone.situations, []
        for prefix, row in situations.of_prefix.items():
            role, known = prefix.roles[-1], situations.of_prefix
            shorter = (known[run] for run in prefix.suffixes()[1:] if run in known)
            table.append(
                (
                    len(prefix.conformers),
                    role,
                    row,
                    next(shorter, situations.first[role] + situations.pucker[row]),
                )
            )
        return np.array(table, dtype=np.int64).reshape(-1, 4)

    def _pattern_costs(self, entries: Entries, length: int) -> Floats:
        motif_costs = self._motif_costs
        prefix_costs = np.zeros((length, len(self._prefix_table)))
        _pay_for_motifs(*entries[1:], self._prefix_table, self.backbone.factors, prefix_costs)
        return np.hstack([np.broadcast_to(motif_costs, (length, len(motif_costs))), prefix_costs])

    def conformers_by_family(
        self, group_probability: Floats, entries: Entries, codes: Ints, likelihood: Floats | None
    ) -> Floats:
        """n x families x 54 probabilities, from those of `summed_problem` and its `entries`."""
        vocabulary = self.backbone.vocabulary
        conformers = np.empty((len(codes), len(FAMILIES), len(CONFORMERS)))
        by_family = np.zeros((len(FAMILIES), len(codes), len(TOKENS)))
        _share_out(group_probability, entries, self._group_of, self.role_set.family, by_family)
        for family, tokens in enumerate(by_family):
            token_of, share = vocabulary.token_of[codes, family], vocabulary.share[codes, family]
            if likelihood is not None:
                share = share * likelihood
                totals = np.zeros(tokens.shape)
                np.add.at(totals, (np.arange(len(codes))[:, None], token_of), share)
                tokens /= np.maximum(totals, 1e-300)
            conformers[:, family] = np.take_along_axis(tokens, token_of, axis=1) * share
        return conformers

    def conformers_in(
        self,
        solution: Solution,
        codes: Ints,
        likelihood: Floats | None,
        rng: np.random.Generator | None = None,
    ) -> Ints:
        """The conformer of each label of a solution, as in `conformers_of`."""
        labels = np.array([self._label_number[name] for name in solution.labels])
        return self.conformers_of(self.role_of[labels], self.token_of[labels], codes, likelihood, rng)

    def conformers_of(
        self,
        roles: Ints,
        tokens: Ints,
        codes: Ints,
        likelihood: Floats | None,
        rng: np.random.Generator | None,
    ) -> Ints:
        """The conformer of each token. One that several share gives the likeliest or, with `rng`, a draw."""
        conformers, shared = tokens.copy(), np.flatnonzero(tokens >= len(CONFORMERS))
        split = self.backbone.vocabulary.split[
            codes[shared], self.role_set.family[roles[shared]], tokens[shared]
        ]
        if likelihood is not None:
            split *= likelihood[shared]
        if rng is None:
            conformers[shared] = split.argmax(axis=1)
        else:
            cumulative = split.cumsum(axis=1)
            conformers[shared] = (cumulative <= rng.random((len(shared), 1)) * cumulative[:, -1:]).sum(axis=1)
        return conformers


@kernel
def _write_labels(
    label: NDArray[np.floating],
    number_of: Ints,
    entries: Entries,
    role_costs: NDArray[np.floating],
    summed: bool,
) -> None:
    """Where tokens share a number, their sum counts, or else the heaviest."""
    total = np.zeros(label.shape[1] + 1)  # the last is for tokens without a label
    for entry in range(len(entries.role)):
        i, role, low, high = entries.position[entry], entries.role[entry], label.shape[1], 0
        for token, number in enumerate(number_of[role]):
            weight = np.float64(entries.weight[entry, token])
            total[number] = total[number] + weight if summed else max(total[number], weight)
            low, high = min(low, number if number >= 0 else low), max(high, number + 1)
        for number in range(low, high):  # a role's numbers are consecutive
            label[i, number], total[number] = role_costs[i, role] - np.log(total[number]), 0.0


@kernel
def _share_out(
    group_probability: Floats, entries: Entries, group_of: Ints, family_of: Ints, by_family: Floats
) -> None:
    """Add each group's probability to families x n x tokens, in proportion to its tokens' weights."""
    total = np.zeros(group_probability.shape[1] + 1)
    for entry in range(len(entries.role)):
        i, role, weight = entries.position[entry], entries.role[entry], entries.weight[entry]
        for group in group_of[role]:
            total[group] = 0.0
        for token, group in enumerate(group_of[role]):
            total[group] += weight[token]
        for token, group in enumerate(group_of[role]):
            if group >= 0 and weight[token] > 0.0:
                by_family[family_of[role], i, token] += (
                    group_probability[i, group] * weight[token] / total[group]
                )


@kernel
def _best_members(entries: Entries, group_of: Ints, label_of: Ints, groups: Ints) -> Ints:
    """The heaviest label of the group at each position."""
    labels = np.empty(len(groups), np.int64)
    for i in range(len(groups)):
        most = -1.0
        for entry in range(entries.offsets[i], entries.offsets[i + 1]):
            role = entries.role[entry]
            for token in range(group_of.shape[1]):
                if group_of[role, token] == groups[i] and entries.weight[entry, token] > most:
                    labels[i], most = label_of[role, token], entries.weight[entry, token]
    return labels


@kernel
def _pay_for_motifs(
    position: Ints, role: Ints, weight: Singles, prefixes: Ints, factors: Singles, costs: Floats
) -> None:
    """A prefix pays the log of the weight that its motifs add, less what its suffixes already paid."""
    for entry in range(len(role)):
        for prefix in range(len(prefixes)):
            if prefixes[prefix, 1] == role[entry] and position[entry] >= prefixes[prefix, 0]:
                own = shorter = 0.0
                for token in range(weight.shape[1]):
                    own += weight[entry, token] * factors[prefixes[prefix, 2], token]
                    shorter += weight[entry, token] * factors[prefixes[prefix, 3], token]
                costs[position[entry] - prefixes[prefix, 0], prefix] = np.log(own / shorter)
