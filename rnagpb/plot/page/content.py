"""What the page's script needs to know of one record, as plain lists. Positions count from 0."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike, NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.plot.colouring import COLOURINGS, Colouring, colouring_of, is_dark
from rnagpb.plot.labels import Label, Labeller
from rnagpb.plot.numbering import numbers_of
from rnagpb.plot.placing import place_bases
from rnagpb.plot.sources import Source, bonds_of, reactivities_of, structure_of, weighted_pairs
from rnagpb.rna.structure import to_dot_bracket, without_crossings

_LEAST_PAIR, _LEAST_CONFORMER = 0.01, 0.03  # less probable ones are left out
_MOST_CONFORMERS = 4  # at one position
_ANGLES = ANGLES[:7]
_LABEL_SIZE = 0.62  # in backbone steps; structure.js writes labels in this size


def content_of(source: Source, reactivities: ArrayLike | None = None) -> dict[str, Any]:
    """All of it can be written as JSON. None stands for a value, or a whole list, that is not known."""
    partners = structure_of(source)
    nested, numbers = without_crossings(partners), numbers_of(source)
    points = place_bases(nested, source.topology)
    labeller = Labeller(points, nested, source.topology)
    labels = [*labeller.ends(_LABEL_SIZE), *labeller.numbers(numbers, _LABEL_SIZE)]
    pairs, weights = weighted_pairs(source, _LEAST_PAIR)
    bonds, broken = bonds_of(source)
    errors = getattr(source, "angle_errors", None)
    return {
        "id": source.id,
        "description": source.description,
        "sequence": source.sequence,
        "structure": source.topology.joined(to_dot_bracket(partners)),
        "circular": source.circular,
        "nicks": source.topology.nicks,
        "breaks": bonds[broken, 1].tolist(),
        "numbers": numbers,
        "partners": partners.tolist(),
        "crossing": np.flatnonzero(partners != nested).tolist(),
        "pairs": [[*pair, weight] for pair, weight in zip(pairs.tolist(), _listed(weights, 3), strict=True)],
        "probability": _listed(source.partner_probability, 3),
        "reactivities": _listed(reactivities_of(source, reactivities), 3),
        "syn": _listed(source.syn_probability, 2),
        "points": _listed(np.column_stack([points.real, -points.imag]), 2),  # y runs down a page
        "labels": [_label(label) for _, label in labels],
        "colourings": _colourings(source, reactivities),
        "conformers": source.conformers,
        "conformerProbability": _listed(source.conformer_probability, 3),
        "otherConformers": _other_conformers(source),
        "angles": None if source.angles is None else _by_angle(source.angles),
        "angleErrors": None if errors is None else _by_angle(errors),
    }


def _listed(values: NDArray[np.float64] | None, decimals: int) -> Any:
    if values is None:
        return None
    rounded = np.nan_to_num(values).round(decimals)
    listed = (rounded if decimals else rounded.astype(np.int64)).astype(object)
    listed[~np.isfinite(values)] = None
    return listed.tolist()


def _by_angle(degrees: NDArray[np.float64]) -> dict[str, Any]:
    return dict(zip(_ANGLES, _listed(degrees.T, 0), strict=False))


def _label(label: Label) -> list[Any]:
    """Its text, then the x and y of its centre and of its leader's ends."""
    points = np.array([label.centre, *(label.leader or ())])
    return [label.text, *_listed(np.column_stack([points.real, -points.imag]).ravel(), 2)]


def _colourings(source: Source, reactivities: ArrayLike | None) -> dict[str, Any]:
    found = {}
    for name in COLOURINGS:
        try:
            found[name] = _colouring(colouring_of(source, name, reactivities))
        except InputError:  # the source lacks those values
            continue
    return found


def _colouring(colouring: Colouring) -> dict[str, Any]:
    palette, indices = np.unique(colouring.fills, return_inverse=True)
    scale = colouring.scale and {
        "label": colouring.scale.label,
        "highest": colouring.scale.highest,
        "stops": [to_hex(colour) for colour in colouring.scale.colours(np.linspace(0, 1, 9))],
    }
    return {
        "palette": [[colour, is_dark(colour)] for colour in palette.tolist()],
        "indices": indices.tolist(),
        "keys": colouring.keys,
        "scale": scale,
    }


def _other_conformers(source: Source) -> list[list[tuple[str, float]]] | None:
    """For each position, the likeliest conformers beside the reported one."""
    if source.conformer_probabilities is None or source.conformers is None:
        return None
    probabilities = np.nan_to_num(source.conformer_probabilities)
    likeliest = np.argsort(-probabilities, axis=1)[:, :_MOST_CONFORMERS].tolist()
    return [
        [
            (CONFORMERS[at], row[at])
            for at in order
            if row[at] >= _LEAST_CONFORMER and CONFORMERS[at] != reported
        ]
        for row, order, reported in zip(
            probabilities.round(2).tolist(), likeliest, source.conformers, strict=True
        )
    ]
