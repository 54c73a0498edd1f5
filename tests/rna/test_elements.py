import subprocess
import sys

import numpy as np
import pytest

from rnagpb.errors import InputError
from rnagpb.rna.elements import element_names, to_forgi
from rnagpb.rna.structure import partners_of, to_dot_bracket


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
