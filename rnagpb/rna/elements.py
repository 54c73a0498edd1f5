"""Stems and loops as forgi names them. This is the only module that imports forgi."""

import contextlib
import functools
import io
import logging
import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, OptionError
from rnagpb.rna.structure import parse_dot_bracket
from rnagpb.rna.topology import NICK, Topology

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
    except ImportError:
        raise OptionError(
            "elements need forgi, which is not installed: pip install 'rnagpb[elements]' (it may need a "
            "C++ compiler)"
        ) from None
    finally:
        logging.setLoggerClass(logger_class)
    return BulgeGraph


def to_forgi(sequence: str, structure: str, name: str | None = None) -> "BulgeGraph":
    """The forgi graph of a dot-bracket structure, with its pseudoknots, its lone pairs and any `&`.

    forgi's own file format ends a name at the first space, so white space in `name` becomes "_".
    """
    topology, partners = Topology.of(sequence), parse_dot_bracket(structure)
    if not structure or topology.length != len(partners):
        raise InputError(f"the sequence has {topology.length} bases and the structure has {len(partners)}")
    return _graph(
        sequence.replace(NICK, ""), partners, topology.nicks, "_".join((name or "").split()) or None
    )


def _graph(bases: str, partners: NDArray[np.int64], nicks: Sequence[int], name: str | None) -> "BulgeGraph":
    graph_class = _bulge_graph_class()
    from forgi.utilities.exceptions import GraphConstructionError

    # BPSEQ, because forgi's dot-bracket reader knows fewer symbols than ours.
    rows = enumerate(zip(bases, partners.tolist(), strict=True), start=1)
    bpseq = "\n".join(f"{position} {base} {partner + 1}" for position, (base, partner) in rows)
    try:
        return graph_class.from_bpseq_str(bpseq, breakpoints=list(nicks), name=name)
    except GraphConstructionError:
        raise InputError("forgi takes several strands only if pairs join them all") from None


def element_names(structure: str, circular: bool = False) -> tuple[str, ...]:
    """The element of each nucleotide: a number after s (stem), h (hairpin), i (interior loop),
    m (multiloop, exterior or pseudoknot segment), f (5' end) or t (3' end).

    forgi's time grows faster than the length, so it gets one domain at a time. The numbers are those that
    it gives the whole structure.
    """
    _bulge_graph_class()  # so that its absence is an error for a structure without pairs too
    topology, partners = Topology.of(structure), parse_dot_bracket(structure)
    names: list[str] = []
    counts: Counter[str] = Counter()  # the elements of each kind so far

    def add_exterior(stop: int) -> None:
        """Name the unpaired bases up to `stop`, strand by strand. forgi counts an empty m too."""
        cuts = [len(names), *(nick for nick in topology.nicks if len(names) <= nick <= stop), stop]
        for first, last in pairwise(cuts):
            kind = (
                "f"
                if first in (0, *topology.nicks)
                else "t"
                if last in (*topology.nicks, len(partners))
                else "m"
            )
            names.extend([f"{kind}{counts[kind]}"] * (last - first))
            counts[kind] += last > first or (kind == "m")

    domains = _domains(partners)
    for start, stop in domains:
        add_exterior(start)
        own = np.where(partners[start:stop] < 0, -1, partners[start:stop] - start)
        nicks = [nick - start for nick in topology.nicks if start < nick < stop]
        defines = _graph("N" * len(own), own, nicks, None).defines
        names += [""] * len(own)
        for name, bounds in defines.items():
            for first, last in zip(bounds[::2], bounds[1::2], strict=True):
                names[start + first - 1 : start + last] = [f"{name[0]}{counts[name[0]] + int(name[1:])}"] * (
                    last - first + 1
                )
        counts.update(name[0] for name in defines)
        # forgi numbers the hairpins of no bases too, and then drops them.
        counts["h"] += len(set(np.flatnonzero(own == np.arange(-1, len(own) - 1)).tolist()) - set(nicks))
    add_exterior(len(partners))
    if circular:  # the ends are one segment of the loop that the domains close
        kind = "hhi"[len(domains)] if len(domains) < 3 else "m"
        between = set(names[domains[0][1] : domains[1][0]]) if kind == "i" else set()
        names = [f"{kind}{counts[kind]}" if name[0] in "ft" or name in between else name for name in names]
    return tuple(names)


def _domains(partners: NDArray[np.int64]) -> list[tuple[int, int]]:
    """The start and the stop of each shortest stretch that no pair leaves."""
    positions = np.arange(len(partners))
    is_closed = np.maximum.accumulate(partners) <= positions  # no pair is open after this position
    is_paired = partners >= 0
    starts = np.flatnonzero(is_paired & np.r_[True, is_closed[:-1]])
    return list(zip(starts.tolist(), (np.flatnonzero(is_paired & is_closed) + 1).tolist(), strict=True))
