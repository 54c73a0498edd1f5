"""A module for each format of records, with its reader and, if rnagpb writes it, its writer."""

from typing import Any


def __getattr__(name: str) -> Any:
    from importlib import import_module

    homes = {"number_cells": "cells", "table_text": "tables", "position_columns": "tables"}
    homes |= {"as_pair_table": "formats.probabilities", "as_conformer_table": "formats.probabilities"}
    if name not in homes:
        raise AttributeError(name)
    return getattr(import_module(f"rnagpb.io.{homes[name]}"), name)
