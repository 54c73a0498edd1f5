import warnings

import pytest

from rnagpb.errors import InputError, Notice
from rnagpb.rna.sequence import clean_sequence

PLAIN = "GACUUCGGUC"


@pytest.mark.parametrize(
    "written",
    [
        "GACmUmUCGGUC",
        "GACUmUmCGGUCm",
        "rGrArCrUrUrCrGrGrUrC",
        "mG*mA*CUUCGG*mU*mC",
        "GACUUCGGdTdC",
        "fGfAfCUUCGGUC",
        "gsasCfuUfcGfgsusc",
        "+G+ACTTCGG+T+C",
        "GpApCpUpUpCpGpGpUpC",
        "GACΨψCGGUC",
        "GACm1ΨN1mΨCGGUC",
        "GACUUCIGUC",
        "Gm6Am5Cs4Umcm5s2Uac4Cm7Gm2,2GU5mC",
        "G[m6A](m5C){psi}[PSU]<5mC>[2OMeG][Q]UC",
        "[mG][mA][fC][dT][+T][lC][2'-F-G](2'-OMe)GU[5MC]",
        "/5Phos/rGrA/iMe-dC//i2FU//ideoxyU/rC/i2MOErG//ideoxyI/rUrC/3Bio/",
        "/56-FAM/GACUUCGGUC/3BHQ_1/",
        "5'-Cy5-GACUUCGGUC-biotin-3'",
        "5'-pppGACUUCGGUC-OH-3'",
        "m7GpppGACUUCGGUC",
    ],
)
def test_a_modified_base_is_the_base_that_it_pairs_like(written):
    with pytest.warns(Notice, match="modified bases") as notices:
        assert clean_sequence(written) == PLAIN
    assert len(notices) == 1


@pytest.mark.parametrize("overhang", ["dTdT", "DTDT", "dtdt", "[dT][dT]", "dTsdT", "d(TT)"])
def test_an_overhang_is_two_bases(overhang):
    with pytest.warns(Notice, match="modified bases"):
        assert clean_sequence(PLAIN + overhang) == PLAIN + "UU"


@pytest.mark.parametrize(
    ("written", "clean"),
    [
        ("5'-GACUUCGGUC-3'", PLAIN),
        ("5\u2032 GAC UUC GGU C 3\u2032", PLAIN),
        ("5\u2019\u2013GACUUCGGUC", PLAIN),
        ("GACUU\u200bCGGUC", PLAIN),
        ("gacTTcgGUC", PLAIN),
        ("GACUUCGGUCRN", PLAIN + "RN"),
        ("gacuucggucmn", PLAIN + "MN"),
        ("GACUUCGGUC" * 100 + "acgmACG", PLAIN * 100 + "ACGMACG"),
        ("5'-gac-3' & 5'-GUC-3'", "GAC&GUC"),
    ],
    ids=range(9),
)
def test_what_needs_no_notice(written, clean):
    with warnings.catch_warnings(action="error"):
        assert clean_sequence(written) == clean


def test_a_strand_written_backwards_is_turned():
    with pytest.warns(Notice, match="turned round"):
        assert clean_sequence(f"3'-{PLAIN[::-1]}-5'") == PLAIN


def test_many_ambiguity_codes_get_a_notice():
    with pytest.warns(Notice, match="over a tenth"):
        assert clean_sequence("WTGACUUC") == "WUGACUUC"


@pytest.mark.parametrize(
    "written",
    ["GAC[xyz]UC", "GACkUUCGGUC", "GAC/iSp18/GUC", "GACUUQGGUC", "GAC(UUCG)GUC", "GACm9UUZ", "GAC[A/G]UC"],
)
def test_an_unknown_notation_is_an_error_that_says_what_it_may_be(written):
    with pytest.raises(InputError, match=r"at position \d+ .*may be a modified base"):
        clean_sequence(written)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("GGGG+CCCC", "join two strands with '&'"),
        ("G&G&C", "3 strands"),
        ("&GC", "strand 1 is empty"),
        ("MKTAYIAKDRHWS", "is this a protein"),
        ("Results, week 2: none", "is this text"),
    ],
)
def test_other_errors(written, message):
    with pytest.raises(InputError, match=message):
        clean_sequence(written)
