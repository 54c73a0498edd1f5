"""The options that say which ensemble is meant: the model, the molecule, and evidence about it."""

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import rnagpb
from rnagpb.api.sources import Sources
from rnagpb.cli.batch import Input, inputs_of, sources_of
from rnagpb.cli.known_backbone import KnownRow, by_position, known_rows
from rnagpb.cli.options import add_model
from rnagpb.errors import InputError, OptionError
from rnagpb.parallel import Pool
from rnagpb.rna.numbering import parse_ranges, parse_region
from rnagpb.rna.reactivities import MODES
from rnagpb.rna.record import Record

_HAIRPIN = "GGCUUCGGCC"
_FILES = ("shape", "dms", "alignment")  # each record has its own share of these


def add_numbering(parser: argparse.ArgumentParser, title: str = "numbering") -> None:
    """--first-residue and --region, unless the command has its own."""
    group = parser.add_argument_group(f"{title}, which options, messages and results all follow")
    with suppress(argparse.ArgumentError):
        group.add_argument("--first-residue", type=int, metavar="N", help="the number of the first base")
    with suppress(argparse.ArgumentError):
        group.add_argument("--region", metavar="FIRST-LAST", help="work on this part alone")


def add_ensemble(parser: argparse.ArgumentParser, *, keep_structure: bool = True) -> None:
    """The options that `EnsembleArguments.of` reads."""
    add = parser.add_argument_group("the molecule; & in a sequence joins two strands").add_argument
    add("--pseudoknots", action="store_true", help="let helices cross")
    add("--circular", action="store_true", help="join the last base to the first")
    add("--no-lone-pairs", action="store_true", help="every pair is stacked on another")
    add_numbering(parser)
    add = parser.add_argument_group("constraints").add_argument
    add(
        "--constraint",
        metavar="STRING",
        help=". free, x unpaired, | paired, < > paired with a later or an earlier base, ( ) this pair, "
        "[ ] { } a pair of a pseudoknot",
    )
    add(
        "-C",
        "--input-constraints",
        action="store_true",
        help="the line under each sequence is its constraint",
    )
    if keep_structure:
        add("--keep-structure", action="store_true", help="fix the pairs that the input gives")
    add("--unpaired", action="append", metavar="POSITIONS", help="like 7,120-135; may be repeated")
    add("--paired", action="append", metavar="POSITIONS", help="the same for bases that pair")
    add("--helix", action="append", metavar="I,J,K", help="force K pairs inward from (I, J); may be repeated")
    add = parser.add_argument_group("evidence").add_argument
    add("--shape", metavar="PATH", help="reactivities: a file, a table with an id column, or a folder")
    add("--dms", metavar="PATH", help="the same for DMS")
    add("--reagent", metavar="NAME", help="what made the --shape profile: 1M7 or 2A3 (default: any)")
    add("--normalise", choices=MODES, help="rescale profiles (default: auto, if they plainly need it)")
    with suppress(argparse.ArgumentError):
        add("--alignment", metavar="FILE", help="aligned homologues, which have each record as a row")
    add(
        "--backbone",
        action="append",
        default=[],
        metavar="KNOWN",
        help="known conformers, puckers or syn bases, like 7=1z,8=C2-endo,9=syn, or a file; may be repeated",
    )
    add_model(parser)


@dataclass(frozen=True, eq=False)
class _RecordWithEvidence(Record):
    """So that a worker gets a record's own profiles and homologues, and not those of all records."""

    evidence: dict[str, Any] = field(default_factory=dict)


@dataclass
class EnsembleArguments:
    """Those options with their files read, in a form that can go to a worker."""

    limits: dict[str, Any]  # the keywords that suit any sequence
    shared: dict[str, Any]  # the other keywords that are the same for every record
    backbone: list[KnownRow]
    sources: Sources | None  # None in a worker

    @classmethod
    def of(cls, args: argparse.Namespace, **decoding: Any) -> "EnsembleArguments":
        """Check the options, with any `decoding` keywords of `rnagpb.predict`, before any input is read."""
        from rnagpb.api.request import EnsembleKeywords, checked_options
        from rnagpb.inference.limits import parse_helix

        values = {name: getattr(args, name, None) for name in EnsembleKeywords.__annotations__}
        given = {name: value for name, value in values.items() if value is not None and value is not False}
        backbone = known_rows(given.pop("backbone", []), given.get("first_residue", 1))
        try:
            checked_options(given, **decoding)
        except OptionError as error:
            raise OptionError(_as_flags(str(error))) from None
        for name, parse in (("unpaired", parse_ranges), ("paired", parse_ranges), ("helix", parse_helix)):
            for text in given.get(name, ()):
                parse(text)
        if isinstance(given.get("region"), str):
            parse_region(given["region"])
        if "model" in given:
            rnagpb.load_model(given["model"])  # a bad file is reported once, and not for each record
            given["model"] = os.path.abspath(given["model"])  # workers start elsewhere
        limits = {name: given.pop(name, None) for name in ("depth", "max_span", "model")} | decoding
        return cls(limits, {k: v for k, v in given.items() if k not in _FILES}, backbone, Sources(given))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sources": None}

    @property
    def model(self) -> str | None:
        return self.limits["model"]

    def keywords(self, record: Record) -> dict[str, Any]:
        """The keywords of `rnagpb.predict` and its relatives."""
        own = record.evidence if isinstance(record, _RecordWithEvidence) else self._share_of(record)[1]
        return self.limits | self.shared | own

    def with_evidence(self, record: Record) -> _RecordWithEvidence:
        record, evidence = self._share_of(record)
        return _RecordWithEvidence(**vars(record), evidence=evidence)

    def _share_of(self, record: Record) -> tuple[Record, dict[str, Any]]:
        """The record as the options describe it, and its share of their files."""
        from rnagpb.api.request import as_record

        record = as_record(record, self.shared)
        evidence = self.sources.along(record) if self.sources else {}
        if self.backbone:
            evidence["backbone"] = by_position(self.backbone, record)
        return record, evidence

    def inputs(self, args: argparse.Namespace, *, structures: bool = False) -> Iterator[Input | InputError]:
        """The input records, with their structures if those are needed."""
        structures |= "keep_structure" in self.shared
        for item in inputs_of(args, structures=structures, constraints="input_constraints" in self.shared):
            if isinstance(item, Input):
                try:
                    item = item._replace(record=self.with_evidence(item.record))
                except InputError as error:
                    item = InputError(f"{item.label}: {error}")
            yield item

    def pool(self, args: argparse.Namespace, task: Callable[..., object]) -> Pool:
        """The pool of `options.add_workers`, ready for `task`."""
        pool = Pool(jobs=args.jobs, scheduler=args.scheduler)
        if args.jobs > 1:  # so that kernels are compiled once, and not by every worker
            getattr(task(_HAIRPIN, **self.limits), "angles", None)
        return pool


def files_read(args: argparse.Namespace) -> list[str | None]:
    """Every path that the command reads, for `options.check_paths`."""
    return [*sources_of(args), *(getattr(args, name, None) for name in (*_FILES, "model")), *args.backbone]


def _as_flags(message: str) -> str:
    """A message about keywords, as one about options."""
    name, cannot, rest = message.partition(" cannot apply with ")
    if not cannot:
        return message
    return f"--{name}{cannot}--{rest}".replace("_", "-")
