"""Score the first model of `rnagpb build`, from the sequence alone, against experimental structures.

    python scripts/measure_building.py DATA/natives

The folder holds `parts.tsv`, with the columns id, part, first and last, and `<id>.pdb.gz` for each id. Each
part is superposed alone, over all heavy atoms but OP1, OP2 and its first phosphorus. The baseline has the
same pairs, with every conformer set to 1a and every base anti.
"""

import argparse
import csv
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from fit_building import read_chain
from scipy.spatial.transform import Rotation

import rnagpb
from rnagpb.building.assembling import Plan
from rnagpb.building.models import AtomicModel, plan_of, ranked_models
from rnagpb.geometry.nucleotides import Atoms


def rmsd(model: Sequence[Atoms], native: Sequence[Atoms]) -> float:
    pairs = [
        (built[name], found[name])
        for at, (built, found) in enumerate(zip(model, native, strict=True))
        for name in built
        if name in found and name not in ("OP1", "OP2") and (at, name) != (0, "P")
    ]
    one, other = np.swapaxes(pairs - np.mean(pairs, axis=0), 0, 1)
    return Rotation.align_vectors(one, other)[1] / np.sqrt(len(pairs))


def as_a_form(plan: Plan) -> Plan:
    conformers = np.zeros_like(plan.conformers)
    certain = np.eye(len(rnagpb.CONFORMERS))[conformers]
    return replace(plan, conformers=conformers, probabilities=certain, syn=np.zeros_like(plan.syn))


def first_model(prediction: rnagpb.Prediction, baseline: bool, seed: int) -> AtomicModel:
    if not baseline:
        return rnagpb.build(prediction, seed=seed)[0]
    plans, tables = [as_a_form(plan_of(prediction))], rnagpb.load_model().part("building")
    return ranked_models(prediction, plans, tables, np.random.default_rng(seed))[0]


def score(folder: Path, baseline: bool, pseudoknots: bool, seed: int) -> None:
    parts = defaultdict(list)
    with open(folder / "parts.tsv", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            parts[row["id"]].append((row["part"], slice(int(row["first"]) - 1, int(row["last"]))))
    scores, counts = defaultdict(list), []
    for name, its_parts in parts.items():
        native = read_chain(folder / f"{name}.pdb.gz")
        started = time.process_time()
        prediction = rnagpb.predict("".join(each.base for each in native), pseudoknots=pseudoknots)
        model = first_model(prediction, baseline, seed)
        seconds, pairs = time.process_time() - started, (prediction.partners >= 0).sum() // 2
        counts.append((len(native), pairs, model.open_pairs, model.clashes, len(model.threaded), seconds))
        for kind, positions in its_parts:
            value = rmsd(model.atoms[positions], [each.atoms for each in native[positions]])
            scores[kind].append((value, model.confidence[positions].mean()))
    bases, pairs, open_pairs, clashes, threaded, seconds = np.sum(counts, axis=0)
    print("all 1a" if baseline else "predicted conformers", f"(model {rnagpb.load_model().id})")
    for kind, rows in scores.items():
        values, confidences = np.transpose(rows)
        surer = confidences > np.median(confidences)
        halves = f"{np.median(values[surer]):.2f} in the surer half, else {np.median(values[~surer]):.2f}"
        print(f"  median RMSD of {len(rows)} x {kind}\t{np.median(values):.2f} ({halves})")
    print(f"  pairs found in the model\t{1 - open_pairs / pairs:.1%}")
    print(f"  clashes per 100 nt\t{100 * clashes / bases:.2f}")
    print(f"  threaded loops\t{threaded:.0f}")
    print(f"  CPU seconds per 100 nt\t{100 * seconds / bases:.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("natives", type=Path)
    parser.add_argument("--pseudoknots", action="store_true")
    parser.add_argument("--no-baseline", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rnagpb.build("GGCUUCGGCC")  # so that compiling is not timed
    for baseline in [False] if args.no_baseline else [False, True]:
        score(args.natives, baseline, args.pseudoknots, args.seed)


if __name__ == "__main__":
    main()
