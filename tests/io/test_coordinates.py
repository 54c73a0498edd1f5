import csv
import gzip

import numpy as np
import pytest

from rnagpb.errors import InputError, Notice
from rnagpb.io.coordinates import read_coordinates
from tests.geometry.building import angles_of, as_mmcif, build_chain, helix, paired_with, pdb_lines

SEQUENCE = "CUUCGG"
CONFORMERS = ("1a", "1z", "2[", "6n", "1a")
LOOP = build_chain(SEQUENCE, angles_of(CONFORMERS))
PDB = pdb_lines(SEQUENCE, LOOP)
FAR = (60, 0, 0)
both_formats = pytest.mark.parametrize("convert", [str, as_mmcif])


def renamed(atoms, names):
    return {names.get(name, name): at for name, at in atoms.items()}


def without(atoms, *names):
    return {name: at for name, at in atoms.items() if name not in names}


def assert_is_the_loop(text):
    (record,) = read_coordinates(text, "folder/loop.pdb.gz")
    assert (record.sequence, record.conformers) == (SEQUENCE, ("__", *CONFORMERS))
    np.testing.assert_allclose(record.angles[:, 6], -160, atol=0.2)
    return record


@both_formats
def test_a_chain_built_from_known_conformers(convert):
    record = assert_is_the_loop(convert(PDB))
    assert (record.id, record.model_number, record.residue_numbers) == ("loop_A", 1, tuple("123456"))
    assert (record.suiteness[1:] > 0.9).all()


def test_old_atom_names_and_numbered_lines():
    assert_is_the_loop("".join(f"{line[:72]}1ABC{at:4}\n" for at, line in enumerate(PDB.split("\n")[:-1])))
    assert_is_the_loop(PDB.replace("'", "*"))


@pytest.mark.parametrize("names", ["RC5 RU RU RC RG RG3", "C5 U U C G G3", "CYT URA URA CYT GUA GUA"])
def test_residue_names_of_force_fields(names):
    assert_is_the_loop(pdb_lines(names.split(), LOOP))


@both_formats
def test_modified_nucleotides(convert):
    residues = list(LOOP)
    residues[0] = renamed(LOOP[0], {"P": "PA"})
    turned = {"N1": "C5", "C5": "N1", "C2": "C4", "C4": "C2", "O2": "O4", "O4": "O2"}
    residues[1], residues[2] = renamed(LOOP[1], turned), renamed(LOOP[2], {"O4": "S4"})
    names = ("CTP", "PSU", "4SU", "5MC", "ZZZ", "G")
    record = assert_is_the_loop(convert(pdb_lines(names, residues, kind="HETATM")))
    assert record.residue_names == names
    assert record.angles[0, 1] == pytest.approx(174, abs=0.2)


def test_a_residue_without_its_base_keeps_its_letter_and_its_backbone():
    residues = [{name: at for name, at in atoms.items() if "'" in name or name == "P"} for atoms in LOOP]
    with pytest.warns(Notice, match="pairing atoms are missing"):
        (record,) = read_coordinates(pdb_lines(["C", "H2U", "ZZZ", *"CGG"], residues) + "END\n", "x")
    assert (record.sequence, record.conformers[1:]) == ("CUNCGG", CONFORMERS)
    assert np.isnan(record.angles[:, 6]).all()


@both_formats
def test_insertion_codes_and_numbers_out_of_order(convert):
    numbers = ("-1", "20", "20A", "20B", "7", "8")
    assert assert_is_the_loop(convert(pdb_lines(SEQUENCE, LOOP, numbers=numbers))).residue_numbers == numbers


@both_formats
def test_the_first_alternative_location_is_used(convert):
    first, second = pdb_lines(SEQUENCE, LOOP, altloc="A"), pdb_lines(SEQUENCE, helix(SEQUENCE), altloc="B")
    lines = zip(first.splitlines(True), second.splitlines(True), strict=True)
    assert_is_the_loop(convert("".join(a + b for a, b in lines)))


@both_formats
def test_models(convert):
    second = pdb_lines(SEQUENCE, helix(SEQUENCE))
    text = convert(f"MODEL        1\n{PDB}ENDMDL\nMODEL        2\n{second}ENDMDL\n")
    with pytest.warns(Notice, match="2 models"):
        assert assert_is_the_loop(text).id == "loop_A"
    records = read_coordinates(text, "x", all_models=True)
    assert [(each.id, each.conformers[2]) for each in records] == [("x_A_model1", "1z"), ("x_A_model2", "1a")]


@both_formats
def test_protein_dna_and_ligands_are_passed_over(convert):
    dna = [without(atoms, "O2'") for atoms in helix("GCA", origin=FAR)]
    text = PDB + "TER\n" + pdb_lines(["DG", "C", "A"], dna, chain="B")
    text += pdb_lines(["GLY"], [{"N": (9, 9, 9), "CA": (9, 9, 10.4)}], chain="C")
    for number, name in enumerate(["ATP", "A"], start=7):
        text += pdb_lines([name], helix("AA", origin=(0, 9 * number, 0))[:1], numbers=[number], kind="HETATM")
    assert_is_the_loop(convert(text))


def test_pairs_within_a_chain_and_with_another():
    strand = helix("GCA")
    text = pdb_lines("GCAC", [*strand, paired_with(strand[0], "G", "C")])
    text += pdb_lines(["DT"], [without(paired_with(strand[2], "A", "U"), "O2'")], chain="B") + "END\n"
    (record,) = read_coordinates(text, "x")
    assert record.partners.tolist() == [3, -1, -1, 0]
    assert record.paired_other_chain.tolist() == [False, False, True, False]
    assert record.break_before.tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("chain", "numbers", "expected"),
    [
        ("A", [9, 10], {"x_A": SEQUENCE + "AA"}),
        ("A", [1, 2], {"x_A": SEQUENCE, "x_A-2": "AA"}),
        ("", [7, 8], {"x_A": SEQUENCE, "x_A-2": "AA"}),
    ],
)
def test_ter_between_parts_of_one_name(chain, numbers, expected):
    text = pdb_lines(SEQUENCE, LOOP, chain=chain) + "TER\n"
    text += pdb_lines("AA", helix("AA", origin=FAR), chain=chain, numbers=numbers) + "END\n"
    assert {record.id: record.sequence for record in read_coordinates(text, "x")} == expected


def test_two_copies_run_together_are_not_dropped_silently():
    with pytest.warns(Notice, match="atom names repeat in residue A 1"):
        assert_is_the_loop(PDB + pdb_lines(SEQUENCE, helix(SEQUENCE, origin=FAR)))


def test_frames_between_end_records_are_models():
    text = f"{PDB}END\n{pdb_lines(SEQUENCE, helix(SEQUENCE))}END\n"
    records = read_coordinates(text, "x", all_models=True)
    assert [(each.model_number, each.conformers[2]) for each in records] == [(1, "1z"), (2, "1a")]


@both_formats
def test_joined_files_are_one_model(convert):
    protein = pdb_lines(["GLY"], [{"N": (9, 9, 9), "CA": (9, 9, 10.4)}])
    assert_is_the_loop(convert(protein + "END\n") + convert(PDB + "END\n"))


@both_formats
def test_a_modified_residue_written_last_returns_to_its_place(convert):
    others = pdb_lines("CUUGG", [*LOOP[:3], *LOOP[4:]], numbers="12356")
    for number in (4, 90):
        last = pdb_lines(["5MC"], [LOOP[3]], numbers=[number], kind="HETATM")
        assert assert_is_the_loop(convert(others + last + "END\n")).residue_names[3] == "5MC"


@pytest.mark.parametrize("written_last", [False, True])
def test_a_modified_residue_between_two_gaps_is_kept(written_last):
    chain = helix("GGACUCC")
    lone = pdb_lines(["5MC"], chain[3:4], numbers=[4], kind="HETATM")
    parts = [pdb_lines("GG", chain[:2]), pdb_lines("CC", chain[5:], numbers="67")]
    parts.insert(1 + written_last, lone)
    (record,) = read_coordinates("".join(parts) + "END\n", "x")
    assert (record.residue_numbers, record.break_before.sum()) == (tuple("12467"), 2)


def bare_mmcif(pdb_text, header=""):
    """Few columns, a place in the sequence for every residue, and no closing line."""
    columns = "group_PDB label_atom_id label_comp_id label_asym_id label_seq_id Cartn_x Cartn_y Cartn_z"
    rows = (
        f'{line[:6]} "{line[12:16].strip()}" {line[17:26]} {line[30:54]}\n' for line in pdb_text.splitlines()
    )
    return (
        f"data_x\n{header}loop_\n"
        + "".join(f"_atom_site.{name}\n" for name in columns.split())
        + "".join(rows)
    )


def test_mmcif_with_few_columns_and_a_numbered_ligand():
    assert_is_the_loop(bare_mmcif(PDB, "_pdbx_database_status.status_code REL\n#\n"))
    ligand = pdb_lines(["SAM"], [without(helix("AA", origin=FAR)[0], "P")], numbers=[7], kind="HETATM")
    assert_is_the_loop(bare_mmcif(PDB + ligand))


def test_rna_without_its_hydroxyls_is_known_by_its_names():
    residues = [without(atoms, "O2'") for atoms in LOOP]
    with pytest.warns(Notice, match="no O2' atoms"):
        assert_is_the_loop(pdb_lines(SEQUENCE, residues))
    with pytest.raises(InputError, match="no RNA"):
        read_coordinates(pdb_lines("CTTCGG", residues) + "END\n", "x")


def duplex_parts():
    strand = helix("GCA")
    other = [paired_with(strand[2], "A", "U"), paired_with(strand[1], "C", "G")]
    return pdb_lines("GCA", strand), other


def test_a_complex_keeps_the_pairs_between_its_chains():
    first, other = duplex_parts()
    text = (
        first
        + pdb_lines("UG", other, chain="B")
        + pdb_lines("AA", helix("AA", origin=FAR), chain="C")
        + "END\n"
    )
    (record,) = read_coordinates(text, "x", complex=True)
    assert (record.id, record.sequence, record.structure) == ("x_A_B_C", "GCA&UG&AA", ".((&))&..")
    assert record.conformers[3] == record.conformers[5] == "__" and not record.paired_other_chain.any()
    (record,) = read_coordinates(text, "x", complex=True, chains=["A", "C"])
    assert (record.chain, record.paired_other_chain.tolist()) == ("A&C", [False, True, True, False, False])


def test_symmetry_copies_are_noticed_and_can_be_joined():
    first, other = duplex_parts()
    text = f"MODEL        1\n{first}ENDMDL\nMODEL        2\n{pdb_lines('UG', other)}ENDMDL\nEND\n"
    with pytest.warns(Notice, match="may be symmetry copies.*--complex"):
        assert [record.sequence for record in read_coordinates(text, "x")] == ["GCA"]
    with pytest.warns(Notice, match="joined"):
        assert [record.structure for record in read_coordinates(text, "x", complex=True)] == [".((&))"]


def test_a_chain_whose_ends_are_bonded_gets_a_notice():
    residues = [dict(atoms) for atoms in LOOP]
    residues[-1]["O3'"] = np.add(residues[0]["P"], (1.6, 0, 0))
    with pytest.warns(Notice, match="bonded to the first"):
        assert read_coordinates(pdb_lines(SEQUENCE, residues) + "END\n", "x")[0].sequence == SEQUENCE


def first_lines(text, dropped):
    return "".join(text.rstrip().splitlines(True)[:-dropped])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pdb_lines(["GLY"], [{"CA": (0, 0, 0)}]), "no RNA"),
        (pdb_lines("GC", [{"P": (0, 0, 0)}, {"P": (6, 0, 0)}]) + "END\n", "no RNA"),
        ("HEADER    RNA\n", "no atoms: it is truncated"),
        ("data_x\n_entry.id x\n", "no atoms: it is truncated"),
        (PDB[:-35], "truncated: line 114"),
        (first_lines(PDB, 3), "truncated: it ends inside a residue"),
        ("HEADER    RNA\nSEQRES   1 A    6    C   U   U   C   G   G\n" + PDB, "truncated: it has no END"),
        (f"MODEL        1\n{PDB}ENDMDL\nMODEL        2\n{PDB}", "truncated: it has no END"),
        (as_mmcif(PDB)[:-20], "truncated or damaged: line"),
        (first_lines(as_mmcif(PDB), 3), "truncated: it ends inside a residue"),
        (as_mmcif(PDB).replace("\n", "\n#\n_audit_conform.dict_name x\n", 1), "truncated: it ends among"),
        (PDB.replace(".", ","), "damaged: line 1 has no coordinates"),
    ],
    ids=lambda value: value[:12],
)
def test_unusable_files(text, message):
    with pytest.raises(InputError, match=message):
        read_coordinates(text, "x")


@pytest.mark.filterwarnings("ignore::rnagpb.errors.Notice")
def test_real_files(shared):
    folder = shared / "samples/structures"
    with open(folder / "expected.tsv") as table:
        rows = list(csv.reader(table, delimiter="\t"))[1:]
    for name, _, expected in rows:
        with (gzip.open if name.endswith(".gz") else open)(folder / name, "rt") as file:
            records = read_coordinates(file.read(), name)
        assert [described(record) for record in records] == expected.split(), name


def described(record):
    chain, (first, *_, last) = record.id.rpartition("_")[2], record.residue_numbers
    breaks = ",".join(map(str, np.flatnonzero(record.break_before) + 1)) or "-"
    return f"{chain}:{record.sequence};{first}..{last};{breaks};{(record.partners >= 0).sum() // 2}"
