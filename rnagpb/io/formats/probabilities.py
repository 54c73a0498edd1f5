"""The tables of a prediction's pair and conformer probabilities."""

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.io.cells import number_cells, text_cell
from rnagpb.io.entry import Result
from rnagpb.io.tables import Section, position_columns, table_text

LEAST_PROBABILITY = 0.001  # of the pairs and conformers that JSON and the table of pairs list

PairList = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]


def likely_pairs(pair_list: PairList) -> PairList:
    """The pairs that are not negligible, in order."""
    first, last, probability = pair_list
    kept = np.flatnonzero(probability >= LEAST_PROBABILITY)
    order = kept[np.lexsort((last[kept], first[kept]))]
    return first[order], last[order], probability[order]


def as_pair_table(prediction: Result, delimiter: str = "\t") -> Section:
    """A row per pair that is not negligible."""
    first, last, probability = likely_pairs(prediction.pair_list)
    bases = prediction.bases
    columns = {
        "id": [text_cell(prediction.id)] * len(first),
        "first": (first + prediction.first_residue).tolist(),
        "last": (last + prediction.first_residue).tolist(),
        "pair": [bases[i] + bases[j] for i, j in zip(first.tolist(), last.tolist(), strict=True)],
        "probability": number_cells(probability, 4),
    }
    return table_text(columns, delimiter)


def as_conformer_table(prediction: Result, delimiter: str = "\t") -> Section:
    """A row per nucleotide and a column per conformer."""
    columns = position_columns(prediction.id, prediction.bases, prediction.first_residue)
    for name, probabilities in zip(CONFORMERS, prediction.conformer_probabilities.T, strict=True):
        columns[name] = number_cells(probabilities, 4)
    return table_text(columns, delimiter)
