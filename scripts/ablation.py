"""Test the paper's claim on real RNA: what do the patterns and the grammar each add?

    python scripts/ablation.py DATA

DATA is as for build_model.py. Every row is trained anew, on the same structures and chains, with the same
networks and for the same time, which is shorter than the shipped model's. F1 is on every N-th record of
bprna_new_a, and the rest is on torsions/test.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from training_data import chain_sets, read, structure_sets

import rnagpb
from rnagpb import Model, Record
from rnagpb.analysis.measures import BACKBONE_ANGLES, pair_f1
from rnagpb.api.request import prepare
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.gpb.solvers import sweep
from rnagpb.inference.decode import most_accurate_structure
from rnagpb.inference.observed import observed_backbone
from rnagpb.inference.whole import WholeProblem
from rnagpb.model.backbone.angles import by_conformer, by_variant, circular_distance
from rnagpb.model.backbone.entries import normalise_by_pucker
from rnagpb.model.backbone.network import FOLLOWS_SOUTH, Backbone
from rnagpb.model.network import Array, Parameters
from rnagpb.model.pairs.pairing import PairSpec
from rnagpb.model.pairs.roles import FAMILIES, FAMILY_OF, OUTER, ROLE_NUMBER, ROLES
from rnagpb.model.pairs.span_terms import SpanSpec
from rnagpb.model.pairs.traits import traits
from rnagpb.rna.sequence import encode
from rnagpb.training.chains import Chain, ChainReader, read_chains
from rnagpb.training.conformers import fit_backbone
from rnagpb.training.fitting import fit_pairs
from rnagpb.training.labels import untrained_backbone
from rnagpb.training.precedents import Precedents
from rnagpb.training.run import Run
from rnagpb.training.settings import Settings
from rnagpb.training.specs import empty_memory, pair_spec

STATES = traits("state", "unpaired", "opening", "closing")
PLAIN_ROLES = [ROLE_NUMBER[name] for name in ("E+", "(stack", ")stack/stack")]
# For each role, the one that stands for it: itself, its state alone, or the same for all.
OWN_ROLE = np.arange(len(ROLES))
PLAIN_ROLE = np.array([PLAIN_ROLES[0 if not role.outer else 1 if role.opens else 2] for role in ROLES])
ONE_ROLE = np.full(len(ROLES), PLAIN_ROLES[0])
GAMMAS = (1.5, 2.5, 4.0, 7.0)
KEPT = 1e-4  # less probable roles and pairs are left out of the likelihood of all conformers


class Chainwise(NamedTuple):
    """What a model says of one chain."""

    variants: Floats
    syn: Floats
    log_conformers: float  # of all that were seen, with the structure summed over


class OneLengthCost(SpanSpec):
    """The first three length terms cover each pair once. Here they are the same, and the fourth is zero."""

    def length_costs(self, parameters: Parameters) -> Array:
        return np.array([[1.0], [1.0], [1.0], [0.0]]) * super().length_costs(parameters)[0]


def without_loop_types(spec: PairSpec) -> PairSpec:
    """S -> x S y alone. A cost knows whether a base opens, closes or is unpaired, and not in what loop."""
    roles, inside = spec.roles, {"first": (0, 1), "last": (-1, 0), "parts": ("pair:03", "inside:0123")}
    covered: set[str] = set()
    terms = []
    for term in spec.terms:  # each pair pays the first term of its inner type, and these are all alike
        is_first = term.outer == OUTER and covered.isdisjoint(term.inner)
        covered.update(term.inner if is_first else ())
        terms.append(term._replace(**inside) if is_first else term._replace(parts=()))
    tables = tuple(table._replace(traits=STATES) for table in roles.tables)
    plain = roles._replace(
        tables=tables, network_traits=STATES, support=roles.support._replace(traits=STATES)
    )
    return PairSpec(plain, OneLengthCost(tuple(terms)))


def merged(probability: Floats, role_of: Ints) -> Floats:
    return (probability.astype(np.float32) @ np.eye(len(ROLES), dtype=np.float32)[role_of]).astype(
        probability.dtype
    )


def with_roles(chains: Sequence[Chain], role_of: Ints) -> list[Chain]:
    return [
        c._replace(known=merged(c.known, role_of), predicted=merged(c.predicted, role_of)) for c in chains
    ]


def refit(
    chains: Sequence[Chain], settings: Settings, *, remembers: bool = True, sees: bool = True
) -> Backbone:
    start = untrained_backbone(chains, settings)
    start = start if sees else replace(start, spec=start.spec._replace(seen_traits=()))
    if not remembers:
        return fit_backbone(chains, [empty_memory().matches(c.codes) for c in chains], start, settings, Run())
    precedents = Precedents(chains, start.memory, settings.near_weight)
    matches = [precedents.from_others(chain) for chain in chains]
    fitted = fit_backbone(chains, matches, replace(start, memory=precedents.by_cluster), settings, Run())
    return replace(fitted, memory=precedents.memory)


def with_patterns(model: Model, depth: int | None = None) -> Callable[[Record], Chainwise]:
    def run(record: Record) -> Chainwise:
        ensemble = prepare(record.sequence, {"model": model, "depth": depth})[1]
        roles, pairs, seen = ensemble.role_problem(), ensemble.pairs, observed_backbone(record)[0][:, None]
        label = np.where(ensemble.role_probability >= KEPT, roles.costs.label, np.inf)
        roles = roles.with_costs(label=label, spans=pairs.spans.select(pairs.pair >= KEPT))
        likelihood = ((seen < 0) | (seen == np.arange(len(rnagpb.CONFORMERS)))).astype(float)
        whole = WholeProblem(ensemble.joint, roles, ensemble.conformer_costs(), likelihood)
        found = ensemble.backbone
        return Chainwise(found.variants, found.syn, whole.log_partition() - sweep.log_partition(roles))

    return run


def without_patterns(model: Model, chains: Sequence[Chain], role_of: Ints) -> Callable[[Record], Chainwise]:
    """Each conformer depends on its own role alone: the sugar before it gets its frequency for that role."""
    counts, vocabulary = np.tile([0.9, 0.1], (len(ROLES), 1)), model.backbone.vocabulary
    for chain in chains:
        seen = np.flatnonzero(chain.conformers >= 0)
        np.add.at(counts, (chain.known[seen].argmax(axis=1), chain.puckers[seen - 1]), chain.weight)
    prior = (counts / counts.sum(axis=1, keepdims=True))[:, FOLLOWS_SOUTH.astype(int)]

    def run(record: Record) -> Chainwise:
        ensemble, seen = prepare(record.sequence, {"model": model})[1], observed_backbone(record)[0]
        roles, codes = ensemble.role_problem(), ensemble.frame.codes
        probability = merged(ensemble.role_probability, role_of)
        reading = model.backbone.read(codes, probability)
        _, position, role, weight = reading.entries(probability >= KEPT)
        normalise_by_pucker(weight, FOLLOWS_SOUTH)
        place = codes[position], FAMILY_OF[role]
        given_role = (
            np.take_along_axis(weight * prior[role], vocabulary.token_of[place], 1) * vocabulary.share[place]
        )
        by_family = np.zeros((len(codes), len(FAMILIES), len(rnagpb.CONFORMERS)))
        np.add.at(by_family, (position, FAMILY_OF[role]), probability[position, role, None] * given_role)
        cost = np.full(probability.shape, np.inf)
        cost[position, role] = -np.log(given_role[np.arange(len(role)), seen[position]]) * (
            seen[position] >= 0
        )
        paid, free = (
            sweep.log_partition(roles.with_costs(label=roles.costs.label + own[:, role_of]))
            for own in (cost, np.where(cost < np.inf, 0.0, cost))
        )
        return Chainwise(
            by_variant(by_family), (by_family.sum(axis=1) * reading.syn).sum(axis=1), paid - free
        )

    return run


def best_f1(model: Model, records: Sequence[Record]) -> float:
    """At the best of several gammas, so that no row suffers from another's."""
    scores = []
    for record in records:
        pairs, free = prepare(record.sequence, {"model": model})[1].pairs, np.zeros(len(record), dtype=bool)
        scores.append(
            [
                pair_f1(most_accurate_structure(pairs.spans, pairs.pair, g, free), record.partners)
                for g in GAMMAS
            ]
        )
    return float(np.mean(scores, axis=0).max())


def backbone_cells(model: Model, records: Sequence[Record], found: Sequence[Chainwise]) -> list[float]:
    """Log loss and angle error, each over its baseline's; and -log p of all conformers, per nucleotide."""
    true = np.concatenate([observed_backbone(record)[0] for record in records])
    probability = np.concatenate([by_conformer(own.variants) for own in found])[true >= 0, true[true >= 0]]
    angles = np.concatenate(
        [model.angles.predict(encode(r.bases), *own[:2])[0] for r, own in zip(records, found, strict=True)]
    )
    observed = np.concatenate([record.angles for record in records])
    error, constant = (
        np.nanmean(circular_distance(a, observed)[:, BACKBONE_ANGLES], axis=0).mean()
        for a in (angles, model.angles.constant)
    )
    log_loss = np.log(probability).sum() / np.log(model.conformer_frequencies[true[true >= 0]]).sum()
    return [log_loss, error / constant, -sum(own.log_conformers for own in found) / len(true)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--every", type=int, default=5, metavar="N")
    parser.add_argument("--pair-epochs", type=float, default=0.4)
    parser.add_argument("--backbone-epochs", type=float, default=6.0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", rnagpb.Notice)
    settings = Settings(pair_epochs=args.pair_epochs, backbone_epochs=args.backbone_epochs)
    sets, shipped = structure_sets(args.data) + chain_sets(args.data), rnagpb.load_model()
    new, test = (
        read(args.data / "pairs/bprna_new_a.dbn.gz")[:: args.every],
        read(args.data / "torsions/test.tsv.gz"),
    )

    def with_pairs(spec: PairSpec) -> Model:
        return replace(shipped, pairing=fit_pairs(sets, (), settings, spec, Run()))

    def report(name: str, f1: float, run: Callable[[Record], Chainwise]) -> None:
        cells = [f1, *backbone_cells(shipped, test, list(map(run, test)))]
        print(f"| {name} | {' | '.join(f'{cell:.3f}' for cell in cells)} |", flush=True)

    print("| Model | F1 | Log loss | Angle error | All conformers |\n" + "|---" * 5 + "|")
    full, no_motifs = with_pairs(pair_spec(settings)), replace(settings, motifs=0)
    chains, f1 = read_chains(sets, ChainReader(full.pairing), Run()), best_f1(full, new)
    full = replace(full, backbone=refit(chains, settings))
    report("Both; conformer patterns up to length 4", f1, with_patterns(full))
    apart = replace(with_pairs(pair_spec(replace(settings, support_weight=0.0))), backbone=full.backbone)
    report("Without the backbone's support", best_f1(apart, new), with_patterns(apart))
    plain, plain_chains = with_pairs(without_loop_types(pair_spec(settings))), with_roles(chains, PLAIN_ROLE)
    plain = replace(plain, backbone=refit(plain_chains, no_motifs))
    report("Grammar only", best_f1(plain, new), without_patterns(plain, plain_chains, PLAIN_ROLE))
    unpaired = replace(full, backbone=refit(with_roles(chains, ONE_ROLE), no_motifs))
    report("Patterns only", 0.0, with_patterns(unpaired, depth=0))
    short = replace(full, backbone=refit(chains, no_motifs))
    report("Both; up to length 2", f1, with_patterns(short))
    report("Both; length 1", f1, without_patterns(short, chains, OWN_ROLE))
    forgetful = replace(full, backbone=refit(chains, settings, remembers=False))
    report("Without precedents", f1, with_patterns(forgetful))
    blind = replace(full, backbone=refit(chains, settings, sees=False))
    report("The network sees the sequence alone", f1, with_patterns(blind))


if __name__ == "__main__":
    main()
