"""Cases that every RNA biologist knows: the stability of hairpins, UUCG loops, and triplet repeats.

    python scripts/evaluate_textbook.py [--model FILE]

It needs ViennaRNA.
"""

import argparse

import numpy as np
import RNA

import rnagpb

COUNT = 200
REPEATS = (10, 15, 20, 30, 45, 60)


def hairpin(stem: str, loop: str) -> str:
    return stem + loop + stem[::-1].translate(str.maketrans("ACGU", "UGCA"))


def random_stem(length: int, rng: np.random.Generator) -> str:
    """With a GC content that is itself drawn at random."""
    strong = rng.random()
    return "".join(rng.choice(list("GCAU"), length, p=np.array([strong, strong, 1 - strong, 1 - strong]) / 2))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--model")
    model, rng = rnagpb.load_model(parser.parse_args().model), np.random.default_rng(2024)

    hairpins = [hairpin(random_stem(5, rng), "".join(rng.choice(list("ACGU"), 4))) for _ in range(COUNT)]
    unfolded = [np.log(rnagpb.structure_probability(s, "." * len(s), model=model)) for s in hairpins]
    energies = [RNA.fold_compound(s).pf()[1] for s in hairpins]
    print(f"log P(unfolded) against the ensemble energy: r = {np.corrcoef(unfolded, energies)[0, 1]:.3f}")

    right = []
    for length in rng.integers(3, 9, COUNT).tolist():
        found = rnagpb.predict(hairpin("".join(rng.choice(list("ACGU"), length)) + "C", "UUCG"), model=model)
        g = length + 4
        syn = found.syn_probability[g] > 0.5 and 0 < found.angles[g, rnagpb.ANGLES.index("chi")] < 120
        right.append((found.conformers[g - 2 : g + 1] == ("1z", "2[", "6n"), syn))
    print("cUUCGg loops with 1z 2[ 6n: {:.0%}; with a syn G: {:.0%}".format(*np.mean(right, axis=0)))

    for unit in ("CAG", "CGG", "CUG", "CCG"):
        pairs = [rnagpb.predict(unit * count, model=model).structure.count("(") / count for count in REPEATS]
        print(f"pairs per unit of {unit} x {REPEATS}: {' '.join(f'{share:.2f}' for share in pairs)}")


if __name__ == "__main__":
    main()
