"""Replace 5% of the conformers of real chains at random, and see how well `check` finds them.

    python scripts/evaluate_check.py TABLE [--model FILE]

Prints the table of docs/accuracy.md. The baseline ranks residues by how rare their conformer is.
"""

import argparse
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

import rnagpb
from rnagpb.analysis.check import DEFAULT_THRESHOLD, check_backbone, summarise
from rnagpb.geometry import CONFORMERS, MEANS, PUCKERS
from rnagpb.io import read_records
from rnagpb.model.backbone.angles import CHI
from rnagpb.rna.record import Record

SHARE = 0.05
INDEX = {name: at for at, name in enumerate(CONFORMERS)}


def replacement_weights(frequencies: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """For each way of drawing, 54 x 54 weights from the true conformer to its replacement.

    A replacement with another sugar pucker contradicts its neighbours, which gives it away.
    """
    other = 1 - np.eye(len(CONFORMERS))
    same_sugars = (PUCKERS[:, None] == PUCKERS).all(axis=2)
    return {
        "uniformly": other,
        "by frequency": other * frequencies,
        "uniformly, same puckers": other * same_sugars,
        "by frequency, same puckers": other * same_sugars * frequencies,
    }


def spoil(record: Record, weights: NDArray[np.float64], random: np.random.Generator) -> Record:
    conformers, angles = list(record.conformers), record.angles.copy()
    for at in np.flatnonzero(np.isin(conformers, CONFORMERS) & (random.random(len(record)) < SHARE)):
        row = weights[INDEX[conformers[at]]]
        new = random.choice(len(row), p=row / row.sum())
        conformers[at] = CONFORMERS[new]
        angles[at - 1, 3:6], angles[at, :4] = MEANS[new, :3], MEANS[new, 3:]
    return replace(record, conformers=tuple(conformers), angles=angles)


def scores(probability: NDArray[np.float64], replaced: NDArray[np.bool_]) -> tuple[float, float]:
    """The area under the ROC curve and the average precision, with the least probable ranked first."""
    hits, others = replaced.sum(), (~replaced).sum()
    area = (rankdata(-probability)[replaced].sum() - hits * (hits + 1) / 2) / (hits * others)
    precision = rankdata(probability[replaced], "max") / rankdata(probability, "max")[replaced]
    return area, precision.mean()


def print_flips(records: list[Record], model: rnagpb.Model, random: np.random.Generator) -> None:
    """Turn some bases by half a circle, and count the flags on those and on the others."""
    flipped, flagged = [], []
    for record in records:
        angles, chosen = record.angles.copy(), random.random(len(record)) < SHARE
        angles[chosen, CHI] = angles[chosen, CHI] % 360.0 - 180.0
        flipped += chosen.tolist()
        flagged += check_backbone(replace(record, angles=angles), model).unlikely_chi.tolist()
    found, false = (np.mean(flagged, where=np.equal(flipped, state)) for state in (True, False))
    print(f"Of the bases that were flipped, {found:.0%} are flagged, and of the others {false:.1%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", help="chains with conformers that the model was not trained on")
    parser.add_argument("--model")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    model, records = rnagpb.load_model(args.model), list(read_records(args.table))
    random = np.random.default_rng(args.seed)
    true = np.concatenate([record.conformers for record in records])
    assigned = np.isin(true, CONFORMERS)

    print("| Replacements drawn | ROC area | Baseline | Average precision | Baseline | Flagged |")
    print("|---|---|---|---|---|---|")
    for name, weights in replacement_weights(model.conformer_frequencies).items():
        results = []
        for _ in range(args.repeats):
            checks = [check_backbone(spoil(record, weights, random), model) for record in records]
            shown = np.concatenate([check.record.conformers for check in checks])[assigned]
            probability = np.concatenate([check.probability for check in checks])[assigned]
            frequency = model.conformer_frequencies[[INDEX[conformer] for conformer in shown]]
            replaced = shown != true[assigned]
            both = np.transpose([scores(probability, replaced), scores(frequency, replaced)])
            results.append([*both.ravel(), (probability[replaced] < DEFAULT_THRESHOLD).mean()])
        *measures, flagged = np.mean(results, axis=0)
        print(f"| {name} | {' | '.join(f'{value:.3f}' for value in measures)} | {flagged:.0%} |")

    untouched = summarise(check_backbone(record, model) for record in records)
    print(
        f"\nIn the {len(records)} untouched chains, {untouched.improbable / assigned.sum():.1%} of the "
        f"{assigned.sum():,} assigned conformers are flagged."
    )
    print_flips(records, model, random)


if __name__ == "__main__":
    main()
