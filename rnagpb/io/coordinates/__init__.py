"""PDB and mmCIF files: the RNA chains in them, with their angles, conformers and pairs."""

import re
import warnings
from collections.abc import Collection

import numpy as np

from rnagpb.errors import InputError, Notice
from rnagpb.geometry.nucleotides import positions
from rnagpb.io.coordinates.annotation import annotated
from rnagpb.io.coordinates.chains import Chains, chains_in, joined, rna_names
from rnagpb.io.coordinates.parsing import parse_models
from rnagpb.io.source import stem_of
from rnagpb.rna.record import Record

__all__ = ["read_coordinates"]

_ASSEMBLY_FILE = re.compile(r"(?i)\.pdb\d+(\.gz)?$|assembly")
# Between the C1' atoms of two models, in angstroms.
_OVERLAPPING = 3.0
_TOUCHING = 12.0


def read_coordinates(
    text: str, name: str, *, all_models: bool = False, complex: bool = False, chains: Collection[str] = ()
) -> list[Record]:
    """A record for each RNA chain of a PDB or mmCIF text, with the id `<stem of name>_<chain>`.

    Only the first model is read unless `all_models` is set. Then, if there are several, each id ends in
    `_model<number>`. With `complex`, the chains of a model make one record, and so do models that are
    symmetry copies. `chains` names the only chains wanted. Of alternative locations the first is used.
    """
    models = parse_models(text)
    found = [chains_in(model) for model in (models if all_models else models[:2])]
    if len(models) > 1 and _are_symmetry_copies(found[0], found[1], name):
        found += map(chains_in, models[len(found) :] if complex else ())
        advice = "they were joined" if complex else "'rnagpb annotate --complex' joins them, with their pairs"
        read = "" if complex or all_models else "only the first was read, and "
        _notice(f"{name} holds {len(models)} models that may be symmetry copies; {read}{advice}")
        if complex:
            found, models = [joined(found)], models[:1]
    elif len(models) > 1 and not all_models:
        _notice(f"{name} holds {len(models)} models; only the first was read")
    records: list[Record] = []
    present: dict[str, None] = {}
    for model, everything in zip(models if all_models else models[:1], found, strict=False):
        present |= dict.fromkeys(rna := rna_names(everything))
        wanted = [label for label in rna if label in chains or not chains]
        groups = [wanted] if complex and wanted else [[label] for label in wanted]
        suffix = f"_model{model.number}" if all_models and len(models) > 1 else ""
        named = {f"{stem_of(name)}_{'_'.join(labels)}{suffix}": labels for labels in groups}
        records += annotated(everything, named, model.number)
    if not present:
        raise InputError("the file holds no RNA: no chain of nucleotides has ribose atoms")
    if absent := [label for label in chains if label not in present]:
        raise InputError(f"it has no RNA chain {absent[0]!r}, only {', '.join(present)}")
    return records


def _notice(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


def _are_symmetry_copies(first: Chains, second: Chains, name: str) -> bool:
    """Whether two models lie side by side. Those of an ensemble or a trajectory lie on each other."""
    from scipy.spatial import KDTree

    one, other = (
        positions([residue.nucleotide for chain in model.values() for residue in chain], "C1'")
        for model in (first, second)
    )
    one, other = (points[np.isfinite(points).all(axis=1)] for points in (one, other))
    if not len(one) or not len(other):
        return False
    nearest = KDTree(one).query(other)[0].min()
    return bool(nearest > _OVERLAPPING and (nearest < _TOUCHING or _ASSEMBLY_FILE.search(name)))
