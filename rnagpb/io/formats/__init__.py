"""A module for each format of records, with its reader and, if rnagpb writes it, its writer."""

from typing import Any


def __getattr__(name: str) -> Any:
    from importlib import import_module

    homes = {"number_cells": "cells", "table_text": "tables", "position_columns": "tables"}
    homes |= {"as_pair_table": "formats.probabilities", "as_conformer_table": "formats.probabilities"}
    if name not in homes:
        raise AttributeError(name)
    return getattr(import_module(f"rnagpb.io.{homes[name]}"), name)


class _Adapted:
    def __init__(self, item: Any) -> None:
        from rnagpb.rna.topology import Topology

        self.item, self.circular, self.first_residue, self.bases = item, False, 1, item.sequence
        self.topology = Topology(len(item))

    def __getattr__(self, name: str) -> Any:
        import numpy

        return numpy.arange(1, len(self) + 1) if name == "numbers" else getattr(self.item, name)

    def __len__(self) -> int:
        return len(self.item)

    def columns(self, elements: bool = False) -> Any:
        return self.item._columns() | ({"element": self.item.elements} if elements else {})

    def fields(self, elements: bool = False) -> Any:
        from dataclasses import asdict

        from rnagpb._version import __version__

        names = ("conformers", "angles", "angle_errors", "conformer_probability", "conformer_probabilities")
        names += ("log_z", "energy", *(["elements"] if elements else []))
        return {name: getattr(self, name) for name in names} | {
            "pair_probability": self.partner_probability,
            "pair_probabilities": self.pair_list,
            "made_with": {"rnagpb": __version__, "model": self.model_id, "options": asdict(self.options)},
        }


def adapted(item: Any) -> Any:
    return item if hasattr(item, "columns") else _Adapted(item)
