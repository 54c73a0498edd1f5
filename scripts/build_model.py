"""Rebuild the shipped model. Run it again after an interruption, and it resumes.

    python scripts/build_model.py DATA

DATA holds `pairs/*.dbn.gz` and `torsions/*.tsv.gz` with `torsions/chains.tsv`; docs/model.md lists the sets.
"""

import argparse
import csv
import shutil
import warnings
from pathlib import Path

import rnagpb
from rnagpb.api.models import SHIPPED_MODEL
from rnagpb.training.sets import redundancy_weights

HELD_OUT = (
    "pairs/bprna_new_a.dbn.gz",
    "pairs/bprna_ts0.dbn.gz",
    "torsions/test.tsv.gz",
    "torsions/rna_puzzles.tsv.gz",
)


def read(path: Path) -> list[rnagpb.Record]:
    records = []
    for record in rnagpb.read_records(path):
        if isinstance(record, rnagpb.InputError):
            raise record
        records.append(record)
    return records


def training_sets(data: Path) -> list[rnagpb.TrainingSet]:
    """The training sets, without the few sequences that also stand in a test set."""
    held_out = {record.sequence for name in HELD_OUT for record in read(data / name)}

    def kept(name: str) -> list[rnagpb.Record]:
        return [record for record in read(data / name) if record.sequence not in held_out]

    with open(data / "torsions/chains.tsv", newline="") as file:
        cluster_of = {row["id"]: row["cluster"] for row in csv.DictReader(file, delimiter="\t")}
    bprna, chains, copies = (
        kept("pairs/bprna_tr0.dbn.gz"),
        kept("torsions/train.tsv.gz"),
        kept("torsions/train_extra.tsv.gz"),
    )
    weights = redundancy_weights([cluster_of[record.id] for record in chains + copies])
    # bpRNA's references omit pairs, so its offsets would make every probability too low.
    return [
        rnagpb.TrainingSet("rivas_trainseta", kept("pairs/rivas_trainseta.dbn.gz")),
        rnagpb.TrainingSet("rivas_trainsetb", kept("pairs/rivas_trainsetb.dbn.gz")),
        rnagpb.TrainingSet("bprna_tr0, Rfam", [r for r in bprna if r.description == "RFAM"], share=0.0),
        rnagpb.TrainingSet("bprna_tr0, others", [r for r in bprna if r.description != "RFAM"], share=0.0),
        rnagpb.TrainingSet("torsions/train", chains, weights[: len(chains)], share=0.0),
        rnagpb.TrainingSet("torsions/train_extra", copies, weights[len(chains) :], pairs=False),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED_MODEL)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    warnings.simplefilter("ignore", rnagpb.Notice)
    checkpoint = Path(f"{args.output.stem}.checkpoint")
    model = rnagpb.train(
        training_sets(args.data), seed=args.seed, checkpoint=checkpoint, jobs=args.jobs, progress=True
    )
    rnagpb.save_model(model, args.output)
    shutil.rmtree(checkpoint)


if __name__ == "__main__":
    main()
