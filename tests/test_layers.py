"""The direction of imports, the cost of importing, and the public names."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
RANKS = {"gpb": 0, "geometry": 1, "rna": 2, "io": 3, "plot": 3, "top": 4, "cli": 5, "__main__": 6}
HELPERS = {"_lazy", "_version", "errors"}
PUBLIC = ["rnagpb", "rnagpb.gpb", "rnagpb.io", "rnagpb.plot", "rnagpb.geometry", "rnagpb.parallel"]


def layer_of(module):
    name = [*module.split("."), ""][1]
    return name if name in RANKS or name in HELPERS else "top"


def allowed(importer, imported):
    if imported in HELPERS:
        return importer != "gpb" or imported == "_lazy"
    return importer == imported or RANKS.get(importer, -1) > RANKS[imported]


def wrong_imports(package, name, source):
    """Those of a module that point up or sideways, even inside a function or only for type checking."""
    wrong = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            targets = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            targets = [f"{base}.{alias.name}" for alias in node.names]
        else:
            continue
        ours = (target for target in targets if target.split(".")[0] == "rnagpb")
        wrong += [target for target in ours if not allowed(layer_of(f"{package}.{name}"), layer_of(target))]
    return wrong


def test_imports_point_down():
    wrong = {}
    for path in (CHECKOUT / "rnagpb").rglob("*.py"):
        package = ".".join(path.relative_to(CHECKOUT).parent.parts)
        wrong[f"{package}.{path.stem}"] = wrong_imports(package, path.stem, path.read_text(encoding="utf-8"))
    assert "rnagpb.gpb.solve" in wrong
    assert {module: targets for module, targets in wrong.items() if targets} == {}


@pytest.mark.parametrize(
    ("package", "source"),
    [
        ("rnagpb.gpb", "from rnagpb.errors import InputError"),
        ("rnagpb.gpb.sweep", "from ... import geometry"),
        ("rnagpb.rna", "def f():\n    import rnagpb.io.reading"),
        ("rnagpb.rna", "import rnagpb"),
        ("rnagpb.io", "from rnagpb import plot"),
        ("rnagpb", "from .cli import main"),
    ],
)
def test_a_wrong_import_is_seen(package, source):
    assert len(wrong_imports(package, "module", source)) == 1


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
