"""The data of the shipped model: which sets, with what weights, and what is held out of them.

docs/training.md says what the folder holds.
"""

import csv
import gzip
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rnagpb
from rnagpb import Record, TrainingSet
from rnagpb.gpb.schema import Floats
from rnagpb.io.alignments import read_alignments
from rnagpb.rna.reactivities import normalised
from rnagpb.rna.sequence import encode
from rnagpb.training import thermodynamics
from rnagpb.training.lessons import ProbedBases
from rnagpb.training.pair_tasks import Example
from rnagpb.training.probing import Profile
from rnagpb.training.sets import redundancy_weights

HELD_OUT = (
    *(
        f"pairs/{name}.dbn.gz"
        for name in ("bprna_new_a", "bprna_ts0", "bprna_vl0", "rfam_recent", "archiveii")
    ),
    *(f"pairs/{name}.dbn.gz" for name in ("rivas_testseta", "rivas_testsetb", "long_23s")),
    *(f"knots/{name}.dbn.gz" for name in ("pseudobase_a", "pdb_unseen", "casp16")),
    *(f"torsions/{name}.tsv.gz" for name in ("valid", "test", "rna_puzzles")),
    "shape/hajdin2013.dbn",
    "shape/daslab.dbn",
)
HELD_OUT_PROFILES = ("eterna_test", "ribonanza_test", "daslab", "ribonanza_pdb")
LONGEST = 600  # bases of a record that trains the pairs
LEAST_QUALITY = 2.0  # a profile's signal over its noise


class ProfileRow(NamedTuple):
    id: str
    sequence: str
    reagent: str
    reactivities: Floats
    quality: float
    project: str
    structure: str


def read(path: Path) -> list[Record]:
    records = []
    for record in rnagpb.read_records(path):
        if isinstance(record, rnagpb.InputError):
            raise record
        records.append(record)
    return records


@cache
def read_profile_rows(data: Path, name: str) -> list[ProfileRow]:
    with gzip.open(data / f"probing/{name}.tsv.gz", "rt", newline="") as file:
        return [
            ProfileRow(
                row["id"],
                row["sequence"],
                row["reagent"],
                np.array([float(cell or "nan") for cell in row["reactivities"].split(",")]),
                float(row["quality"] or "nan"),
                row.get("project", ""),
                row.get("structure", ""),
            )
            for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        ]


@cache
def held_out(data: Path) -> set[str]:
    """The sequences of every set that tunes or tests."""
    sequences = {record.sequence for name in HELD_OUT for record in read(data / name)}
    sequences.update(row.sequence for name in HELD_OUT_PROFILES for row in read_profile_rows(data, name))
    for alignment in read_alignments(data / "alignments/rfam_new.sto.gz"):
        sequences.update(alignment.sequences)
    return sequences


@cache
def kept(data: Path, name: str) -> list[Record]:
    return [record for record in read(data / name) if record.sequence not in held_out(data)]


def spread(total: float, groups: Sequence[Hashable], power: float) -> list[float]:
    """Weights that sum to `total`, each in proportion to the size of its group to the minus `power`."""
    sizes = Counter(groups)
    weights = np.array([sizes[group] ** -power for group in groups])
    return (total * weights / weights.sum()).tolist()


def chain_sets(data: Path) -> list[TrainingSet]:
    """The chains with backbones. Near-copies count for little more than one of them."""
    with open(data / "torsions/chains.tsv", newline="") as file:
        cluster_of = {row["id"]: row["cluster"] for row in csv.DictReader(file, delimiter="\t")}
    chains = kept(data, "torsions/train.tsv.gz") + kept(data, "torsions/train_extra.tsv.gz")
    clusters = [cluster_of[record.id] for record in chains]
    return [TrainingSet("torsions", chains, redundancy_weights(clusters), pairs=False, clusters=clusters)]


def structure_sets(data: Path, bprna_rfam: float = 2500) -> list[TrainingSet]:
    """Each source has a total weight, which its families split, and a share of the model's offsets."""

    def source(
        name: str, records: list[Record], total: float, share: float, power: float = 0.0
    ) -> TrainingSet:
        records = [record for record in records if len(record) <= LONGEST]
        return TrainingSet(name, records, spread(total, [r.description for r in records], power), share)

    bprna = kept(data, "pairs/bprna_tr0.dbn.gz")
    folded = [
        r for r in kept(data, "torsions/train.tsv.gz") if len(r) > 25 and (r.partners >= 0).mean() > 0.3
    ]
    return [
        source("rivas_trainseta", kept(data, "pairs/rivas_trainseta.dbn.gz"), 1700, 1.0),
        source("rivas_trainsetb", kept(data, "pairs/rivas_trainsetb.dbn.gz"), 450, 1.0, 0.5),
        source("rfam_train", kept(data, "pairs/rfam_train.dbn.gz"), 6000, 3.0, 0.6),
        source("bprna_tr0, Rfam", [r for r in bprna if r.description == "RFAM"], bprna_rfam, 0.0),
        source("bprna_tr0, others", [r for r in bprna if r.description != "RFAM"], 500, 0.0),
        source("torsions, folded", [replace(r, conformers=None) for r in folded], 200, 0.0),
    ]


def knot_records(data: Path) -> list[Record]:
    """Those of the sources that list pseudoknots, with the family or the cluster as their description."""
    (chains,), distinct = chain_sets(data), {record.id for record in kept(data, "torsions/train.tsv.gz")}
    whole = [
        replace(record, description=f"c{cluster}")
        for record, cluster in zip(chains.records, chains.clusters, strict=True)
        if record.id in distinct
        and len(record) >= 25
        and not (record.break_before | record.paired_other_chain).any()
    ]
    return kept(data, "pairs/rfam_train.dbn.gz") + whole


def training_profiles(data: Path, name: str) -> list[ProfileRow]:
    """Without the noisy ones, and without constructs that hold an RNA of `ribonanza_pdb`."""
    inserts = {row.sequence for row in read_profile_rows(data, "ribonanza_pdb")}
    return [
        row
        for row in read_profile_rows(data, name)
        if row.quality >= LEAST_QUALITY
        and row.sequence not in held_out(data)
        and not any(insert in row.sequence for insert in inserts)
    ]


@cache
def further_examples(data: Path, seed: int) -> list[Example]:
    """What trains the pairs besides known structures: SHAPE profiles, and ViennaRNA's ensembles."""
    examples = []
    for name, total in (("eterna_train", 900), ("ribonanza_train", 500)):
        rows = [row for row in training_profiles(data, name) if row.reagent != "DMS"]
        weights = spread(total, [row.project for row in rows], 0.5)
        examples += [
            Example(encode(row.sequence), ProbedBases(row.reactivities), weight)
            for row, weight in zip(rows, weights, strict=True)
        ]
    kinds = (
        (thermodynamics.hairpin, 4000, 700),
        (thermodynamics.repeat, 2400, 450),
        (thermodynamics.random_sequence, 1500, 250),
    )
    for number, (make, count, total) in enumerate(kinds):
        examples += thermodynamics.ensemble_examples(make, count, total / count, len(kinds) * seed + number)
    return examples


def likelihood_profiles(data: Path, count: int, seed: int) -> list[Profile]:
    """`count` normalised profiles of each reagent."""
    rows = training_profiles(data, "eterna_train") + training_profiles(data, "ribonanza_train")
    taken, profiles = Counter[str](), []
    for row in (rows[k] for k in np.random.default_rng(seed).permutation(len(rows))):
        taken[row.reagent] += 1
        if taken[row.reagent] <= count:
            values = normalised(row.reactivities, "yes", row.sequence, row.reagent)
            profiles.append(Profile(encode(row.sequence), values, row.reagent))
    return profiles
