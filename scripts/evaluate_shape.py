"""Choose the cost of SHAPE reactivities, and score that choice by leave-one-out cross-validation.

    python scripts/evaluate_shape.py REFERENCES.dbn FOLDER

FOLDER holds `<id>.shape` for each reference.
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import rnagpb
from rnagpb.analysis.measures import pair_f1
from rnagpb.io import read_reactivities
from rnagpb.model.probing import ShapeCost

GRID = [ShapeCost(*point) for point in product((1.0, 1.5, 2.0, 2.5, 3.0), (-0.2, -0.4, -0.6, -0.8, -1.0))]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("references", type=Path)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    records, model = list(rnagpb.read_records(args.references)), rnagpb.load_model()
    profiles = [read_reactivities(args.folder / f"{r.id}.shape", r.sequence) for r in records]

    def scores(cost: ShapeCost) -> list[float]:
        trial = replace(model, shape_cost=cost)
        return [
            pair_f1(rnagpb.predict(r, shape=p, model=trial).partners, r.partners)
            for r, p in zip(records, profiles, strict=True)
        ]

    f1 = np.array([scores(cost) for cost in GRID])
    chosen_without = (f1.sum(axis=1, keepdims=True) - f1).argmax(axis=0)
    best = f1.mean(axis=1).argmax()
    print(f"{len(records)} RNAs; mean F1")
    print(f"without reactivities: {np.mean(scores(ShapeCost(0.0, 0.0))):.3f}")
    print(f"cross-validated:      {f1[chosen_without, np.arange(len(records))].mean():.3f}")
    print(f"best on all of them:  {f1[best].mean():.3f} with {GRID[best]}")
    print(f"shipped:              {np.mean(scores(model.shape_cost)):.3f} with {model.shape_cost}")


if __name__ == "__main__":
    main()
