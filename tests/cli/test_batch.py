"""The one batch loop, and the checks of paths and options that every command shares."""

import os
import sys
from itertools import count

import pytest

from rnagpb.cli import batch
from rnagpb.cli.batch import Input, Output, Rendered, run_batch
from rnagpb.errors import InputError
from rnagpb.parallel import Pool
from tests.cli.running import COMMAND, run, run_process
from tests.workers import die

RECORD = ">a\nGGGAAACCC\n(((...)))\n"


def lines_of(number):
    """A job whose record says what it does."""

    def stream():
        yield from (f"{at}\n" for at in range(abs(number)))
        if number < 0:
            raise InputError("it went wrong")

    batch._LARGEST_REPLY = 100
    return Rendered("x", [stream()]) if number else die(number)


def inputs(*numbers):
    return [Input(f"record {at}", number) for at, number in enumerate(numbers, 1)]


def test_a_stream_is_written_as_it_comes(tmp_path):
    def endless():
        for at in count():
            if at == 100_000:
                assert sum(file.stat().st_size for file in tmp_path.iterdir()) > 150_000
                return
            yield "a\n"

    assert (
        run_batch(lambda _: Rendered("x", [endless()]), inputs(1), [Output(str(tmp_path / "out"), "text")])
        == 0
    )


def test_with_workers_a_long_stream_a_failure_and_a_death_cost_no_other_record(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(batch, "_LARGEST_REPLY", 100)
    output = Output(str(tmp_path / "out"), "text")
    assert run_batch(lines_of, inputs(2, 0, 500, -1, 1), [output], pool=Pool(jobs=2)) == 1
    assert (tmp_path / "out").read_text().split() == ["0", "1", *map(str, range(500)), "0"]
    errors = capsys.readouterr().err
    assert "record 2: its worker died" in errors and "record 4: it went wrong" in errors


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("size", [10, 100_000])
@pytest.mark.parametrize("full", [0, 1])
def test_a_full_disk_is_named_and_no_file_is_published(tmp_path, size, full):
    outputs = [Output(str(tmp_path / "good"), "text")]
    outputs.insert(full, Output("/dev/full", "text"))
    with pytest.raises(OSError, match="/dev/full"):
        result = Rendered("x", [["a" * size]] * 2, b"picture")
        run_batch(lambda _: result, inputs(1), outputs, pictures=Output(str(tmp_path), "svg"))
    assert not list(tmp_path.iterdir())


def test_an_option_given_twice_is_refused():
    status, out, err = run("convert", "--format", "ct", "-s", "GC", "--format", "fasta")
    assert (status, out) == (2, "") and "--format: is given twice" in err
    assert (
        run("convert", "-s", "GC", "-s", "AU", "--first-residue", "-5").out.count("[first_residue=-5]") == 2
    )


def test_an_extension_gives_its_format_or_a_notice(tmp_path):
    assert run("convert", "-o", tmp_path / "a.csv", stdin=RECORD) == (0, "", "")
    assert (tmp_path / "a.csv").read_text().startswith("id,position,base,partner,")
    assert "a.png is written as text" in run("convert", "-o", tmp_path / "a.png", stdin=RECORD).err
    assert "written as ct" in run("convert", "-o", tmp_path / "a.json", "--format", "ct", stdin=RECORD).err


def test_a_folder_is_no_output_file(tmp_path):
    for folder in (f"{tmp_path}/new/", tmp_path):
        status, _, err = run("convert", "-o", folder, stdin=RECORD)
        assert status == 1 and "names a folder" in err
    assert not list(tmp_path.iterdir())


def test_an_input_is_not_written_under_any_name(tmp_path):
    path = tmp_path / "in.fa"
    path.write_text(RECORD)
    os.link(path, tmp_path / "same.fa")
    with open(path) as reading, open(path, "a") as appending:
        runs = [
            run("convert", path, "-o", tmp_path / "same.fa"),
            run_process("convert", "-o", path, stdin=reading),
            run_process("convert", path, stdout=appending),
        ]
    assert all(status == 2 and "input" in err for status, _, err in runs) and path.read_text() == RECORD


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_it_works_with_standard_error_closed():
    closing = ("sh", "-c", '"$@" 2>&-', "sh", *COMMAND)
    assert run_process("convert", "-s", "GG-C", "-s", "7", command=closing)[:2] == (1, ">sequence\nGGC\n")


@pytest.mark.parametrize("setting", ["8G", "nan", "-1"])
def test_a_wrong_memory_setting_is_wrong_usage(monkeypatch, setting):
    monkeypatch.setenv("RNAGPB_MEMORY_GB", setting)
    status, _, err = run("convert", "-s", "GC")
    assert status == 2 and "RNAGPB_MEMORY_GB must be a number" in err
