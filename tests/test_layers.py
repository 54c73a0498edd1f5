"""The direction of imports, the cost of importing, and the public names."""

import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
PUBLIC = ["rnagpb", "rnagpb.gpb", "rnagpb.io", "rnagpb.plot", "rnagpb.geometry", "rnagpb.parallel"]


def lint_imports(folder):
    code = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1"}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )


def test_imports_point_down():
    done = lint_imports(CHECKOUT)
    assert done.returncode == 0, done.stdout


def test_a_wrong_import_is_seen(tmp_path):
    shutil.copytree(CHECKOUT / "rnagpb", tmp_path / "rnagpb", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    (tmp_path / "rnagpb" / "gpb" / "wrong.py").write_text("def f():\n    import rnagpb.rna.record\n")
    done = lint_imports(tmp_path)
    assert done.returncode == 1 and "rnagpb.gpb.wrong" in done.stdout


def test_importing_the_package_and_the_command_loads_nothing_slow():
    code = "import sys, rnagpb.cli, rnagpb.io, rnagpb.plot; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "matplotlib", "pandas", "scipy", "Bio", "forgi", "dask"} & set(loaded)


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names_exist_and_are_those_of_the_manual(package):
    manual = (CHECKOUT / "docs" / "python.md").read_text(encoding="utf-8").partition("## Public names")[2]
    [row] = re.findall(rf"^\| `{re.escape(package)}` \|([^|]*)\|", manual, re.MULTILINE)
    module = import_module(package)
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(module.__all__)
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
