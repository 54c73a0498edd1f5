"""The options that say which ensemble is meant: the model, its limits, and evidence about the RNA."""

import argparse
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import rnagpb
from rnagpb.cli.batch import Input, inputs_of, sources_of
from rnagpb.cli.options import add_model
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.geometry.conformers import CONFORMERS
from rnagpb.inference.options import Options
from rnagpb.io.cells import split_cells
from rnagpb.io.entry import excerpt
from rnagpb.io.reactivities import Profile, read_profile
from rnagpb.io.source import read_lines
from rnagpb.parallel import Pool
from rnagpb.rna.record import Record

_HAIRPIN = "GGCUUCGGCC"
_PUCKERS = {"c2endo": "C2'-endo", "c3endo": "C3'-endo"}


def add_ensemble(parser: argparse.ArgumentParser, *, keep_structure: bool = True) -> None:
    """The options that `EnsembleArguments.of` reads."""
    group = parser.add_argument_group("evidence, applied to every record")
    group.add_argument("--constraint", metavar="STRING", help=". free, x unpaired, | paired, ( ) this pair")
    if keep_structure:
        group.add_argument("--keep-structure", action="store_true", help="fix the pairs that the input gives")
    group.add_argument("--shape", metavar="FILE", help="reactivities: a .shape or .map file, or a table")
    group.add_argument(
        "--backbone",
        action="append",
        default=[],
        metavar="KNOWN",
        help="known conformers or puckers, like 7=1z,8=C2-endo, or a file of two columns; may be repeated",
    )
    add_model(parser)


@dataclass(frozen=True)
class EnsembleArguments:
    """Those options with their files read, in a form that can go to a worker."""

    limits: dict[str, Any]
    constraint: str | None
    keep_structure: bool
    profile: Profile | None
    backbone: dict[int, list[str]] | None
    model: str | None

    @classmethod
    def of(cls, args: argparse.Namespace, **decoding: Any) -> "EnsembleArguments":
        """Check the options, with any `decoding` keywords of `rnagpb.predict`, before any input is read."""
        limits = {"depth": args.depth, "max_span": args.max_span, **decoding}
        Options(**limits)
        keep_structure = getattr(args, "keep_structure", False)
        if keep_structure and args.constraint is not None:
            raise OptionError("--constraint cannot apply with --keep-structure, which fixes every position")
        backbone = _known_backbone(args.backbone) or None
        profile = None if args.shape is None else read_profile(args.shape)
        model = None
        if args.model is not None:
            rnagpb.load_model(args.model)  # a bad file is reported once, and not for each record
            model = os.path.abspath(args.model)  # workers start elsewhere
        return cls(limits, args.constraint, keep_structure, profile, backbone, model)

    def keywords(self, record: Record) -> dict[str, Any]:
        """The keywords of `rnagpb.predict` and its relatives."""
        return self.limits | {
            "constraint": self.constraint,
            "shape": self.profile and self.profile.along(record.sequence),
            "backbone": self.backbone,
            "model": self.model,
            **({"keep_structure": True} if self.keep_structure else {}),
        }

    def inputs(self, args: argparse.Namespace, *, structures: bool = False) -> Iterator[Input | InputError]:
        """The input records, with their structures if those are needed."""
        for number, item in enumerate(inputs_of(args, structures=structures or self.keep_structure)):
            if number == 1 and self.profile:
                warnings.warn("the same reactivities are applied to every record", Notice, stacklevel=2)
            yield item

    def pool(self, args: argparse.Namespace, task: Callable[..., object]) -> Pool:
        """The pool of `options.add_workers`, ready for `task`."""
        pool = Pool(jobs=args.jobs, scheduler=args.scheduler)
        if args.jobs > 1:  # so that kernels are compiled once, and not by every worker
            task(_HAIRPIN, model=self.model, **self.limits)
        return pool


def files_read(args: argparse.Namespace) -> list[str | None]:
    """Every path that the command reads, for `options.check_paths`."""
    return [*sources_of(args), args.shape, args.model, *args.backbone]


def _known_backbone(arguments: Iterable[str]) -> dict[int, list[str]]:
    known: dict[int, list[str]] = {}
    for argument in arguments:
        if "=" in argument and not os.path.exists(argument):
            try:
                for item in filter(None, argument.split(",")):
                    _add_known(known, [cell.strip() for cell in item.split("=")])
            except InputError as error:
                raise OptionError(f"--backbone: {error}") from None
        else:
            try:
                _add_file(known, argument)
            except InputError as error:
                raise InputError(f"{argument}: {error}") from None
    return known


def _add_file(known: dict[int, list[str]], path: str) -> None:
    before = len(known)
    for line in read_lines(path):
        cells = [cell for cell in split_cells(line) if cell]
        is_header = len(known) == before and cells and not cells[0][0].isdigit()
        if cells and not is_header and not cells[0].startswith("#"):
            _add_known(known, cells)
    if len(known) == before:
        raise InputError("it holds no row like '7 1z'")


def _add_known(known: dict[int, list[str]], cells: list[str]) -> None:
    if len(cells) != 2 or not re.fullmatch(r"0*[1-9]\d{0,9}", cells[0]):
        raise InputError(f"{excerpt(' '.join(cells))} is not a position from 1 with a conformer or a pucker")
    position = int(cells[0])
    if position - 1 in known:
        raise InputError(f"position {position} is given twice")
    names = [_PUCKERS.get(re.sub(r"[\W_]", "", name).lower(), name) for name in cells[1].split("/")]
    for name in names:
        if name not in CONFORMERS and name not in _PUCKERS.values():
            raise InputError(f"{excerpt(name)} at position {position} is no conformer, C2'-endo or C3'-endo")
    known[position - 1] = names
