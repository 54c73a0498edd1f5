"""Stems and loops as forgi names them. This is the only module that imports forgi."""

import contextlib
import functools
import io
import logging
import warnings
from typing import TYPE_CHECKING

from rnagpb.errors import InputError
from rnagpb.rna.structure import parse_dot_bracket

if TYPE_CHECKING:
    from forgi.graph.bulge_graph import BulgeGraph

__all__ = ["element_names", "to_forgi"]


@functools.cache
def _bulge_graph_class() -> type["BulgeGraph"]:
    # forgi's wheels were built for NumPy 1, so its import prints a long notice about the 3D parts, which
    # are not used here. It also raises SyntaxWarnings and replaces the class of every later logger.
    logger_class = logging.getLoggerClass()
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            from forgi.graph.bulge_graph import BulgeGraph
    finally:
        logging.setLoggerClass(logger_class)
    return BulgeGraph


def to_forgi(sequence: str, structure: str, name: str | None = None) -> "BulgeGraph":
    """The forgi graph of a dot-bracket structure, with its pseudoknots and lone pairs.

    forgi's own file format ends a name at the first space, so white space in `name` becomes "_".
    """
    if not structure or len(sequence) != len(structure):
        raise InputError(f"the sequence has {len(sequence)} bases and the structure has {len(structure)}")
    # BPSEQ, because forgi's dot-bracket reader knows fewer symbols than ours.
    rows = enumerate(zip(sequence, parse_dot_bracket(structure), strict=True), start=1)
    bpseq = "\n".join(f"{position} {base} {partner + 1}" for position, (base, partner) in rows)
    return _bulge_graph_class().from_bpseq_str(bpseq, name="_".join((name or "").split()) or None)


def element_names(structure: str) -> tuple[str, ...]:
    """The element of each nucleotide: a number after s (stem), h (hairpin), i (interior loop),
    m (multiloop, exterior or pseudoknot segment), f (5' end) or t (3' end).

    >>> element_names(".((...)).")
    ('f0', 's0', 's0', 'h0', 'h0', 'h0', 's0', 's0', 't0')
    """
    names = [""] * len(structure)
    for name, bounds in to_forgi("N" * len(structure), structure).defines.items():
        for first, last in zip(bounds[::2], bounds[1::2], strict=True):
            names[first - 1 : last] = [name] * (last - first + 1)
    return tuple(names)
