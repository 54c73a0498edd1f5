import os

from tests.cli.running import run

KNOT = ">knot a pseudoknot\nGGGAACCAACCCAAGGA\n(((..[[..)))..]].\n"


def test_a_structure_survives_a_chain_of_formats(tmp_path):
    source = tmp_path / "start"
    source.write_text(KNOT * 2)
    for extension in ("ct", "bpseq.gz", "json", "txt"):
        target = tmp_path / f"next.{extension}"
        assert run("convert", source, "-o", target) == (0, "", "")
        source = target
    assert run("convert", source, "--format", "dbn").out == KNOT * 2


def test_files_and_options_may_be_mixed_and_a_missing_file_costs_no_other(tmp_path):
    (tmp_path / "a").write_text(KNOT)
    status, out, err = run(
        "convert", tmp_path / "absent", "--format", "fasta", tmp_path / "a", "-s", "1 gg tc"
    )
    assert (status, out) == (1, ">knot a pseudoknot\nGGGAACCAACCCAAGGA\n>sequence\nGGUC\n")
    assert err == f"rnagpb: error: {tmp_path / 'absent'}: cannot be read: No such file or directory\n"


def test_a_record_without_a_structure_is_named():
    status, out, err = run("convert", "--format", "dbn", stdin=f">bare\nGGCC\n{KNOT}")
    assert (status, out) == (1, KNOT) and "standard input: record 1 (bare): it has no structure" in err


def test_no_results_do_not_replace_a_good_file(tmp_path):
    (tmp_path / "out.json").write_text("good")
    assert run("convert", "-s", "GG7", "-s", "", "-o", tmp_path / "out.json").status == 1
    assert os.listdir(tmp_path) == ["out.json"] and (tmp_path / "out.json").read_text() == "good"


def test_an_input_is_not_overwritten(tmp_path):
    (tmp_path / "a.dbn").write_text(KNOT)
    status, _, err = run("convert", tmp_path / "a.dbn", "-o", f"{tmp_path}/./a.dbn")
    assert status == 2 and "would be overwritten" in err


def test_a_region_keeps_its_numbers_and_a_circle_its_mark():
    record = ">a\nAGGGAAACCCA\n.(((...))).\n"
    part = run("convert", "--first-residue", 101, "--region", "102-110", "--format", "ct", stdin=record).out
    assert (
        run("convert", "--format", "dbn", stdin=part).out == ">a [first_residue=102]\nGGGAAACCC\n(((...)))\n"
    )
    assert (
        run("convert", "--circular", "--format", "fasta", stdin=record).out == ">a [circular]\nAGGGAAACCCA\n"
    )
    assert run("convert", "--elements", "--format", "ct", stdin=record).status == 2


def test_a_gap_in_a_chain_and_pairs_with_another_get_notices():
    table = "position,base,partner,residue_number,break_before,paired_other_chain\n1,G,0,4,0,1\n2,C,0,9,1,0\n"
    messages = run("convert", "--format", "dbn", stdin=table).err
    assert "between residues 4 and 9" in messages and "annotate --complex" in messages
    assert run("convert", "--format", "json", stdin=table).err == ""
