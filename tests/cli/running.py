"""Run commands as a user would: in this process where that is enough, or else in one of their own."""

import csv
import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from rnagpb.cli import main

COMMAND = (sys.executable, "-m", "rnagpb")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return table_rows(self.out)


def table_rows(text):
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def run(*arguments, stdin=""):
    """Whether kernels have to compile depends on the order of the tests, so that notice is left out."""
    out, err = io.StringIO(), io.StringIO()
    stream = io.TextIOWrapper(io.BytesIO(stdin.encode()))
    with redirect_stdout(out), redirect_stderr(err), mock.patch("sys.stdin", stream):
        status = main([str(argument) for argument in arguments])
    messages = [line for line in err.getvalue().splitlines(keepends=True) if "notice: compiling" not in line]
    return Run(status, out.getvalue(), "".join(messages))


def run_process(*arguments, command=COMMAND, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "timeout": 600} | options
    done = subprocess.run([*command, *map(str, arguments)], **options)
    return Run(done.returncode, done.stdout, done.stderr)
