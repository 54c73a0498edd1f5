"""Evidence that serves many records: files and folders of reactivities, and alignments."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from rnagpb.errors import InputError, Notice
from rnagpb.rna.alignment import Alignment
from rnagpb.rna.record import Record


class Sources:
    """Reads what the keywords `shape`, `dms` and `alignment` name, once, and finds each record's share."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        self._profiles: dict[str, tuple[str, Any]] = {}
        self._alignments: list[Alignment] = []
        self._records_seen = 0
        for kind in ("shape", "dms"):
            if isinstance(path := keywords.get(kind), str | os.PathLike):
                from rnagpb.io.reactivities import read_profiles

                self._profiles[kind] = os.fspath(path), read_profiles(path, kind)
        if isinstance(alignment := keywords.get("alignment"), Alignment):
            self._alignments.append(alignment)
        elif isinstance(alignment, str | os.PathLike):
            from rnagpb.io.alignments import read_alignments

            for item in read_alignments(alignment):
                if isinstance(item, InputError):
                    raise item
                self._alignments.append(item)

    def along(self, record: Record) -> dict[str, Any]:
        """Those keywords for one whole record, with values that name no file."""
        found: dict[str, Any] = {}
        self._records_seen += 1
        for kind, (path, profiles) in self._profiles.items():
            found[kind] = profiles.along(record)
            if found[kind] is None:
                message = f"{path} has no profile for {record.id}, which is folded without one"
                warnings.warn(message, Notice, stacklevel=2)
            elif profiles.is_single and self._records_seen == 2:
                warnings.warn("the same reactivities are applied to every record", Notice, stacklevel=2)
        if found.get("shape", True) is None:  # the options of a profile go with it
            found["reagent"] = None
        if found and found.get("shape") is None and found.get("dms") is None:
            found["normalise"] = "auto"
        if self._alignments:
            from rnagpb.inference.alignment import homologues_of

            found["alignment"] = homologues_of(self._alignments, record)
        return found
