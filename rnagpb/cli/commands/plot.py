"""`rnagpb plot`: a picture of each record of a structure file, or of a prediction for it."""

import argparse
import re
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import rnagpb
import rnagpb.plot
from rnagpb.api.drawing import needs_prediction
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Input, Rendered, picture_bytes, run_batch
from rnagpb.cli.destination import Destination
from rnagpb.cli.messages import compilation_announced
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.io.entry import printable
from rnagpb.io.reading import read_records
from rnagpb.plot.canvas import FORMATS, checked_size
from rnagpb.plot.colouring import COLOURINGS
from rnagpb.plot.numbering import parse_range
from rnagpb.plot.tracks import TRACKS, track_names
from rnagpb.rna.record import Record

# For each kind: the function that draws it, and what a record must have to be drawn as it is.
_KINDS = {
    "arcs": ("arc_diagram", "partners"),
    "structure": ("structure_diagram", "partners"),
    "dots": ("dot_plot", "partners"),
    "conformers": ("conformer_map", "conformer_probabilities"),
    "angles": ("angle_plot", "angles"),
}
_ONLY_FOR = {
    "color": ("structure",),
    "mark": ("arcs", "structure"),
    "tracks": ("arcs",),
    "elements": ("arcs",),
    "reference": ("arcs", "dots", "angles"),
}
_PROFILES = ("shape", "dms")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a .svg, .pdf or .png file, or a folder for a picture of each record; - is standard output",
    )
    add("--format", choices=options.PICTURE_FORMATS, help="default: the extension of -o, or svg")
    add("--id", help="draw only the record with this id")
    add(
        "--predict",
        action="store_true",
        help="draw a prediction, with the input's structure as the reference; implied for a bare sequence",
    )
    add(
        "--guided",
        action="store_true",
        help="let --shape and --dms guide the prediction; else they are only shown",
    )
    add = parser.add_argument_group("the picture").add_argument
    add("--kind", choices=_KINDS, default="arcs", help="default: %(default)s")
    add("--color", choices=COLOURINGS, help="of a structure's bases (default: what the input has)")
    add("--reference", metavar="FILE", help="a second structure of the same RNA to compare with")
    add("--region", metavar="FIRST-LAST", help="zoom to these positions")
    add("--mark", action="append", metavar="FIRST-LAST=LABEL", help="label a range; may be repeated")
    add("--tracks", metavar="LIST", help=f"the rows under the arcs, of {','.join(TRACKS)}; or none")
    add("--elements", action="store_true", help="add a track of forgi's stems and loops")
    add("--size", type=_size, metavar="WxH", help="in inches, like 3.5x3")
    add("--title", help="default: the record's id")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def _size(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"(\d*\.?\d+) *[xX\N{MULTIPLICATION SIGN}] *(\d*\.?\d+)", text.strip())
    if not match:
        raise argparse.ArgumentTypeError(f"must be a width and a height in inches, like 3.5x3, not {text!r}")
    return float(match[1]), float(match[2])


def run(args: argparse.Namespace) -> int:
    destination = Destination(args.output, args.format, {name: name for name in FORMATS})
    _check_options(args)
    options.check_paths([*evidence.files_read(args), args.reference], [args.output])
    # The whole record is folded, and the region only zooms.
    ensemble = evidence.EnsembleArguments.of(argparse.Namespace(**vars(args) | {"region": None}))
    drawing = {name: getattr(args, name) for name in ("region", "title", "size", "color", "mark", "tracks")}
    drawing = {name: value for name, value in drawing.items() if value is not None}
    job = _Job(
        ensemble,
        args.kind,
        drawing | ({"elements": True} if args.elements else {}),
        _references(args.reference) if args.reference else [],
        args.predict,
        args.guided,
        destination.format,
    )
    inputs = destination.checked(_chosen(ensemble.inputs(args, structures=True), args.id))
    return run_batch(job, inputs, [], pool=ensemble.pool(args, rnagpb.predict), pictures=destination)


def _check_options(args: argparse.Namespace) -> None:
    """All that can be checked without a record."""
    for name, kinds in _ONLY_FOR.items():
        if getattr(args, name) not in (None, False) and args.kind not in kinds:
            raise OptionError(f"--{name} applies only to --kind {' or '.join(kinds)}")
    for text in [args.region] * (args.region is not None) + [
        mark.partition("=")[0] for mark in args.mark or ()
    ]:
        parse_range(text)
    if args.size:
        checked_size(args.size)
    tracks = TRACKS if args.tracks is None else track_names(args.tracks)
    profiles = [name for name in _PROFILES if getattr(args, name) is not None]
    if args.guided and not profiles:
        raise OptionError("--guided cannot apply without --shape or --dms")
    if args.guided:
        return
    is_shown = {"arcs": "reactivity" in tracks, "structure": args.color in (None, "reactivity")}
    if profiles and not is_shown.get(args.kind):
        raise OptionError(
            f"this picture does not show --{profiles[0]}; add --guided for it to guide the prediction"
        )
    if len(profiles) > 1 or args.reagent or args.normalise:
        raise OptionError("--reagent, --normalise and a second profile cannot apply without --guided")


def _chosen(inputs: Iterator[Input | InputError], id: str | None) -> Iterator[Input | InputError]:
    found = False
    for item in inputs:
        if isinstance(item, InputError) or id in (None, item.record.id):
            found = found or isinstance(item, Input)
            yield item
    if id is not None and not found:
        yield InputError(f"no record has the id {printable(id)!r}")


def _references(path: str) -> list[Record]:
    records = []
    for record in read_records(path):
        if isinstance(record, InputError):
            raise record
        records.append(record)
    return records


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    kind: str
    drawing: dict[str, Any]  # keywords of the function that draws
    references: list[Record]
    predict: bool
    guided: bool
    format: str

    def __call__(self, record: Record) -> Rendered:
        function, needed = _KINDS[self.kind]
        keywords, drawing = self.ensemble.keywords(record), dict(self.drawing)
        for name in () if self.guided else _PROFILES:
            if (profile := keywords.pop(name, None)) is not None:
                drawing["reactivities"] = profile
        is_given = getattr(record, needed) is not None
        predicting = needs_prediction(is_given, self.predict, keywords)
        if self.references:
            drawing["reference"] = self._reference_for(record)
        elif predicting and is_given and self.kind in _ONLY_FOR["reference"]:
            drawing["reference"] = record
        with compilation_announced() if predicting else nullcontext():
            source = rnagpb.predict(record, **keywords) if predicting else record
            picture = getattr(rnagpb.plot, function)(source, **drawing)
        return Rendered(record.id, [], picture_bytes(picture, self.format))

    def _reference_for(self, record: Record) -> Record:
        """The one with the same sequence, or else the only one, which may be that of a mutant."""
        alike = [other for other in self.references if other.bases == record.bases]
        if not alike and len(self.references) > 1:
            raise InputError("no record of the reference file has this sequence")
        if not alike and len(self.references[0]) == len(record):
            warnings.warn(
                f"the reference's sequence differs from {printable(record.id)}'s", Notice, stacklevel=2
            )
        return max(alike or self.references, key=lambda other: other.id == record.id)
