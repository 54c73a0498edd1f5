"""The manual's examples run, its links lead somewhere, and it lists every command."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest

from tests.cli.running import run

CHECKOUT = Path(__file__).resolve().parents[1]
README = CHECKOUT / "README.md"
PAGES = [README, CHECKOUT / "data" / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
INSTALLS = re.compile(r"quickstart\.py|pip install|\b(micromamba|mamba|conda) ")


def name_of(path):
    return path.relative_to(CHECKOUT).as_posix()


def blocks(page, *languages):
    found = FENCED.findall(page.read_text(encoding="utf-8"))
    return [code for language, code in found if language in languages]


def prose(page):
    if page.suffix == ".ipynb":
        cells = nbformat.read(page, as_version=4).cells
        return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def scratch_checkout(tmp_path, monkeypatch):
    """Examples name files as from the checkout, and must leave nothing in it."""
    shutil.copytree(CHECKOUT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [README, CHECKOUT / "docs" / "python.md"], ids=name_of)
def test_python_examples(page, scratch_checkout):
    text = "\n".join(blocks(page, "python", "pycon", ""))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert result.attempted > 0 and result.failed == 0


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a Unix shell")
def test_commands_of_the_readme(scratch_checkout):
    code = "".join(block for block in blocks(README, "sh") if not INSTALLS.search(block))
    lines = [line.removeprefix(".venv/bin/") for line in code.replace("\\\n", " ").splitlines()]
    commands = [line for line in lines if line.startswith("rnagpb ")]
    assert commands
    for command in commands:
        script = f'set -o pipefail; rnagpb() {{ "$PYTHON" -m rnagpb "$@"; }}\n{command}'
        environment = os.environ | {"PYTHON": sys.executable}
        done = subprocess.run(
            ["bash", "-c", script], input="", capture_output=True, text=True, env=environment
        )
        assert done.returncode == 0, f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", [*PAGES, *sorted(CHECKOUT.glob("notebooks/*.ipynb"))], ids=name_of)
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"(?:\]\(|src=\")([^)\s\"]+)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if not re.match(r"\w+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


def test_every_command_is_listed():
    commands = re.findall(r"^ {4}([a-z]+)\b", run("--help").out, re.MULTILINE)
    listed = re.findall(r"^\| \[`(\w+)`\]", prose(CHECKOUT / "docs" / "commands.md"), re.MULTILINE)
    assert "predict" in commands and sorted(listed) == sorted(commands)
