"""Test the paper's claim on real RNA: what do the patterns and the grammar each add?

    python scripts/ablation.py DATA [--every N]

DATA is as for build_model.py. F1 is on every N-th record of bprna_new_a; the rest is on torsions/test.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from build_model import read, training_sets
from threadpoolctl import threadpool_limits

import rnagpb
from rnagpb.analysis.measures import BACKBONE_ANGLES, pair_f1
from rnagpb.gpb import Costs, Problem, RuleShape, Schema
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.constraint import Constraint
from rnagpb.inference.decode import most_accurate_structure
from rnagpb.inference.observed import observed_backbone, observed_structure
from rnagpb.model.backbone.angles import by_conformer, by_variant, circular_distance
from rnagpb.model.backbone.motif_kernel import MotifKernel
from rnagpb.model.backbone.network import FOLLOWS_SOUTH, Backbone, normalise_by_pucker
from rnagpb.model.features import LETTERS, word_keys
from rnagpb.model.pairs.grammar import complementary_spans
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, IS_PAIRED, ROLE_NUMBER, ROLES
from rnagpb.rna.sequence import encode
from rnagpb.training.chains import Chain, RoleChoices
from rnagpb.training.conformers import fit_backbone
from rnagpb.training.fitting import read_chains
from rnagpb.training.labels import untrained_backbone
from rnagpb.training.optimiser import Run, Schedule, minimise
from rnagpb.training.settings import Settings
from rnagpb.training.supports import fit_kernel

PLAIN_ROLES = [ROLE_NUMBER[name] for name in ("E+", "(stack", ")stack/stack")]
PLAIN_ROLE_OF = np.array([PLAIN_ROLES[0 if not role.outer else 1 if role.opens else 2] for role in ROLES])
GAMMAS = (2.5, 4.0, 6.0, 10.0)
RoleProblem = Callable[[Ints], Problem]


class Chainwise(NamedTuple):
    """What a model says of one chain."""

    variants: Floats
    log_conformers: float  # with the structure summed over
    log_joint: float


class PlainGrammar:
    """S -> x S y without patterns, so without loop types. A rule sees its span and the bases beside it."""

    OFFSETS = np.array([[0, 1], [-1, 0], [-1, 0], [0, 1]])
    SIZE = 2 * LETTERS**4 + 32

    def __init__(self) -> None:
        opens, closes = ((frozenset({role}),) for role in PLAIN_ROLES[1:])
        rule = RuleShape(opens, closes, (0, 1, 2))
        self.schema = Schema(
            tuple(role.name for role in ROLES),
            rules=(rule,),
            bound=frozenset(np.flatnonzero(IS_PAIRED).tolist()),
        )
        self.weights = np.zeros(self.SIZE)

    def entries(self, n: int) -> Ints:
        return np.append(
            np.arange(2 * LETTERS**4),
            2 * LETTERS**4 + np.minimum(3 * np.log2(np.arange(1, n + 1)), 31).astype(int),
        )

    def __call__(self, codes: Ints) -> Problem:
        n, keys, positions = len(codes), word_keys(codes, self.OFFSETS), np.arange(len(codes))
        first = np.array(
            [keys[0] * LETTERS**2, keys[2] * LETTERS**2 + LETTERS**4, 2 * LETTERS**4 - positions]
        )
        label = np.full((n, len(ROLES)), np.inf)
        label[:, PLAIN_ROLES] = 0.0
        values, last = self.weights[self.entries(n)], np.array([keys[1], keys[3], positions])
        return Problem.from_arrays(
            self.schema, Costs(label, np.empty((n, 0)), values, first, last, complementary_spans(codes, n))
        )

    def fit(self, records: Sequence[rnagpb.Record]) -> None:
        def loss(weights: Floats, batch: Ints, seed: int) -> tuple[float, Floats]:
            self.weights, total, gradient = weights, 0.0, np.zeros(self.SIZE)
            for record in (records[k] for k in batch):
                problem = self(encode(record.sequence))
                seen, free = (
                    sweep.marginals(observed_structure(record).restrict(problem)),
                    sweep.marginals(problem),
                )
                total += free.log_z - seen.log_z
                gradient += np.bincount(
                    self.entries(len(record)), seen.span_values - free.span_values, self.SIZE
                ) / len(record)
            return total / len(batch), gradient / len(batch)

        self.weights = minimise(
            "plain grammar", loss, self.weights, Schedule(len(records), 1, 16, 0.1, 0), Run()
        )

    def f1(self, records: Sequence[rnagpb.Record]) -> float:
        """At the best of several gammas, which favours it."""
        scores = []
        for record in records:
            found, free = sweep.marginals(self(encode(record.sequence))), np.zeros(len(record), dtype=bool)
            scores.append(
                [
                    pair_f1(most_accurate_structure(found.spans, found.span, g, free), record.partners)
                    for g in GAMMAS
                ]
            )
        return float(np.mean(scores, axis=0).max())


def log_likelihoods(
    free: Problem, seen: Callable[[Problem], Problem], structure: Constraint
) -> tuple[float, float]:
    log_z = sweep.log_partition(free)
    return sweep.log_partition(seen(free)) - log_z, sweep.log_partition(
        seen(structure.restrict(free))
    ) - log_z


def with_patterns(model: rnagpb.Model, depth: int | None = None) -> Callable[[rnagpb.Record], Chainwise]:
    def run(record: rnagpb.Record) -> Chainwise:
        codes, conformers = encode(record.sequence), observed_backbone(record)[0][:, None]
        likelihood = ((conformers < 0) | (conformers == np.arange(len(rnagpb.CONFORMERS)))).astype(float)
        roles = model.pairing.problem(codes, depth=depth)
        labels = sweep.marginals(model.joint.problem(roles, codes), span_values=False).label
        logs = log_likelihoods(
            roles, lambda problem: model.joint.problem(problem, codes, likelihood), observed_structure(record)
        )
        return Chainwise(by_variant(model.joint.conformers_by_family(labels, codes, None)), *logs)

    return run


def without_patterns(
    roles_of: RoleProblem, backbone: Backbone, chains: Sequence[Chain]
) -> Callable[[rnagpb.Record], Chainwise]:
    """Each conformer depends on its own role alone: the sugar before it gets its frequency for that role."""
    counts = np.tile([0.9, 0.1], (len(ROLES), 1))
    for chain in chains:
        seen = np.flatnonzero(chain.conformers >= 0)
        np.add.at(counts, (chain.known.role[seen, 0], chain.puckers[seen - 1]), chain.weight)
    prior = (counts / counts.sum(axis=1, keepdims=True))[:, FOLLOWS_SOUTH.astype(int)]

    def run(record: rnagpb.Record) -> Chainwise:
        codes, conformers = encode(record.sequence), observed_backbone(record)[0]
        roles, vocabulary = roles_of(codes), backbone.vocabulary
        _, position, role, weight = backbone.entries(codes, np.isfinite(roles.costs.label))
        normalise_by_pucker(weight, FOLLOWS_SOUTH)
        place = codes[position], FAMILY_OF[role]
        given_role = (
            np.take_along_axis(weight * prior[role], vocabulary.column_of[place], 1) * vocabulary.share[place]
        )
        by_family = np.zeros((len(codes), len(FAMILIES), len(rnagpb.CONFORMERS)))
        np.add.at(
            by_family,
            (position, FAMILY_OF[role]),
            sweep.marginals(roles).label[position, role, None] * given_role,
        )
        cost = np.zeros(roles.costs.label.shape)
        cost[position, role] = -np.log(given_role[np.arange(len(role)), conformers[position]]) * (
            conformers[position] >= 0
        )
        logs = log_likelihoods(
            roles,
            lambda problem: problem.with_costs(label=problem.costs.label + cost),
            observed_structure(record),
        )
        return Chainwise(by_variant(by_family), *logs)

    return run


def refit(
    chains: Sequence[Chain], role_of: Ints | None = None, **changes: int
) -> tuple[Backbone, list[Chain]]:
    """Train the backbone again, perhaps with each role replaced."""
    if role_of is not None:
        chains = [
            c._replace(
                known=RoleChoices(role_of[c.known.role], c.known.weight),
                predicted=RoleChoices(role_of[c.predicted.role], c.predicted.weight),
            )
            for c in chains
        ]
    settings = Settings(**changes)
    backbone = fit_backbone(chains, settings, untrained_backbone(chains, settings), Run())
    return replace(backbone, kernel=fit_kernel(chains, settings, backbone.kernel)), list(chains)


def backbone_cells(
    model: rnagpb.Model, records: Sequence[rnagpb.Record], variants: Sequence[Floats]
) -> list[float]:
    """Conformer log loss and angle error, each over its baseline's."""
    true = np.concatenate([observed_backbone(record)[0] for record in records])
    probability = np.concatenate([by_conformer(p) for p in variants])[true >= 0, true[true >= 0]]
    angles = np.concatenate(
        [model.angles.predict(encode(r.sequence), p)[0] for r, p in zip(records, variants, strict=True)]
    )
    observed = np.concatenate([record.angles for record in records])
    own, constant = (
        np.nanmean(circular_distance(a, observed)[:, BACKBONE_ANGLES], axis=0).mean()
        for a in (angles, model.angles.constant)
    )
    return [
        np.log(probability).sum() / np.log(model.conformer_frequencies[true[true >= 0]]).sum(),
        own / constant,
    ]


def print_row(name: str, cells: Sequence[float]) -> None:
    print(
        f"| {name} | " + " | ".join(f"{cell:.3f}" if np.isfinite(cell) else "" for cell in cells) + " |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--every", type=int, default=5)
    args = parser.parse_args()
    threadpool_limits(1)
    model, sets = rnagpb.load_model(), training_sets(args.data)
    new, test = (
        read(args.data / "pairs/bprna_new_a.dbn.gz")[:: args.every],
        read(args.data / "torsions/test.tsv.gz"),
    )
    chains = read_chains(sets, model.pairing, Run())

    def f1(**options: object) -> float:
        return float(np.mean([pair_f1(rnagpb.predict(r, **options).partners, r.partners) for r in new]))

    def report(name: str, pair_score: float, run: Callable[[rnagpb.Record], Chainwise]) -> None:
        variants, *logs = zip(*map(run, test), strict=True)
        print_row(
            name,
            [
                pair_score,
                *backbone_cells(model, test, variants),
                *(-np.sum(logs, axis=1) / sum(map(len, test))),
            ],
        )

    print("| Model | F1 | Log loss | Angle error | Conformers | Joint |\n" + "|---" * 6 + "|")
    unpaired = replace(model, backbone=refit(chains, np.full(len(ROLES), PLAIN_ROLES[0]))[0])
    report("patterns only", f1(depth=0), with_patterns(unpaired, depth=0))
    plain = PlainGrammar()
    plain.fit([record for data in sets if data.pairs for record in data.records if len(record) <= 250])
    report("grammar only", plain.f1(new), without_patterns(plain, *refit(chains, PLAIN_ROLE_OF, motifs=0)))
    shipped, (short, _) = f1(), refit(chains, motifs=0)
    report(
        "both; conformer patterns of length 1",
        shipped,
        without_patterns(model.pairing.problem, short, chains),
    )
    report("both; up to length 2", shipped, with_patterns(replace(model, backbone=short)))
    report("both; up to length 4 (shipped)", shipped, with_patterns(model))
    bare = replace(model, backbone=replace(model.backbone, kernel=MotifKernel.empty()))
    report("shipped, without the motif kernel", shipped, with_patterns(bare))

    print("\n| Depth | F1, `mea` | F1, `map` | Log loss | Angle error |\n" + "|---" * 5 + "|")
    for depth in (1, 8, 16, 32, None):
        variants = [rnagpb.predict(record, depth=depth)._probabilities.variants for record in test]
        scores = [f1(depth=depth), f1(depth=depth, decode="map")]
        print_row(str(depth or "unlimited"), [*scores, *backbone_cells(model, test, variants)])


if __name__ == "__main__":
    main()
