"""What `pseudoknots=True` gains and loses, beside the nested prediction, at one threshold or several.

python scripts/evaluate_knots.py DATA [--threshold X ...] [--every N]
"""

import argparse
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

import rnagpb
from rnagpb.analysis.measures import knot_measures, pair_f1

SETS = ("knots/pseudobase_a", "knots/pdb_unseen", "knots/casp16", "pairs/bprna_new_a")


def measure(records: list[rnagpb.Record], models: dict[str, rnagpb.Model]) -> dict[str, dict[str, float]]:
    """For each way to predict, the mean of each measure and of the CPU seconds."""
    found: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in models}
    for record in records:
        for name, model in models.items():
            start = time.process_time()
            partners = rnagpb.predict(record, model=model, pseudoknots=name != "nested").partners
            found[name]["seconds"].append(time.process_time() - start)
            found[name]["f1"].append(pair_f1(partners, record.partners))
            for measure, tally in knot_measures(partners, record.partners).items():
                found[name][measure].append(float(tally.value(tally.sums)))
    return {name: {key: float(np.mean(values)) for key, values in own.items()} for name, own in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--threshold", type=float, nargs="*", default=[], help="default: the model's own")
    parser.add_argument("--every", type=int, default=1, help="of bprna_new_a, take only every N-th record")
    parser.add_argument("--sets", nargs="*", default=SETS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", rnagpb.Notice)
    shipped = rnagpb.load_model()
    network, models = shipped.part("knots"), {"nested": shipped}
    for threshold in args.threshold or [float(network["threshold"])]:
        models[f"threshold {threshold:.2f}"] = shipped.with_part("knots", network | {"threshold": threshold})
    for model in models.values():
        rnagpb.predict("GGCACUUCGGUGCC", model=model, pseudoknots=True)
    for name in args.sets:
        records = list(rnagpb.read_records(args.data / f"{name}.dbn.gz"))[
            :: args.every if "bprna" in name else 1
        ]
        for way, means in measure(records, models).items():
            print(
                f"{name} ({len(records)}), {way}:",
                *(f"{key} {value:.4f}" for key, value in means.items()),
                flush=True,
            )


if __name__ == "__main__":
    main()
