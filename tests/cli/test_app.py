import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from rnagpb import __version__
from rnagpb.cli.app import _COMMANDS
from tests.cli.running import COMMAND, run, run_process

RECORD = ">a\nGGGAAACCC\n(((...)))\n"


def test_version_and_wrong_usage():
    assert run("--version") == (0, f"rnagpb {__version__}\n", "")
    for arguments in (
        (),
        ("fold",),
        ("--jobs", "2"),
        ("convert", "--format", "xml"),
        ("convert", "--form", "ct"),
    ):
        status, out, err = run(*arguments)
        assert (status, out) == (2, "") and err


def test_no_help_and_no_conversion_imports_numba():
    script = (
        "import sys; from rnagpb.cli import main;"
        "statuses = [main([name, '--help']) for name in sys.argv[1:]] + [main(['convert', '-s', 'GC'])];"
        "sys.exit(any(statuses) or 'numba' in sys.modules)"
    )
    status, out, err = run_process("--help", *_COMMANDS, command=(sys.executable, "-c", script))
    assert (status, err) == (0, "")
    assert all(f"usage: rnagpb {name} " in out for name in _COMMANDS)


def test_compilation_is_announced_once_and_only_when_it_happens(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "import numba\nfrom rnagpb.cli.messages import compilation_announced\n"
        "@numba.njit(cache=True)\ndef same(x): return x\n"
        "with compilation_announced(): same(1), same(1.0)\n"
    )
    cold, warm = (run_process(tmp_path / "kernels.py", command=[sys.executable]) for _ in range(2))
    assert cold.err.count("compiling") == 1 and warm == (0, "", "")


def test_a_notice_is_one_plain_line_shown_once():
    assert run("convert", stdin=">a\nGG-C\n>b\n..GC\n").err == "rnagpb: notice: alignment gaps were removed\n"


def test_output_piped_to_head(tmp_path):
    (tmp_path / "in").write_text(RECORD * 20_000)
    with subprocess.Popen([*COMMAND, "convert", tmp_path / "in"], stdout=-1, stderr=-1) as process:
        assert process.stdout.readline() == b">a\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_old_file(tmp_path, number):
    (tmp_path / "out.ct").write_text("good")
    with subprocess.Popen(
        [*COMMAND, "convert", "-o", tmp_path / "out.ct"],
        stdin=-1,
        stderr=-1,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        process.stdin.write(RECORD.encode() * 500)
        process.stdin.flush()
        while not any(path.stat().st_size for path in tmp_path.glob(".*.part")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        assert (process.stderr.read(), process.wait()) == (b"", 128 + number)
    assert os.listdir(tmp_path) == ["out.ct"] and (tmp_path / "out.ct").read_text() == "good"


def test_a_full_disk_keeps_the_old_file(tmp_path):
    path = tmp_path / "out.ct"
    path.write_text("good")
    status, _, err = run_process(
        *("convert", "-o", path),
        input=RECORD * 500,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert (status, err) == (1, f"rnagpb: error: {path}: File too large\n")
    assert os.listdir(tmp_path) == ["out.ct"] and path.read_text() == "good"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_standard_output_on_a_full_disk():
    with open("/dev/full", "w") as full:
        status, _, err = run_process("convert", input=RECORD, stdout=full)
    assert (status, err) == (1, "rnagpb: error: No space left on device\n")


def test_any_id_is_written_in_any_locale():
    status, out, _ = run_process(
        "convert", input=">β\nGC\n", encoding="utf-8", env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (status, out) == (0, ">β\nGC\n")


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "__pycache__").touch()  # a file in the way stops even root
    (tmp_path / "kernels.py").write_text(
        "from rnagpb.gpb._native.jit import kernel\n@kernel\ndef two(): return 2\nprint(two())\n"
    )
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{tmp_path}/__pycache__/folder")
    assert run_process(tmp_path / "kernels.py", command=[sys.executable], env=os.environ | nowhere) == (
        0,
        "2\n",
        "",
    )
