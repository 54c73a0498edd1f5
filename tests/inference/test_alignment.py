"""The problem of an alignment, against its rows' own problems; and `consensus`."""

import numpy as np
import pytest

import rnagpb
from rnagpb import gpb
from rnagpb.inference.alignment import covariation, homologues_of, mean_problem
from rnagpb.rna.alignment import Alignment
from rnagpb.rna.sequence import encode
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.training.aligned_knots import fit_aligned_knots
from rnagpb.training.covariation import fit_covariation
from tests.inference.designs import complement

ROWS = ("GGCAC-UUCG-GUGCC", "GCGAC-UUCG-GUCGC", "GUCAGAGAAA-CUGAC", "CGCUC-GCAA-GAGCG")
STRUCTURE = "(((((......)))))"


def aligned(rows, structure=None):
    return Alignment("family", tuple(f"row{number}" for number in range(len(rows))), tuple(rows), structure)


def random_family(rng, rows=6):
    """Random rows that share only one helix, which each forms with its own bases."""
    stems = ["".join(rng.choice(list("ACGU"), 5)) for _ in range(rows)]
    loose = [["".join(rng.choice(list("ACGU"), count)) for count in (4, 6, 7)] for _ in range(rows)]
    back = str.maketrans("ACGU", "UGCA")
    made = [
        a + stem + b + stem[::-1].translate(back) + c for stem, (a, b, c) in zip(stems, loose, strict=True)
    ]
    return aligned(made, "....(((((......))))).......")


@pytest.mark.parametrize("max_span", [None, 12])
def test_a_structure_costs_the_mean_of_what_it_costs_the_rows(max_span):
    model, homologues = rnagpb.load_model(), aligned([ROWS[0], ROWS[1], ROWS[3]]).seen_from_consensus()
    problem, _ = mean_problem(model, homologues, max_span=max_span)
    own = [model.pairing.problem(row[homologues.columns].astype(np.int64)) for row in homologues.rows]
    compared = 0
    for solution in gpb.k_best(problem, 60):
        expected = homologues.shares @ [gpb.energy(one, solution) for one in own]
        if expected < np.inf:  # every row can form it
            assert solution.energy == pytest.approx(expected, abs=1e-4)
            compared += 1
    assert compared > 5


def test_one_row_with_gaps_folds_as_its_sequence_however_often_it_is_given():
    sequence = "GGACUGCUUCGGCAGUCCAAAAGGACUGC"
    alone, row = rnagpb.predict(sequence), f"--{sequence[:9]}-{sequence[9:]}-"
    found = rnagpb.consensus([row] * 3)
    assert found.sequence == row and found.log_z == pytest.approx(alone.log_z)
    assert found.structure == f"..{alone.structure[:9]}.{alone.structure[9:]}."
    assert rnagpb.predict(sequence, alignment=aligned([row])).log_z == pytest.approx(alone.log_z)


def test_copies_of_a_row_add_no_weight_and_near_copies_little():
    assert rnagpb.consensus([*ROWS, *[ROWS[0]] * 9]).log_z == pytest.approx(rnagpb.consensus(ROWS).log_z)
    rng = np.random.default_rng(0)
    far, near = ("".join(rng.choice(list("CGU"), 200)) for _ in range(2))
    homologues = aligned([far, *(f"{near[:at]}A{near[at + 1 :]}" for at in range(30))]).seen_from(0)
    assert homologues.shares[homologues.own] == pytest.approx(0.5, abs=0.02)


def test_covariation_is_the_mean_distance_between_the_rows_pairs():
    homologues = aligned(["GAAAAC", "AGGGGU", "GCCCCU", "CUUUUA"]).seen_from_consensus()
    # GC, AU and GU differ in 2, 1 and 1 bases, and CA cannot pair.
    assert covariation(homologues, [0], [5]) == pytest.approx([2 * (2 + 1 + 1) / 16])


def test_homologues_reveal_a_helix_that_one_row_hides():
    family = random_family(np.random.default_rng(4), 10)

    def has_helix(found):  # the two bases inside it happen to match in many rows
        return found.structure[:9] + found.structure[15:] == family.structure.replace("(......)", "()")

    assert has_helix(rnagpb.consensus(family))
    helped = sum(has_helix(rnagpb.predict(row, alignment=family)) for row in family.rows)
    assert helped >= 9 > sum(has_helix(rnagpb.predict(row)) for row in family.rows)


def test_fitting_makes_the_known_structures_likelier():
    rng, model = np.random.default_rng(0), rnagpb.load_model()
    fitted = fit_covariation(model, [random_family(rng) for _ in range(6)])
    unseen, zero = random_family(rng), {name: 0.0 * values for name, values in fitted.items()}
    before, after = (
        rnagpb.consensus(unseen, model=model.with_part("covariation", part), helix="5,20,5").log_z
        - rnagpb.consensus(unseen, model=model.with_part("covariation", part)).log_z
        for part in (zero, fitted)
    )
    assert after > before + 0.5


def knotted_family(rng, rows=16):
    """Random rows that share two short helices that cross, with loops that suit no pseudoknot."""

    def row():
        a, b, *loops = ("".join(rng.choice(list("ACGU"), count)) for count in (6, 4, 16, 20, 6))
        return a + loops[0] + b + loops[1] + complement(a) + loops[2] + complement(b)

    return aligned([row() for _ in range(rows)], f"(((((({'.' * 16}[[[[{'.' * 20})))))){'.' * 6}]]]]")


def test_covariation_reveals_a_pseudoknot_and_that_is_learned():
    rng, shipped = np.random.default_rng(0), rnagpb.load_model()
    fitted = fit_aligned_knots(shipped, [make(rng) for make in (knotted_family, random_family) * 5])
    unseen, parts = knotted_family(rng), (shipped.part("aligned knots"), fitted)
    known = parse_dot_bracket(unseen.structure)

    def least_probability(part):
        found = rnagpb.consensus(unseen, pseudoknots=True, model=shipped.with_part("aligned knots", part))
        return (found.partner_probability * (found.partners == known))[known >= 0].min()

    unaided = least_probability({"weights": 0.0 * fitted["weights"]})
    assert min(map(least_probability, parts)) > unaided + 0.2


def test_a_row_is_found_by_its_id_or_its_sequence():
    family = aligned(ROWS)
    found = homologues_of([aligned(["AAAA"]), family], rnagpb.Record("other", "GCGACUUCGGUCGC"))
    assert found.codes[:, found.own].tolist() == encode("GCGACUUCGGUCGC").tolist()
    with pytest.raises(rnagpb.InputError, match="row0 is another sequence: it has C at position 3, not A"):
        homologues_of(family, rnagpb.Record("row0", "GGAACUUCGGUGCC"))
    with pytest.raises(rnagpb.InputError, match="no row"):
        homologues_of(family, rnagpb.Record("other", "GGAACUUCGGUGCC"))


def test_a_variant_takes_the_place_of_its_row():
    homologues = (
        aligned(["AC-GU", "CCAGG"]).seen_from(0).with_bases("UCAAGA", np.array([-1, 1, -1, -1, 2, 3]))
    )
    assert ["".join("ACGUN-"[code] for code in row) for row in homologues.rows] == ["U-CAA-GA", "-CC--AGG"]


def test_evidence_and_results_are_by_column():
    found = rnagpb.consensus(ROWS, first_residue=101, unpaired="116")
    assert found.structure == ".((((......))))." and found.sequence[5] == found.sequence[10] == "-"
    assert found.to_dataframe()["partner"].tolist()[:3] == [0, 115, 114]
    assert rnagpb.consensus(ROWS, region="3-14").structure == STRUCTURE[2:14]
    with pytest.raises(rnagpb.InputError, match="column 6 cannot be paired, as under half"):
        rnagpb.consensus(ROWS, paired="6")
    with pytest.raises(rnagpb.InputError, match="column 5 cannot be paired"):
        rnagpb.consensus(["-GGAAACC"], paired="5")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(["GGA", "GG"], "differ in length"), (["--"], "no bases"), ([], "no bases"), (["GEG"], "row_1")],
)
def test_what_is_no_alignment(rows, cause):
    with pytest.raises(rnagpb.InputError, match=cause):
        rnagpb.consensus(rows)
