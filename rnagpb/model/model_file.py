"""Model files: a NumPy archive of plain arrays with a JSON header. Nothing in one is ever run."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS
from rnagpb.gpb.memory import require_memory
from rnagpb.model.backbone.angles import BINS, CONFORMER_OF_VARIANT, AngleTables
from rnagpb.model.backbone.motif_kernel import MotifKernel
from rnagpb.model.backbone.motif_search import KernelShape
from rnagpb.model.backbone.network import Backbone, backbone_shapes
from rnagpb.model.backbone.vocabulary import Motif, Vocabulary
from rnagpb.model.features import LETTERS, radius_of
from rnagpb.model.model import Model
from rnagpb.model.pairs.pairing import Pairing, pairing_shapes
from rnagpb.model.pairs.roles import FAMILIES, IN_SHORT_HAIRPIN, ROLE_NUMBER, ROLES
from rnagpb.model.probing import ShapeCost
from rnagpb.model.weights import Shapes, Weights

FORMAT = "rnagpb model"
VERSION = 1
SHIPPED_MODEL = Path(__file__).parents[1] / "model.npz"

_BY_CONFORMER = (LETTERS, len(FAMILIES), len(CONFORMERS))
_HISTOGRAMS = (len(CONFORMERS), len(ANGLES), BINS)
_DAMAGE = (
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    OSError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a file. An unchanged file is read only once."""
    path = os.fspath(path)
    try:
        status = os.stat(path)
        return _read(path, status.st_ino, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model file: {error.strerror}") from None


@lru_cache(maxsize=4)
def _read(path: str, *version: int) -> Model:
    return model_from_bytes(Path(path).read_bytes(), path)


def model_to_bytes(model: Model) -> bytes:
    backbone = model.backbone
    header = {
        "format": FORMAT,
        "version": VERSION,
        "gamma": model.gamma,
        "shape_cost": model.shape_cost._asdict(),
        "motifs": [[ROLES[m.role].name, *(CONFORMERS[c] for c in m.conformers)] for m in backbone.motifs],
        "kernel": backbone.kernel.shape._asdict(),
        "provenance": model.provenance,
    }
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
        "pairing": model.pairing.weights.vector.astype(np.float32),
        "pairing size": np.array(model.pairing.weights["network in"].shape),
        "backbone": backbone.weights.vector,
        "backbone size": np.array(
            [len(backbone.weights["sequence in"]), *backbone.weights["context out"].shape]
        ),
        "support window": backbone.kernel.window,
        "support role": backbone.kernel.role.astype(np.uint8),
        "support conformer": backbone.kernel.conformer.astype(np.uint8),
        "support weight": backbone.kernel.weight.astype(np.float16),
        "own label": backbone.vocabulary.own,
        "label frequency": backbone.vocabulary.frequency,
        "conformer frequency": model.conformer_frequencies,
        "angle density": model.angles.density,
        "angle pooled": model.angles.pooled,
        "angle constant": model.angles.constant,
    }
    arrays |= {f"parts/{part}/{key}": a for part, named in model.parts.items() for key, a in named.items()}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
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
            return _model_of(header, archive)
    except InputError:
        raise
    except (*_DAMAGE, AttributeError, MemoryError) as error:
        raise InputError(f"{name} is a truncated or damaged model file ({error})") from None


def _model_of(header: Mapping[str, Any], archive: Mapping[str, NDArray[Any]]) -> Model:
    def array(name: str, shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
        values: NDArray[Any] = archive[name].astype(dtype, copy=False)
        if values.shape != shape or not np.isfinite(values).all():
            raise ValueError(f"{name} should hold {' x '.join(map(str, shape))} finite numbers")
        return values

    def weights(name: str, shapes: Shapes, dtype: type) -> Weights:
        return Weights(shapes, array(name, (sum(int(np.prod(shape)) for shape in shapes.values()),), dtype))

    motifs = tuple(
        Motif(ROLE_NUMBER[role], tuple(map(CONFORMERS.index, run))) for role, *run in header["motifs"]
    )
    if not all(IN_SHORT_HAIRPIN[motif.roles[:-1]].all() and motif.conformers for motif in motifs):
        raise ValueError("a motif lies outside a hairpin loop")
    inputs, hidden = archive["pairing size"].tolist()
    pairing = weights("pairing", pairing_shapes(radius_of(inputs), hidden), np.float64)
    inputs, context, hidden = archive["backbone size"].tolist()
    backbone = weights(
        "backbone", backbone_shapes(radius_of(inputs), context, hidden, len(motifs)), np.float32
    )
    vocabulary = Vocabulary(
        array("own label", _BY_CONFORMER, np.bool_), array("label frequency", _BY_CONFORMER)
    )
    supports = (archive["support window"].size,)
    kernel = MotifKernel(
        array("support window", supports, np.int64),
        np.arange(len(ROLES))[array("support role", supports, np.int64)],  # kernels do not check bounds
        np.arange(len(CONFORMERS))[array("support conformer", supports, np.int64)],
        array("support weight", supports),
        KernelShape(**{key: float(value) for key, value in header["kernel"].items()}),
    )
    angles = AngleTables(
        array("angle density", (LETTERS, len(CONFORMER_OF_VARIANT), *_HISTOGRAMS[1:]), np.float16),
        array("angle pooled", _HISTOGRAMS),
        array("angle constant", (len(ANGLES),)),
    )
    parts: dict[str, dict[str, NDArray[Any]]] = {}
    for key in archive:
        if key.startswith("parts/"):
            _, part, name = key.split("/", 2)
            parts.setdefault(part, {})[name] = archive[key]
    return Model(
        Pairing(pairing),
        Backbone(vocabulary, motifs, backbone, kernel),
        angles,
        array("conformer frequency", (len(CONFORMERS),)),
        float(header["gamma"]),
        ShapeCost(**{key: float(value) for key, value in header["shape_cost"].items()}),
        header["provenance"],
        parts,
    )
