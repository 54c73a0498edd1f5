"""`rnagpb plot`: a picture of each record of a structure file, or of a prediction for it."""

import argparse
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain, islice
from pathlib import Path
from typing import Any

import rnagpb
import rnagpb.plot
from rnagpb.cli import options
from rnagpb.cli.batch import Input, inputs_of, picture_bytes, sources_of
from rnagpb.cli.messages import compilation_announced, report_error
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.gpb.errors import ProblemError
from rnagpb.io.output import UniqueNames, atomic_write
from rnagpb.io.reactivities import Profile, read_profile
from rnagpb.io.reading import printable, read_records
from rnagpb.io.source import STANDARD_STREAM
from rnagpb.rna.record import Record

_KINDS = {"arcs": "arc_diagram", "dots": "dot_plot", "conformers": "conformer_map", "angles": "angle_plot"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a .svg, .pdf or .png file, or a folder for a picture of each record; - is standard output",
    )
    parser.add_argument(
        "--format", choices=options.PICTURE_FORMATS, help="default: the extension of -o, or svg"
    )
    parser.add_argument("--kind", choices=_KINDS, default="arcs", help="default: %(default)s")
    parser.add_argument("--id", help="draw only the record with this id")
    parser.add_argument(
        "--reference", metavar="FILE", help="a second structure of the same RNA to compare with"
    )
    parser.add_argument(
        "--predict",
        action="store_true",
        help="draw a prediction, with the input's structure as the reference; implied for a bare sequence",
    )
    parser.add_argument("--model", metavar="FILE", help="for a prediction: a file from 'rnagpb train'")
    parser.add_argument("--region", type=_region, metavar="FIRST-LAST", help="zoom to these positions")
    parser.add_argument("--shape", metavar="FILE", help="add a track of reactivities")
    parser.add_argument("--elements", action="store_true", help="add a track of forgi's stems and loops")
    parser.add_argument("--title", help="default: the record's id")


def _region(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,12})(?:-|:|\.\.)(\d{1,12})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"must be two positions from 1 in order, like 10-80, not {text!r}")
    return int(match[1]) - 1, int(match[2])


def run(args: argparse.Namespace) -> int:
    format, to_folder = _destination(args)
    if args.kind != "arcs" and (args.shape or args.elements):
        raise OptionError("--shape and --elements apply only to --kind arcs")
    if args.kind == "conformers" and args.reference:
        raise OptionError("--reference cannot apply to --kind conformers")
    options.check_paths([*sources_of(args), args.reference, args.shape, args.model], [args.output])
    references = _references(args.reference) if args.reference else []
    profile = read_profile(args.shape) if args.shape else None

    inputs = _chosen(args)
    head = list(islice(inputs, 2))
    if len(head) > 1 and not to_folder and not Path(args.output).suffix:
        raise OptionError(f"{args.output} takes one picture; choose a record with --id, or give a folder")
    names, status, drawn = UniqueNames(args.output), 0, 0
    for item in chain(head, inputs):
        try:
            picture = _picture(item, args, references, profile, format)
        except InputError as error:
            report_error(error)
            status = 1
            continue
        assert isinstance(item, Input)
        path, drawn = args.output, drawn + 1
        if to_folder:
            os.makedirs(path, exist_ok=True)
            path = names.path_for(item.record.id, format)
        elif drawn > 1:
            path = UniqueNames(Path(path).parent).path_for(f"{Path(path).stem}_{item.record.id}", format)
            warnings.warn(f"{item.label} is drawn in {path}", Notice, stacklevel=2)
        with atomic_write(path, binary=True) as file:
            file.write(picture)
    return status


def _destination(args: argparse.Namespace) -> tuple[str, bool]:
    """The format, and whether the output is a folder."""
    extension = Path(args.output).suffix.lower().removeprefix(".")
    is_folder = os.path.isdir(args.output) or args.output.endswith(("/", os.sep))
    if is_folder or not extension:
        is_stream = args.output == STANDARD_STREAM or (os.path.exists(args.output) and not is_folder)
        return args.format or options.PICTURE_FORMATS[0], not is_stream
    if extension not in options.PICTURE_FORMATS:
        raise OptionError(f"-o must end in .svg, .pdf or .png, or in / for a folder, not in .{extension}")
    if args.format not in (None, extension):
        raise OptionError(f"--format {args.format} contradicts the extension of {args.output}")
    return extension, False


def _chosen(args: argparse.Namespace) -> Iterator[Input | InputError]:
    found = False
    for item in inputs_of(args, structures=True):
        if isinstance(item, InputError) or args.id in (None, item.record.id):
            found = found or isinstance(item, Input)
            yield item
    if args.id is not None and not found:
        yield InputError(f"no record has the id {printable(args.id)!r}")


def _references(path: str) -> list[Record]:
    records = []
    for record in read_records(path):
        if isinstance(record, InputError):
            raise record
        records.append(record)
    return records


def _reference_for(record: Record, references: list[Record]) -> Record:
    """The one with the same sequence, or else the only one, which may be that of a mutant."""
    alike = [other for other in references if other.sequence == record.sequence]
    if not alike and len(references) > 1:
        raise InputError("no record of the reference file has this sequence")
    if not alike and len(references[0]) == len(record):
        warnings.warn(f"the reference's sequence differs from {printable(record.id)}'s", Notice, stacklevel=2)
    return max(alike or references, key=lambda other: other.id == record.id)


def _picture(
    item: Input | InputError,
    args: argparse.Namespace,
    references: list[Record],
    profile: Profile | None,
    format: str,
) -> bytes:
    if isinstance(item, InputError):
        raise item
    record = item.record
    observed = {"angles": record.angles, "conformers": None}.get(args.kind, record.partners) is not None
    predicting = args.predict or not observed
    if args.model and not predicting:
        raise OptionError("--model cannot apply to a structure that the file gives; add --predict")
    keywords: dict[str, Any] = {"region": args.region, "title": args.title}
    try:
        if args.region and args.region[1] > len(record):
            raise InputError(f"the region ends at {args.region[1]}, and the sequence at {len(record)}")
        if references:
            keywords["reference"] = _reference_for(record, references)
        elif predicting and observed:
            keywords["reference"] = record
        if args.kind == "arcs":
            keywords |= {
                "reactivities": profile and profile.along(record.sequence),
                "elements": args.elements,
            }
        with compilation_announced() if predicting else nullcontext():
            source = rnagpb.predict(record, model=args.model) if predicting else record
            return picture_bytes(getattr(rnagpb.plot, _KINDS[args.kind])(source, **keywords), format)
    except (InputError, ProblemError) as error:
        raise InputError(f"{item.label}: {error}") from None
