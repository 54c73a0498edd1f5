"""The commands sample, probability and mutate."""

import math

import pytest

import rnagpb
from rnagpb.io import read_records
from tests.cli.running import run

SEQUENCE = "GGACUUCGGUCA"


def test_a_seed_repeats_the_draws_and_they_read_back(tmp_path):
    arguments = ("sample", "-s", SEQUENCE, "-n", 20)
    assert run(*arguments, "--seed", 1, "-o", tmp_path / "draws.txt") == (0, "", "")
    assert run(*arguments, "--seed", 1).out == (tmp_path / "draws.txt").read_text()
    assert run(*arguments, "--seed", 2).out != (tmp_path / "draws.txt").read_text()
    found = list(read_records(tmp_path / "draws.txt"))
    assert [record.id for record in found] == [f"sequence_{number}" for number in range(1, 21)]
    for record, draw in zip(found, rnagpb.sample(SEQUENCE, 20, seed=1), strict=True):
        assert (record.conformers, record.partners.tolist()) == (draw.conformers, draw.partners.tolist())


def test_a_forced_pair_is_in_every_draw():
    out = run("sample", "-s", "GAAAAAAAC", "--constraint", "(.......)", "-n", 30, "--format", "dbn").out
    assert out.splitlines()[2::3] == ["(.......)"] * 30


def test_the_probabilities_of_all_structures_add_up_to_one():
    structures = [".......", "(.....)", "((...))", ".(...).", "(....).", ".(....)"]
    status, _, err = result = run(
        "probability", stdin="".join(f">s\nGGAAACC\n{text}\n" for text in structures)
    )
    assert (status, err) == (0, "") and [row["structure"] for row in result.rows] == structures
    assert sum(float(row["probability"]) for row in result.rows) == pytest.approx(1, abs=1e-4)
    [row] = run("probability", "-s", "GGAAACC", "--structure", "((...))").rows
    assert math.exp(float(row["log_probability"])) == pytest.approx(
        float(result.rows[2]["probability"]), 1e-4
    )


def test_a_probability_needs_a_structure():
    status, _, err = run("probability", "-s", SEQUENCE)
    assert status == 1 and "--structure" in err


def test_a_row_for_every_mutation_and_a_heat_map(tmp_path):
    result = run("mutate", "-s", "GGACUNCGGUCA", "--plot", tmp_path, "--plot-format", "png")
    scan = rnagpb.mutate("GGACUNCGGUCA")
    assert (result.status, len(result.rows), result.rows[0]["mutation"]) == (0, 11 * 3 + 4, "G1A")
    for row in result.rows:
        place = int(row["position"]) - 1, "ACGU".index(row["mutant"])
        assert float(row["pair_shift"]) == pytest.approx(scan.pair_shift[place], abs=1e-4)
        assert float(row["conformer_shift"]) == pytest.approx(scan.conformer_shift[place], abs=1e-4)
    assert (tmp_path / "sequence.png").read_bytes().startswith(b"\x89PNG")
