"""Check the backbone of a 3D model: the function behind `rnagpb check`."""

from dataclasses import replace

from rnagpb.analysis import check
from rnagpb.api.models import FilePath, as_model
from rnagpb.api.records import as_record
from rnagpb.errors import InputError
from rnagpb.model.model import Model
from rnagpb.rna.record import Record


def check_backbone(
    record: Record,
    *,
    threshold: float = check.DEFAULT_THRESHOLD,
    model: Model | FilePath | None = None,
    first_residue: int | None = None,
) -> check.BackboneCheck:
    """Weigh each observed conformer given the sequence, the chain's own pairs and the other conformers.

    Args:
        record: A chain that `rnagpb.read_records` found in a PDB or mmCIF file, or in an `annotate` table.
        threshold: A conformer less probable than this is flagged as improbable.
        model: A Model or a model file. The default is the shipped one.
        first_residue: The number of the first base in tables and pictures. The default is the record's own.
    """
    if isinstance(record, InputError):  # what `read_records` yields in place of a bad record
        raise record
    if not isinstance(record, Record):
        raise TypeError(f"expected a Record from rnagpb.read_records, not {type(record).__name__}")
    record.check()
    if first_residue is not None:
        record = replace(
            record, first_residue=as_record(record, {"first_residue": first_residue}).first_residue
        )
    return check.check_backbone(record, as_model(model), threshold=threshold)
