"""Chemical probing data: one file, a table of several RNAs or a folder, matched to records by id."""

import os
import re
import unicodedata
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rnagpb.errors import InputError, Notice
from rnagpb.io.output import safe_name
from rnagpb.io.profiles.columns import words_of_kind
from rnagpb.io.profiles.profile import Profile
from rnagpb.io.profiles.rdat import parse_rdat
from rnagpb.io.profiles.rna_framework import parse_rna_framework
from rnagpb.io.profiles.table import parse_profile_table
from rnagpb.io.source import Source, name_of, read_lines, uncompressed
from rnagpb.rna.record import UNNAMED, Record

# What programs put between an RNA's name and the last extension.
_NAME_ENDING = re.compile(r"(?i)(_profile|[._](shape|map|dms|1m7|2a3|nai|nmia))$")


def read_reactivities(path: Source, sequence: str) -> NDArray[np.float64]:
    """A reactivity per nucleotide of `sequence`, NaN where the file has no row, `nan` or -999.

    Raises InputError for a wrong base, a position out of range, or a line that cannot be read.
    """
    values = ProfileFile(path, "shape").along(Record(UNNAMED, sequence.upper().replace("T", "U")))
    if values is None:
        raise InputError(
            f"{name_of(path)}: it holds the profiles of several RNAs, and none has this sequence"
        )
    return values


def read_profiles(path: Source, kind: str = "shape") -> "ProfileFile | ProfileFolder":
    """The profiles at `path`. `kind`, "shape" or "dms", chooses where an RNA has both. Raises InputError."""
    return ProfileFolder(path, kind) if os.path.isdir(path) else ProfileFile(path, kind)


class ProfileFile:
    """The profiles of one file. `is_single` says that it has one, which suits a record of any id."""

    def __init__(self, path: Source, kind: str) -> None:
        self.name = name_of(path)
        self._is_table = True  # whose ids are there to be matched; in other files they are their makers' own
        self._unclear = ""  # the error for a record that no column is named after
        try:
            self._profiles = _of_kind(self._parse(list(read_lines(path)), kind), kind)
            if len(self._profiles) == 1 and self._profiles[0].fault:
                raise InputError(self._profiles[0].fault)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self.is_single = len(self._profiles) == 1 and not (self._is_table and self._profiles[0].id)
        self._by_id: dict[str, list[Profile]] = defaultdict(list)
        self._by_bases: dict[str, list[Profile]] = defaultdict(list)
        self._place_of = {profile: place for place, profile in enumerate(self._profiles)}
        for profile in self._profiles:
            self._by_id[profile.id].append(profile)
            bases = profile.sequence or "".join(profile.bases)
            self._by_bases[bases.upper().replace("T", "U")].append(profile)
        if all(np.isnan(profile.values).all() for profile in self._profiles):
            warnings.warn(f"{self.name}: every reactivity is missing", Notice, stacklevel=2)

    def _parse(self, lines: list[str], kind: str) -> list[Profile]:
        first = next((line.strip() for line in lines if line.strip()), "")
        self._is_table = not first.startswith(("<", "RDAT_VERSION", "VERSION"))
        if not self._is_table:
            return parse_rna_framework(lines) if first.startswith("<") else parse_rdat(lines)
        profiles, self._unclear = parse_profile_table(lines, kind)
        return profiles

    def along(self, record: Record, *, is_its_file: bool = False) -> NDArray[np.float64] | None:
        """A reactivity per base of `record`, NaN where there is none; or None if it has no profile.

        `is_its_file` says that the file is known to be about this record. Raises InputError.
        """
        try:
            found = self._by_id.get(record.id) or self._without_id(record, is_its_file)
            if len(found) > 1:
                reagents = ", ".join(dict.fromkeys(profile.reagent for profile in found if profile.reagent))
                several = f"it has {len(found)} profiles of one RNA{reagents and f' ({reagents})'}"
                if self._is_table:
                    raise InputError(f"{several}; keep one")
                warnings.warn(f"{self.name}: {several}, and the first is used", Notice, stacklevel=2)
            values = found[0].along(record.bases, record.first_residue) if found else None
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if found:
            self._notice_stray_rows(found[0], record)
        return values

    def _notice_stray_rows(self, own: Profile, record: Record) -> None:
        """Two RNAs share positions. Neighbouring rows that only fill gaps have a misspelt id, most likely."""
        if not (self._is_table and own.id and own.positions):
            return
        place, numbers = self._place_of[own], {*record.numbers.tolist(), *range(1, len(record) + 1)}
        for other in self._profiles[max(place - 1, 0) : place + 2]:
            if (
                other.id != own.id
                and other.positions
                and set(other.positions) <= numbers - set(own.positions)
            ):
                warnings.warn(
                    f"{self.name}: {own.id} has no row for position {other.positions[0]}, but {other.id} "
                    "has; if that id is misspelt, correct it",
                    Notice,
                    stacklevel=2,
                )

    def _without_id(self, record: Record, is_its_file: bool) -> list[Profile]:
        """The profiles of a record whose id is not in the file."""
        if self._unclear:
            raise InputError(f"{self._unclear}, or name each column after its record")
        if self._is_table and not (self.is_single or is_its_file or record.id == UNNAMED):
            return []
        return self._profiles if len(self._profiles) == 1 else self._by_bases.get(record.bases, [])


def _of_kind(profiles: list[Profile], kind: str) -> list[Profile]:
    """Without those whose reagent is of the other kind, or is a control without one."""
    wanted = [
        profile
        for profile in profiles
        if words_of_kind(profile.reagent) <= {kind}
        and profile.reagent.lower() not in ("none", "nomod", "cmct")
    ]
    if not wanted:
        reagents = ", ".join(dict.fromkeys(profile.reagent for profile in profiles))
        raise InputError(f"it holds no {kind.upper()} profile, only {reagents}")
    return wanted


class ProfileFolder:
    """Files named after the records, with any extension. Each is read when its record asks for it."""

    is_single = False

    def __init__(self, path: Source, kind: str) -> None:
        self.name = name_of(path)
        self._kind = kind
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        try:
            files = sorted(file for file in Path(path).absolute().iterdir() if file.is_file())
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}") from None
        for file in files:
            plain = uncompressed(file)
            for name in {plain.name, plain.stem, _NAME_ENDING.sub("", plain.stem)}:
                self._by_name[unicodedata.normalize("NFC", "_".join(name.split()))].append(file)
        if not files:
            raise InputError(f"{self.name}: the folder holds no files")

    def along(self, record: Record) -> NDArray[np.float64] | None:
        """A reactivity per base of `record`, NaN where there is none; or None if it has no file."""
        names = (record.id, "_".join(record.id.split()), safe_name(record.id), record.id.replace("/", "_"))
        name = next((name for name in names if name in self._by_name), "")
        files = self._by_name.get(name, [])
        # Where a record has several files, what follows its name may say which is of which kind.
        kinds = {file: words_of_kind(file.name[len(name) :]) for file in files}
        if len(files) > 1:
            files = [file for file in files if self._kind in kinds[file]] or [
                file for file in files if not kinds[file]
            ]
        elif files and kinds[files[0]] == {"dms"} != {self._kind}:  # DMS data are often kept as .shape
            return None
        readable, errors = [], []
        for file in files:
            try:
                readable.append(ProfileFile(file, self._kind))
            except InputError as error:  # perhaps the record's sequence or structure
                errors.append(error)
        if len(readable) > 1:
            listed = " and ".join(Path(file.name).name for file in readable)
            raise InputError(f"{self.name}: {listed} are each named after this record; keep one")
        if errors and not readable:
            raise errors[0]
        return readable[0].along(record, is_its_file=True) if readable else None
