"""How well predictions agree with chemical probing, and what reactivities add to F1.

    python scripts/evaluate_probing.py DATA [--model FILE]

DATA is as for build_model.py.
"""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from training_data import read, read_profile_rows

import rnagpb
from rnagpb.analysis.measures import pair_f1
from rnagpb.gpb.schema import Floats, Ints
from rnagpb.io.reactivities import read_profiles
from rnagpb.rna.structure import parse_dot_bracket

Probed = tuple[str, Ints, Floats]  # a sequence, its true partners and its reactivities


def agreement(data: Path, name: str, model: rnagpb.Model) -> float:
    """The mean correlation of P(unpaired) with SHAPE reactivities, clipped to 0 and their 95th percentile."""
    correlations = []
    for row in read_profile_rows(data, name):
        if row.reagent != "DMS":
            measured = np.isfinite(row.reactivities)
            values = row.reactivities[measured]
            unpaired = rnagpb.predict(row.sequence, model=model).unpaired()[measured]
            correlations.append(np.corrcoef(unpaired, values.clip(0.0, np.percentile(values, 95)))[0, 1])
    return float(np.mean(correlations))


def probed_sets(data: Path) -> dict[tuple[str, str], list[Probed]]:
    """By set and reagent."""
    sets: dict[tuple[str, str], list[Probed]] = {}
    for name in ("daslab", "ribonanza_pdb"):
        for row in read_profile_rows(data, name):
            probed = row.sequence, parse_dot_bracket(row.structure), row.reactivities
            sets.setdefault((name, row.reagent), []).append(probed)
    profiles = read_profiles(data / "shape/hajdin2013")
    records = read(data / "shape/hajdin2013.dbn")
    return sets | {("hajdin2013", "1M7"): [(r.sequence, r.partners, profiles.along(r)) for r in records]}


def gains(rnas: Sequence[Probed], reagent: str, model: rnagpb.Model) -> list[float]:
    """Mean F1: without reactivities, with them, with them times 100, and with their reagent named."""
    kind, scores = "dms" if reagent == "DMS" else "shape", []
    for sequence, partners, values in rnas:
        named = {} if reagent == "DMS" else {"reagent": reagent}
        ways = ({}, {kind: values}, {kind: 100 * values}, {kind: values, **named})
        scores.append(
            [pair_f1(rnagpb.predict(sequence, model=model, **way).partners, partners) for way in ways]
        )
    return np.mean(scores, axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--model")
    args = parser.parse_args()
    warnings.simplefilter("ignore", rnagpb.Notice)
    model = rnagpb.load_model(args.model)
    print("| Set | Reagent | RNAs | Without | With | Times 100 | With --reagent |\n" + "|---" * 7 + "|")
    for (name, reagent), rnas in probed_sets(args.data).items():
        cells = " | ".join(f"{score:.3f}" for score in gains(rnas, reagent, model))
        print(f"| {name} | {reagent} | {len(rnas)} | {cells} |", flush=True)
    for name in ("eterna_test", "ribonanza_test"):
        print(f"r with {name}: {agreement(args.data, name, model):.3f}")


if __name__ == "__main__":
    main()
