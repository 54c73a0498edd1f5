"""`rnagpb restraints`: predicted angles and pairs as input for 3D modelling."""

import argparse
import warnings
from itertools import islice

import rnagpb
from rnagpb.building.restraints import (
    DEFAULT_PROBABILITY,
    PROGRAMS,
    RestraintFormat,
    rosetta_structure,
    torsion_restraints,
)
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Output, Rendered, run_batch
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.rna.record import Record

_STRUCTURE = "rosetta-structure"
_TORSION_OPTIONS = ("min_probability", "chain", "first_residue", "pdb")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser)
    parser.add_argument(
        "--format",
        choices=(*PROGRAMS, _STRUCTURE),
        required=True,
        help="torsion restraints for a program, or Rosetta's secondary-structure file",
    )
    group = parser.add_argument_group("torsion restraints")
    group.add_argument(
        "--min-probability",
        type=float,
        metavar="P",
        help=f"restrain the angles of conformers at least this probable (default: {DEFAULT_PROBABILITY})",
    )
    group.add_argument("--chain", metavar="LETTER", help="the chain's name, for PLUMED and Rosetta")
    group.add_argument(
        "--first-residue",
        type=options.at_least(1),
        metavar="N",
        help="the first residue's number (default: 1)",
    )
    group.add_argument("--pdb", metavar="PATH", help="where PLUMED will find the atoms (default: model.pdb)")
    evidence.add_ensemble(parser)


def run(args: argparse.Namespace) -> int:
    given = {name: getattr(args, name) for name in _TORSION_OPTIONS if getattr(args, name) is not None}
    if args.format == _STRUCTURE and given:
        raise OptionError(f"--{next(iter(given)).replace('_', '-')} cannot apply to {_STRUCTURE}")
    least = given.pop("min_probability", DEFAULT_PROBABILITY)
    if not 0 <= least <= 1:
        raise OptionError(f"--min-probability must be from 0 to 1, not {least}")
    format = None if args.format == _STRUCTURE else RestraintFormat(program=args.format, **given)
    options.check_paths([*evidence.files_read(args), args.pdb], [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    inputs = list(islice(ensemble.inputs(args), 2))
    if errors := [item for item in inputs if isinstance(item, InputError)]:
        raise errors[0]
    if len(inputs) > 1:
        raise InputError("a restraint file describes one chain, but the input holds several")

    def restrain(record: Record) -> Rendered:
        if format is not None:
            _check_numbering(record, format)
        prediction = rnagpb.predict(record, **ensemble.keywords(record))
        if format is None:
            return Rendered(record.id, [[rosetta_structure(prediction)]])
        spread = rnagpb.load_model(args.model).angle_spread
        restraints = torsion_restraints(prediction, spread, min_probability=least)
        if not restraints:
            warnings.warn(
                f"no conformer reaches {least}; try a lower --min-probability", Notice, stacklevel=2
            )
        return Rendered(record.id, [[format.text(restraints)]])

    return run_batch(restrain, inputs, [Output(args.output, "text")])


def _check_numbering(record: Record, format: RestraintFormat) -> None:
    """Restraints number residues without gaps, which a chain from a coordinate file may not do."""
    if record.break_before is not None and record.break_before.any():
        position = record.break_before.argmax() + 1
        raise InputError(f"residues are missing before position {position}; give the whole sequence")
    first, last = format.first_residue, format.first_residue + len(record) - 1
    if record.residue_numbers and record.residue_numbers != tuple(map(str, range(first, last + 1))):
        message = (
            f"the restraints number the residues {first} to {last}, unlike the input; see --first-residue"
        )
        warnings.warn(message, Notice, stacklevel=2)
