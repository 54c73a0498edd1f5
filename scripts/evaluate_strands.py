"""Find known binding sites with two strands and with `interact`, beside ViennaRNA's cofold.

python scripts/evaluate_strands.py DATA
"""

import argparse
import csv
import gzip
from pathlib import Path

import numpy as np
import RNA

import rnagpb
from rnagpb.rna.structure import parse_dot_bracket


def site_f1(found: set[int], site: set[int]) -> float:
    return 2 * len(found & site) / (len(found) + len(site))


def bound_bases(structure: str, query_length: int) -> set[int]:
    """The positions of the target, from 1, that pair with the query."""
    partners = parse_dot_bracket(structure)[:query_length]
    return set((partners[partners >= query_length] - query_length + 1).tolist())


def scores(row: dict[str, str]) -> dict[str, float]:
    query, target = row["query_sequence"], row["target_sequence"]
    site = set(range(int(row["site_first"]), int(row["site_last"]) + 1))
    best = set()
    for found in rnagpb.interact(query, target).itertuples():
        best = {found.target_first + k for k, mark in enumerate(found.structure.split("&")[1]) if mark == ")"}
    found = {
        "two strands": bound_bases(rnagpb.predict(f"{query}&{target}").structure, len(query)),
        "interact": best,
        "RNAcofold": bound_bases(RNA.cofold(f"{query}&{target}")[0], len(query)),
    }
    return {name: site_f1(bases, site) for name, bases in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    with gzip.open(parser.parse_args().data / "strands/target_sites.tsv.gz", "rt") as file:
        rows = list(map(scores, csv.DictReader(file, delimiter="\t")))
    for name in rows[0]:
        print(f"{name}: site F1 {np.mean([row[name] for row in rows]):.3f} over {len(rows)} sites")


if __name__ == "__main__":
    main()
