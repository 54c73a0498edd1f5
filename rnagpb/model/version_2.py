"""The present model file: a specification in JSON, and arrays by name."""

import hashlib
import json
import types
from collections.abc import Mapping
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.model.backbone.angles import AngleTables
from rnagpb.model.backbone.memory import Memory, MemorySpec
from rnagpb.model.backbone.network import Backbone, BackboneSpec
from rnagpb.model.backbone.vocabulary import Motif, Vocabulary
from rnagpb.model.model import Model
from rnagpb.model.pairs.pairing import Pairing, PairSpec
from rnagpb.model.pairs.roles import FAMILIES, ROLES
from rnagpb.model.probing import Probing
from rnagpb.model.validation import numbers, role_numbers

Arrays = Mapping[str, NDArray[Any]]


def _to_json(value: Any) -> Any:
    """Named tuples become objects, and other tuples lists."""
    if hasattr(value, "_asdict"):
        return {name: _to_json(item) for name, item in value._asdict().items()}
    return [_to_json(item) for item in value] if isinstance(value, tuple) else value


def _from_json(kind: Any, value: Any) -> Any:
    """The inverse of `_to_json`, for a value that is annotated with `kind`."""
    if get_origin(kind) is types.UnionType:  # with None
        return None if value is None else _from_json(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        items = get_args(kind)
        kinds = items[:1] * len(value) if items[-1] is Ellipsis else items
        return tuple(_from_json(*pair) for pair in zip(kinds, value, strict=True))
    if issubclass(kind, tuple):
        return kind(**{name: _from_json(get_type_hints(kind)[name], item) for name, item in value.items()})
    if not isinstance(value, (int, float) if kind is float else kind):
        raise ValueError(f"its specification has {value!r} in place of a {kind.__name__}")
    return kind(value)


def contents(model: Model) -> tuple[dict[str, Any], dict[str, Any]]:
    """The specification, ready for JSON, and the arrays. Together they decide every prediction."""
    backbone, memory, angles = model.backbone, model.backbone.memory, model.angles
    specification = {
        "roles": [role.name for role in ROLES],
        "families": FAMILIES,
        "conformers": CONFORMERS,
        "pairs": _to_json(model.pairing.spec),
        "backbone": _to_json(backbone.spec),
        "memory": _to_json(memory.spec),
        "motifs": [[ROLES[m.role].name, *(CONFORMERS[c] for c in m.conformers)] for m in backbone.motifs],
        "gamma": float(model.gamma),
        "usual_f1": model.usual_f1,
        "least_syn": float(angles.least_syn),
        "probing": {"centre": model.probing.centre, "tail": model.probing.tail},
    }
    folders: dict[str, Arrays] = {
        "pairs": model.pairing.parameters,
        "backbone": backbone.parameters,
        "memory": {
            name: getattr(memory, name) for name in ("window", "role", "conformer", "weight", "kinship")
        },
        "vocabulary": {"own": backbone.vocabulary.own, "frequency": backbone.vocabulary.frequency},
        "angles": {"density": angles.density, "pooled": angles.pooled, "constant": angles.constant},
        "probing": {"levels": model.probing.levels},
        "probing/curves": model.probing.curves,
        "training": {"conformer frequencies": model.conformer_frequencies, "seen": model.seen},
        **{f"parts/{name}": part for name, part in model.parts.items()},
    }
    return specification, {
        f"{folder}/{name}": a for folder, own in folders.items() for name, a in own.items()
    }


def digest(model: Model) -> str:
    """Of all the `contents`."""
    specification, arrays = contents(model)
    found = hashlib.sha256(json.dumps(specification).encode())
    for name, array in sorted(arrays.items()):
        found.update(f"{name} {array.dtype.str} {array.shape}".encode())
        found.update(array.tobytes())
    return found.hexdigest()[:12]


def read(header: Mapping[str, Any], arrays: Arrays) -> Model:
    """The inverse of `contents`. The result is yet to be validated."""

    def folder(name: str, dtype: type | None = None) -> dict[str, NDArray[Any]]:
        own = {key[len(name) + 1 :]: a for key, a in arrays.items() if key.startswith(f"{name}/")}
        return {key: a if dtype is None else numbers(f"{name}/{key}", a, dtype) for key, a in own.items()}

    def array(name: str, dtype: type = np.float64) -> NDArray[Any]:
        return numbers(name, arrays[name], dtype)

    if tuple(header["families"]) != FAMILIES or tuple(header["conformers"]) != CONFORMERS:
        raise ValueError("its conformers or its families of roles are not those of this rnagpb")
    memory = Memory(
        _from_json(MemorySpec, header["memory"]),
        array("memory/window", np.int64),
        role_numbers(header["roles"])[array("memory/role", np.uint8)],
        array("memory/conformer", np.uint8),
        array("memory/weight", np.float32),
        array("memory/kinship", np.float32),
    )
    backbone = Backbone(
        _from_json(BackboneSpec, header["backbone"]),
        Vocabulary(array("vocabulary/own", np.bool_), array("vocabulary/frequency")),
        tuple(map(Motif.named, header["motifs"])),
        folder("backbone", np.float32),
        memory,
    )
    tables = array("angles/density", np.float16), array("angles/pooled"), array("angles/constant")
    return Model(
        Pairing(_from_json(PairSpec, header["pairs"]), folder("pairs", np.float32)),
        backbone,
        AngleTables(*tables, float(header["least_syn"])),
        array("training/conformer frequencies"),
        float(header["gamma"]),
        Probing(
            array("probing/levels"),
            folder("probing/curves", np.float64),
            _from_json(float | None, header["probing"]["centre"]),
            _from_json(float, header["probing"]["tail"]),
        ),
        header["provenance"],
        {name: folder(f"parts/{name}") for name in sorted({key.split("/")[0] for key in folder("parts")})},
        array("training/seen", np.uint64),
        _from_json(float | None, header["usual_f1"]),
    )
