import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rnagpb.cli import main

HAIRPIN = "GGCACUUCGGUGCC"
STRUCTURE = "(((((....)))))"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one.dbn").write_text(f">one\n{HAIRPIN}\n{STRUCTURE}\n")
    Path("many.dbn").write_text(
        f">../x\nGGGAAACCC\n(((...)))\n>bad\nGG7\n...\n>../x\n{HAIRPIN}\n.((((....)))).\n"
    )


def words_in(path):
    return {text.strip() for text in ElementTree.parse(path).getroot().itertext()}


def plot(arguments):
    return main(["plot", *arguments.split()])


def test_a_structure_with_a_reference_tracks_and_a_region():
    Path("x.shape").write_text("1 0.3\n7 1.2\n")
    assert plot("one.dbn -o x.svg --reference many.dbn") == 1  # the reference has a bad record
    Path("other.dbn").write_text(f">a\nGC\n..\n>b\n{HAIRPIN}\n.((((....)))).\n")
    assert plot("one.dbn -o x.svg --reference other.dbn --shape x.shape --elements --region 1-9") == 0
    assert {"one", "shared", "extra", "reactivity", "h0"} <= words_in("x.svg")


def test_a_folder_gets_a_picture_of_each_good_record(capsys):
    assert plot("many.dbn -o out --format pdf") == 1
    assert sorted(path.name for path in Path("out").iterdir()) == ["x.pdf", "x_2.pdf"]
    assert "record 2 (bad)" in capsys.readouterr().err


def test_a_file_gets_the_first_record_and_the_others_go_beside_it(capsys):
    assert plot("one.dbn one.dbn -o x.svg") == 0
    assert "is drawn in x_one.svg" in capsys.readouterr().err
    assert words_in("x.svg") == words_in("x_one.svg")


def test_one_record_to_standard_output(capsysbinary):
    assert plot("one.dbn -s GGG --id one -o - --format png") == 0
    assert capsysbinary.readouterr().out.startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (f"-s {HAIRPIN}", "P(structure)"),
        ("one.dbn --predict", "shared"),
        ("one.dbn --kind conformers", "1a"),
        ("one.dbn --kind angles", "predicted"),
        ("one.dbn --kind dots --predict", "reference, shared"),
    ],
)
def test_what_the_file_lacks_is_predicted(arguments, word):
    assert plot(f"{arguments} -o x.svg") == 0
    assert word in words_in("x.svg")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("-o x.jpg", 2, ".svg, .pdf or .png"),
        ("-o x.svg --format png", 2, "contradicts"),
        ("-o x.svg --region 9-3", 2, "in order"),
        ("-o x.svg --kind dots --elements", 2, "only to --kind arcs"),
        ("-o x.svg --max-span 9", 2, "--predict"),
        ("one.dbn -o -", 2, "one picture"),
        ("-o x.svg --region 3-15", 1, "the sequence at 14"),
        ("-o x.svg --id two", 1, "no record has the id 'two'"),
        ("-o x.svg --color base", 2, "only to --kind structure"),
        ("-o x.svg --size 3", 2, "like 3.5x3"),
        ("-o x.svg --tracks arcs", 2, "tracks must be among"),
        ("-o x.svg --kind structure --color probability", 1, "add --predict"),
    ],
)
def test_refusals(arguments, status, message, capsys):
    assert plot(f"one.dbn {arguments}") == status
    assert message in capsys.readouterr().err and not list(Path().glob("x.*"))


@pytest.mark.parametrize("format", ["json", "tsv"])
def test_a_saved_result_keeps_its_probabilities(format):
    assert main(["predict", "-s", "AGCAUGAAAAUGCU", "-o", f"saved.{format}"]) == 0
    assert plot(f"saved.{format} -o x.svg") == 0
    assert {"P(structure)", "P = 0.5"} <= words_in("x.svg")


def test_a_drawing_takes_the_molecule_the_evidence_and_the_numbering():
    options = "--kind structure --first-residue 101 --unpaired 101 --mark 106-109=loop --color entropy"
    assert plot(f"-s {HAIRPIN}&GGCA -o x.svg {options}") == 0
    assert {"110", "loop", "entropy (bits)"} <= words_in("x.svg")


def test_reactivities_guide_a_prediction_only_when_asked():
    Path("x.shape").write_text("".join(f"{at} {1.5 if at < 6 or at > 9 else 0.1}\n" for at in range(1, 15)))
    for name, options in (
        ("plain", ""),
        ("shown", "--shape x.shape"),
        ("guided", "--shape x.shape --guided"),
    ):
        assert plot(f"-s {HAIRPIN} -o {name}.svg {options}") == 0
    plain, shown, guided = (
        re.findall(r"stroke: #0072b2[^\"]*", Path(f"{name}.svg").read_text())
        for name in ("plain", "shown", "guided")
    )
    assert plain == shown != guided
