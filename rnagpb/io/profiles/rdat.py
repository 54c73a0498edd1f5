"""The RDAT files of the RNA Mapping Database."""

import re

from rnagpb.errors import InputError
from rnagpb.io.cells import excerpt
from rnagpb.io.profiles.profile import Profile, reactivities_of

_PLACE = re.compile(r"(?:\w:)?([A-Za-z]?)(-?\d{1,9})")


def parse_rdat(lines: list[str]) -> list[Profile]:
    """A profile for each REACTIVITY line. OFFSET is undone, so that positions count along SEQUENCE."""
    shared: dict[str, list[str]] = {}
    values: dict[str, list[str]] = {}
    notes: dict[str, list[str]] = {}
    for line in lines:
        key, *words = line.split() or [""]
        name, _, number = key.partition(":")
        if name in ("REACTIVITY", "DATA", "AREA_PEAK"):
            values[number or str(len(values) + 1)] = words
        elif name in ("ANNOTATION_DATA", "DATA_ANNOTATION"):
            notes[number] = words
        else:
            shared[name] = shared.get(name, []) + words
    if not values:
        raise InputError("the RDAT file has no REACTIVITY line")
    profiles = []
    for number, cells in values.items():
        annotations = (word.partition(":") for word in shared.get("ANNOTATION", []) + notes.get(number, []))
        profiles.append(_profile(cells, shared, {key: value for key, _, value in annotations}))
    return profiles


def _profile(cells: list[str], shared: dict[str, list[str]], annotations: dict[str, str]) -> Profile:
    name = annotations.get("name") or "_".join(shared.get("NAME", []))
    if annotations.get("mutation", "WT") != "WT":
        name += "_" + annotations["mutation"]
    profile = Profile(name, reactivities_of(cells), reagent=annotations.get("modifier", ""))
    sequence = annotations.get("sequence") or "".join(shared.get("SEQUENCE", []))
    if annotations.get("mutation", "WT") != "WT" and "sequence" not in annotations:
        sequence = ""  # SEQUENCE is the wild type's
    profile.sequence = sequence
    if "SEQPOS" not in shared:
        profile.bases = list(sequence)
        return profile
    offset = _place(" ".join(shared.get("OFFSET") or ["0"]))
    profile.positions = [_place(word) - offset for word in shared["SEQPOS"]]
    if len(profile.positions) != len(cells):
        profile.fault = (
            f"SEQPOS has {len(profile.positions)} positions and REACTIVITY has {len(cells)} values"
        )
    profile.bases = [sequence[at - 1 : at] for at in profile.positions]
    return profile


def _place(word: str) -> int:
    if not (match := _PLACE.fullmatch(word)):
        raise InputError(f"{excerpt(word)} in SEQPOS or OFFSET is not a position")
    return int(match[2])
