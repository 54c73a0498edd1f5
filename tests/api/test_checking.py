import numpy as np
import pytest

import rnagpb
from rnagpb.io import write_records
from tests.analysis.test_check import record_of
from tests.geometry.building import angles_of


def test_a_stored_table_is_checked_with_the_shipped_model(tmp_path):
    conformers = ["1a"] * 5 + ["1z", "2[", "6n", "1a", "1a", "5d", "1a", "1a"]
    write_records([record_of("GGCACUUCGGUGCC", angles_of(conformers), "(((((....)))))")], tmp_path / "a.tsv")
    [record] = rnagpb.read_records(tmp_path / "a.tsv")
    check = rnagpb.check_backbone(record)
    assert isinstance(check, rnagpb.BackboneCheck)
    assert np.nanargmin(check.probability) == 11 and check.improbable[11]
    assert not rnagpb.check_backbone(record, threshold=0).improbable.any()
    with pytest.raises(rnagpb.InputError, match="cannot read the model"):
        rnagpb.check_backbone(record, model=tmp_path / "absent.npz")


def test_what_is_no_record_is_named(tmp_path):
    with pytest.raises(rnagpb.InputError, match=r"absent\.pdb"):
        rnagpb.check_backbone(next(rnagpb.read_records(tmp_path / "absent.pdb")))
    with pytest.raises(TypeError, match="read_records, not str"):
        rnagpb.check_backbone("model.pdb")
