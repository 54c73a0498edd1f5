"""`rnagpb restraints`: predicted angles and pairs as input for 3D modelling."""

import argparse
import re
import warnings
from dataclasses import replace
from itertools import islice

import numpy as np

import rnagpb
from rnagpb.building.restraints import (
    DEFAULT_PROBABILITY,
    Restraint,
    pair_restraints,
    require_probability,
    torsion_restraints,
)
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Output, Rendered, inputs_of, run_batch
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.io.atomic_models import chain_names
from rnagpb.io.restraints import programs
from rnagpb.io.restraints.residues import Residue, numbered_residues, residues_in
from rnagpb.rna.numbering import bounds_of, cut
from rnagpb.rna.record import Record

_STRUCTURE = "rosetta-structure"
_NOT_FOR_STRUCTURE = ("pairs", "min_probability", "angles", "chain", "pdb")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="a file of one RNA (default: standard input)"
    )
    parser.add_argument("-s", "--sequence", action="append", default=[], help="its sequence, typed or pasted")
    options.add_output(parser)
    parser.add_argument(
        "--format",
        choices=("amber", "plumed", "rosetta", _STRUCTURE),
        required=True,
        help="torsion restraints for a program, or Rosetta's secondary-structure file",
    )
    add = parser.add_argument_group("restraints").add_argument
    add("--pairs", action="store_true", default=None, help="also hold the hydrogen bonds of the likely pairs")
    add(
        "--min-probability",
        type=float,
        metavar="P",
        help=f"restrain conformers and pairs at least this probable (default: {DEFAULT_PROBABILITY})",
    )
    add(
        "--angles",
        choices=("expected", "conformer"),
        help="hold angles at those of least expected error (the default), or inside the reported conformers",
    )
    add("--chain", metavar="LETTER", help="the chain's name for PLUMED or Rosetta; for two strands like A,B")
    add(
        "--pdb",
        metavar="PATH",
        help="for PLUMED: the PDB file whose residues are meant, which is read for them",
    )
    evidence.add_ensemble(parser)


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    least = DEFAULT_PROBABILITY if args.min_probability is None else args.min_probability
    require_probability(least)
    options.check_paths([*evidence.files_read(args), args.pdb], [args.output])
    ensemble = evidence.EnsembleArguments.of(args, angles=args.angles or "expected")
    inputs = list(
        islice(inputs_of(args, structures=args.keep_structure, constraints=args.input_constraints), 2)
    )
    if errors := [item for item in inputs if isinstance(item, InputError)]:
        raise errors[0]
    if len(inputs) > 1:
        raise InputError(
            "a restraint file describes one chain, or strands joined by &, but the input holds several"
        )

    def restrain(given: Record) -> Rendered:
        record = ensemble.with_evidence(given)
        if args.format == _STRUCTURE:
            return Rendered(
                record.id, [[programs.rosetta_structure(rnagpb.predict(record, **ensemble.keywords(record)))]]
            )
        residues = _residues(replace(record, residue_numbers=given.residue_numbers), args)
        prediction = rnagpb.predict(record, **ensemble.keywords(record))
        restraints = torsion_restraints(
            prediction, rnagpb.load_model(args.model).angle_spread, min_probability=least
        )
        if not restraints:
            warnings.warn(
                f"no conformer reaches {least}; try a lower --min-probability", Notice, stacklevel=2
            )
        restraints += pair_restraints(prediction, min_probability=least) if args.pairs else []
        if args.format == "plumed":
            lines = programs.plumed(_with_atoms(restraints, residues), residues, args.pdb or "model.pdb")
        else:
            lines = getattr(programs, args.format)(restraints, residues)
        return Rendered(record.id, [["".join(lines)]])

    return run_batch(restrain, inputs, [Output(args.output, args.format)])


def _check_options(args: argparse.Namespace) -> None:
    for name in _NOT_FOR_STRUCTURE if args.format == _STRUCTURE else ():
        if getattr(args, name) is not None:
            raise OptionError(f"--{name.replace('_', '-')} cannot apply to {_STRUCTURE}")
    if args.chain is not None:
        if args.format == "amber":
            raise OptionError("AMBER has no chains: give the first residue's number in the topology instead")
        letter = "[A-Za-z0-9]" if args.format == "plumed" else "[A-Za-z]"
        if not re.fullmatch(f"{letter}(,{letter})*", args.chain):
            raise OptionError(f"a chain is one letter, or for PLUMED a digit, not {args.chain!r}")
    if args.pdb is not None:
        if args.format != "plumed":
            raise OptionError("only PLUMED's restraints name a PDB file")
        if not re.fullmatch(r"[^\s#{}]+", args.pdb) or args.pdb == "-":
            raise OptionError(
                f"PLUMED cannot read standard input, or a path with spaces, # or braces: {args.pdb!r}"
            )


def _residues(record: Record, args: argparse.Namespace) -> list[Residue]:
    """For each position of the region, how the program finds it."""
    start, stop = bounds_of(args.region, record)
    missing = np.zeros(len(record), dtype=bool) if record.break_before is None else record.break_before
    if gaps := [at for at in range(start + 1, stop) if missing[at] and at not in record.topology.nicks]:
        raise InputError(
            f"residues are missing before position {record.numbers[gaps[0]]}; give the whole sequence"
        )
    chains = chain_names(args.chain, len(record.topology.strands)) if args.chain else None
    if args.pdb is not None:
        try:
            residues = residues_in(args.pdb, record, chains)[start:stop]
        except InputError:
            if args.region is None:
                raise
            residues = residues_in(args.pdb, cut(record, start, stop), chains)  # a model of the region alone
        if args.first_residue is not None and residues[0].number != record.numbers[start]:
            message = f"the restraints number the residues from {residues[0].number}, as {args.pdb} does"
            warnings.warn(message, Notice, stacklevel=2)
        return residues

    first = record.first_residue
    if first + start < 0 and args.format == "plumed":
        chains = chains or chain_names(None, len(record.topology.strands))  # or it takes the sign for a chain
    elif first + start < 1 and args.format != "plumed" and not chains:
        first = 1 - start
        message = f"this program counts residues from 1, so position {record.numbers[start]} is its residue 1"
        warnings.warn(message, Notice, stacklevel=2)
    residues = numbered_residues(record, chains, first)[start:stop]
    if record.residue_numbers and record.residue_numbers[start:stop] != tuple(
        str(each.number) for each in residues
    ):
        span = f"{residues[0].number} to {residues[-1].number}"
        warnings.warn(
            f"the restraints number the residues {span}, unlike the input; see --first-residue",
            Notice,
            stacklevel=2,
        )
    return residues


def _with_atoms(restraints: list[Restraint], residues: list[Residue]) -> list[Restraint]:
    """Those whose atoms are all in the PDB file, if one was read. PLUMED would stop at any other."""
    kept = [
        restraint
        for restraint in restraints
        if all(atom in (residues[at].atom_names or [atom]) for atom, at in restraint.atoms)
    ]
    if lost := len(restraints) - len(kept):
        warnings.warn(
            f"{lost} restraints are left out, as the PDB file lacks their atoms", Notice, stacklevel=2
        )
    return kept
