"""Seeded sequences of the kinds on which shortcuts go wrong."""

import numpy as np


def bases(rng, length, alphabet="ACGU"):
    return "".join(rng.choice(list(alphabet), length))


def complement(strand):
    return strand[::-1].translate(str.maketrans("ACGU", "UGCA"))


def helix(stem, inside):
    return stem + inside + complement(stem)


def competing_helices(rng):
    """A strong hairpin comes first, and a longer helix, whose second half comes last, may open it."""
    strong, long = bases(rng, rng.integers(25, 45), "GGU"), bases(rng, rng.integers(40, 70))
    hairpins = "AA".join(helix(bases(rng, 8), "UUCG") for _ in range(2))
    return f"{strong}AAA{long}AAA{complement(strong)}AA{hairpins}AA{complement(long)}"


def linker_with_hairpins(rng):
    """A helix that closes a multiloop with a long, plain linker."""
    unit = str(rng.choice(["A", "CAA", "CA", "U"])) * 35
    linker = (unit[: rng.integers(25, 36)] + helix(bases(rng, 5, "GC"), "UUCG")) * rng.integers(2, 5)
    return helix(bases(rng, 26, "GCGCAU"), f"{linker}AA{helix(bases(rng, 12), 'GAAA')}")


def repeat(rng):
    return (bases(rng, rng.integers(2, 9)) * 80)[: rng.integers(80, 160)]


DESIGNS = (competing_helices, linker_with_hairpins, repeat)


def designed(kind, seed):
    return kind(np.random.default_rng(seed))
