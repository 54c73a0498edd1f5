"""Sequences, and training records made up from a simple rule."""

import numpy as np

from rnagpb.geometry.conformers import CONFORMERS, MEANS
from rnagpb.rna.record import Record
from rnagpb.rna.structure import parse_dot_bracket

TRNA = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA"
CLOVERLEAF = "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))...."
UUCG = "GGCACUUCGGUGCC"


def random_rna(length, seed):
    return "".join(np.random.default_rng(seed).choice(list("ACGU"), length))


def structures(sequence):
    """Every nested structure of complementary pairs, as dot-brackets."""
    if len(sequence) < 5:
        return ["." * len(sequence)]
    found = ["." + rest for rest in structures(sequence[1:])]
    for j in range(4, len(sequence)):
        if sequence[0] + sequence[j] in ("AU", "UA", "GC", "CG", "GU", "UG"):
            found += [f"({a}){b}" for a in structures(sequence[1:j]) for b in structures(sequence[j + 1 :])]
    return found


def hairpins(count, seed=0):
    """Hairpins whose CAAC loop, unlike any real one, is always `1a 7d 3a 1c`."""
    rng, records = np.random.default_rng(seed), []
    for number in range(count):
        stem = "".join(rng.choice(list("ACGU"), rng.integers(4, 7)))
        sequence = f"A{stem}CAAC{stem[::-1].translate(str.maketrans('ACGU', 'UGCA'))}A"
        conformers = ("__", *["1a"] * len(stem), "1a", "7d", "3a", "1c", *["1a"] * (len(stem) + 1))
        suites = MEANS[[CONFORMERS.index(name) for name in ("1a", *conformers[1:])]]
        angles = np.full((len(sequence), 9), 200.0)
        angles[:, :4], angles[:-1, 4:6] = suites[:, 3:], suites[1:, 1:3]
        angles = (angles + rng.normal(0, 3, angles.shape) + 180) % 360 - 180
        partners = parse_dot_bracket(f".{'(' * len(stem)}....{')' * len(stem)}.")
        records.append(Record(f"h{number}", sequence, partners, "made-up", conformers, angles))
    return records
