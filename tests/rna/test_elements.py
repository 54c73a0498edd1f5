import subprocess
import sys
from importlib.util import find_spec
from unittest import mock

import numpy as np
import pytest

from rnagpb.errors import InputError, OptionError
from rnagpb.rna import elements
from rnagpb.rna.elements import element_names, to_forgi
from rnagpb.rna.structure import partners_of, to_dot_bracket

pytestmark = pytest.mark.skipif(find_spec("forgi") is None, reason="forgi is the extra 'elements'")


@pytest.mark.parametrize(
    ("structure", "kinds"),
    [
        (".", "f"),
        (".....", "fffff"),
        ("((.((...))..))", "ssisshhhssiiss"),
        ("(.(...).(...)).", "smshhhsmshhhsst"),
        ("((..[[..))..]]", "ssmmssmmssmmss"),
    ],
)
def test_kinds_of_element(structure, kinds):
    assert "".join(name[0] for name in element_names(structure)) == kinds


def test_any_set_of_pairs_survives_and_every_base_is_named():
    random = np.random.default_rng(0)
    for _ in range(200):
        length = int(random.integers(1, 25))
        ends = random.permutation(length)[: 2 * random.integers(0, length // 2 + 1)]
        partners = partners_of(length, ends)
        structure = to_dot_bracket(partners)
        assert to_forgi("N" * length, structure).to_pair_table()[1:] == (partners + 1).tolist()
        assert [name[0] == "s" for name in element_names(structure)] == (partners >= 0).tolist()


def test_domains_are_numbered_as_forgi_numbers_the_whole():
    random = np.random.default_rng(1)
    for _ in range(100):
        lengths = random.integers(1, 14, size=3)
        ends = [random.permutation(length)[: 2 * random.integers(0, length // 2 + 1)] for length in lengths]
        structure = "".join(map(to_dot_bracket, map(partners_of, lengths, ends)))
        graph = to_forgi("N" * len(structure), structure)
        assert element_names(structure) == tuple(map(graph.get_elem, range(1, len(structure) + 1)))


def test_forgi_gets_one_domain_at_a_time():
    with mock.patch.object(elements, "_graph", wraps=elements._graph) as graph:
        assert element_names("((...)).." * 50)[-1] == "t0"
    assert {len(call.args[0]) for call in graph.call_args_list} == {7}


@pytest.mark.parametrize(
    ("structure", "circular", "kinds"),
    [
        ("((..&.))", False, "ssttfss"),
        (".(...).&.(...)", False, "fshhhstfshhhs"),
        (".(...).", True, "hshhhsh"),
        (".(...).(...)", True, "ishhhsishhhs"),
    ],
)
def test_strands_have_ends_and_circles_have_none(structure, circular, kinds):
    assert "".join(name[0] for name in element_names(structure, circular)) == kinds


def test_without_forgi_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "forgi.graph.bulge_graph", None)
    monkeypatch.setattr(elements, "_bulge_graph_class", elements._bulge_graph_class.__wrapped__)
    for call in (lambda: element_names("..."), lambda: to_forgi("GAAAC", "(...)")):
        with pytest.raises(OptionError, match=r"rnagpb\[elements\]"):
            call()


def test_sequence_and_name_survive_forgis_own_format():
    graph = to_forgi("GGNRYACC", "((....))", "my $a_{$ <b>")
    again = type(graph).from_bg_string(graph.to_bg_string())
    assert (str(again.seq), again.name) == ("GGNRYACC", "my_$a_{$_<b>")


def test_lengths_must_agree():
    with pytest.raises(InputError, match="3 bases and the structure has 2"):
        to_forgi("GGC", "..")


def test_import_is_quiet_and_leaves_logging_alone():
    code = (
        "import logging; from rnagpb.rna.elements import element_names; element_names('(...)');"
        "print(logging.getLoggerClass().__name__)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("Logger\n", "")
