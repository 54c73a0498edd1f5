import pickle

import gemmi
import numpy as np
import pytest
from Bio.PDB import PDBParser
from scipy.spatial.distance import pdist

import rnagpb
from rnagpb.geometry.nucleotides import Nucleotide
from rnagpb.geometry.pairs import find_pairs
from rnagpb.geometry.torsions import measure_angles
from rnagpb.rna.structure import parse_dot_bracket

HAIRPIN = "GGCACUUCGGUGCC"
MOLECULES = {
    "junction": ("GGCAGCGCGAAAGCGCAGACCUUCGGGUCAGCC", "(((.((((....)))).((((....)))).)))", {}),
    "knot": ("GGCGCGGCACCGUCCGCGGAACAAACGG", "..(((((..[[[[)))))......]]]]", {"pseudoknots": True}),
    "strands": ("AAGGGAGCUCAAAA&GAGCUCCCAA", "..((((((((....&))))))))..", {}),
    "circle": (HAIRPIN + "GAAA", "(((((....)))))....", {"circular": True}),
}


@pytest.fixture(scope="module", params=MOLECULES)
def built(request):
    sequence, structure, keywords = MOLECULES[request.param]
    return rnagpb.build(sequence, constraint=structure.replace(".", "x"), **keywords), structure, keywords


@pytest.fixture(scope="module")
def hairpins():
    return rnagpb.build(HAIRPIN, 3, seed=1, chain="R", first_residue=-2)


def test_the_pairs_asked_for_are_in_the_atoms(built):
    models, structure, _ = built
    bases = models.sequence.replace("&", "")
    found = find_pairs([Nucleotide(*residue) for residue in zip(bases, models[0].atoms, strict=True)])
    wanted = parse_dot_bracket(structure.replace("&", ""))
    assert (found == wanted)[wanted >= 0].all()
    assert models[0].open_pairs == 0 and models[0].threaded == ()


def test_only_bonded_atoms_are_near_each_other(built):
    models, structure, keywords = built
    distances = pdist([place for atoms in models[0].atoms for place in atoms.values()])
    atoms = sum(map(len, models[0].atoms))
    rings = sum(3 if base in "AG" else 2 for base in models.sequence.replace("&", ""))
    bonds = atoms - len(structure.split("&")) + rings + keywords.get("circular", False)
    assert (distances < 1.7).sum() == bonds and distances.min() > 1.15 and models[0].clashes == 0
    assert (distances < 2.1).sum() <= bonds + 2 * ("[" in structure)  # the tight knot may strain a residue


def test_every_centre_has_the_hand_of_d_ribose(built):
    # The signs of the chiral volumes in every residue of the crystal structure 3DIL.
    centres = {"C4' C5' O4' C3'": -1, "C3' C4' O3' C2'": -1, "C2' C3' O2' C1'": -1, "C1' O4' C2' N": 1}
    signs = set()
    for atoms in built[0][0].atoms:
        atoms = {**atoms, "N": atoms.get("N9", atoms["N1"])}
        corners = np.array([[atoms[name] for name in names.split()] for names in centres])
        signs.add(tuple(np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))))
    assert signs == {tuple(centres.values())}


def test_known_conformers_and_a_syn_base_are_built():
    model = rnagpb.build(HAIRPIN, backbone={6: "1z", 7: "2[", 8: "6n", 12: "1c"})[0]
    assert (*model.conformers[6:9], model.conformers[12]) == ("1z", "2[", "6n", "1c")
    model = rnagpb.build(HAIRPIN, backbone={8: "syn"})[0]
    assert (
        0 < measure_angles([Nucleotide(*each) for each in zip(HAIRPIN, model.atoms, strict=True)])[8, 6] < 110
    )


def test_models_differ_are_ranked_and_repeat_with_their_seed(hairpins):
    confidences = [model.confidence.mean() for model in hairpins]
    assert confidences == sorted(confidences, reverse=True)
    shapes = [pdist([atoms["C1'"] for atoms in model.atoms]) for model in hairpins]
    assert pdist(shapes, "chebyshev").min() > 0.05
    assert rnagpb.build(HAIRPIN, 3, seed=1, chain="R", first_residue=-2).text() == hairpins.text()


@pytest.mark.parametrize("name", ["x.pdb", "x.cif", "x.cif.gz"])
def test_gemmi_reads_the_files(hairpins, name, tmp_path):
    hairpins.save(tmp_path / name)
    structure = gemmi.read_structure(str(tmp_path / name))
    chain = structure[2]["R"]
    assert len(structure) == 3 and [(each.name, each.seqid.num) for each in chain] == list(
        zip(HAIRPIN, range(-2, 12), strict=True)
    )
    assert [each[0].b_iso for each in chain] == pytest.approx(hairpins[2].confidence, abs=0.01)
    assert chain[5]["P"][0].pos.tolist() == pytest.approx(hairpins[2].atoms[5]["P"], abs=1e-3)


def test_biopython_has_the_same_atoms_either_way(hairpins, tmp_path):
    hairpins.save(tmp_path / "x.pdb")
    structures = PDBParser(PERMISSIVE=False).get_structure("x", tmp_path / "x.pdb"), hairpins.to_biopython()
    read, given = (np.array([atom.coord for atom in each.get_atoms()]) for each in structures)
    assert read == pytest.approx(given, abs=2e-3) and len(read) == 3 * sum(map(len, hairpins[0].atoms))


def test_amber_accepts_a_model_with_hydrogens_added(built, tmp_path):
    app = pytest.importorskip("openmm.app")
    models, _, keywords = built
    if keywords.get("circular"):
        pytest.skip("OpenMM adds hydrogens to the ends of every chain")
    models.save(tmp_path / "x.pdb")
    file, field = app.PDBFile(str(tmp_path / "x.pdb")), app.ForceField("amber14/RNA.OL3.xml")
    modeller = app.Modeller(file.topology, file.positions)
    modeller.addHydrogens()
    assert field.createSystem(modeller.topology).getNumParticles() > 1.4 * file.topology.getNumAtoms()


def test_a_notebook_shows_it_in_3d_and_the_id_stays_text():
    pytest.importorskip("py3Dmol")
    shown = rnagpb.build(rnagpb.Record("</script><b>", "GAC"))._repr_html_()
    assert "addModel" in shown and "&lt;/script&gt;&lt;b&gt;" in shown and "</script><b>" not in shown


def test_a_prediction_is_built_as_it_is_even_after_pickling():
    prediction = pickle.loads(pickle.dumps(rnagpb.predict(HAIRPIN, constraint="x((((....))))x")))
    assert rnagpb.build(prediction)[0].structure == ".((((....))))."
    with pytest.raises(rnagpb.InputError, match="only one model"):
        rnagpb.build(prediction, 2)
    with pytest.raises(rnagpb.OptionError, match="finished prediction"):
        rnagpb.build(prediction, circular=True)
