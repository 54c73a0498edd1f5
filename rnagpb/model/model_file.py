"""Model files: a NumPy archive of plain arrays with a JSON header. Nothing in one is ever run."""

import io
import json
import os
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from rnagpb.errors import InputError
from rnagpb.gpb.memory import require_memory
from rnagpb.model import version_1, version_2
from rnagpb.model.model import Model, Original
from rnagpb.model.validation import validated

FORMAT = "rnagpb model"
VERSION = 2
SHIPPED_MODEL = Path(__file__).parents[1] / "model.npz"

_READERS = {1: version_1.read, 2: version_2.read}
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, MemoryError, RuntimeError)
_DAMAGED_ARCHIVE = (OSError, EOFError, zipfile.BadZipFile, zlib.error)


def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a file. An unchanged file is read only once."""
    path = os.fspath(path)
    try:
        status = os.stat(path)
        return _read(path, status.st_ino, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model file: {error.strerror}") from None


@lru_cache(maxsize=4)
def _read(path: str, *state: int) -> Model:
    return model_from_bytes(Path(path).read_bytes(), path)


def model_to_bytes(model: Model) -> bytes:
    """An unchanged model from a file of an earlier version is that file again, so that it keeps its id."""
    if model.original:
        return model.original.data
    specification, arrays = version_2.contents(model)
    header = {"format": FORMAT, "version": VERSION, **specification, "provenance": model.provenance}
    buffer, text = io.BytesIO(), np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    np.savez_compressed(buffer, allow_pickle=False, header=text, **arrays)
    return buffer.getvalue()


def model_from_bytes(data: bytes, name: str) -> Model:
    """`name` is for error messages."""
    if not data.startswith(b"PK"):
        raise InputError(f"{name} is not an rnagpb model file")
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            require_memory(sum(item.file_size for item in archive.zip.infolist()), name, "it is no model")
            header = json.loads(archive["header"].tobytes()) if "header" in archive else {}
            if header.get("format") != FORMAT:
                raise InputError(f"{name} is not an rnagpb model file")
            if header["version"] > VERSION:
                raise InputError(
                    f"{name} is a newer model file, of version {header['version']}, and this rnagpb reads "
                    f"up to version {VERSION}; upgrade rnagpb"
                )
            arrays = dict(archive)
        model = validated(_READERS[header["version"]](header, arrays))
    except InputError:
        raise
    except (*_DAMAGE, *_DAMAGED_ARCHIVE) as error:
        raise InputError(f"{name} is a truncated or damaged model file ({error})") from None
    if header["version"] == 1:
        object.__setattr__(model, "original", Original(data, version_1.model_id(arrays)))
    return model
