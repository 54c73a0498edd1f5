"""`rnagpb build`: 3D models of all heavy atoms of every input record."""

import argparse
import sys
from dataclasses import dataclass

import rnagpb
from rnagpb.api.defaults import MOST_MODELS
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Rendered, run_batch
from rnagpb.cli.destination import Destination
from rnagpb.errors import OptionError
from rnagpb.io.atomic_models import MODEL_FORMATS, chain_names, require_writable
from rnagpb.io.source import STANDARD_STREAM
from rnagpb.rna.numbering import bounds_of, cut
from rnagpb.rna.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="OUT",
        help="a .pdb or .cif file, or a folder for a file of each record (default: standard output)",
    )
    add("--format", choices=("pdb", "cif"), help="default: the extension of -o, or pdb")
    add("-n", type=options.at_least(1), default=1, help="how many ranked models a file holds (default: 1)")
    add(
        "--seed", type=options.at_least(0), default=0, help="the same seed gives the same models (default: 0)"
    )
    add("--chain", metavar="NAME", help="the chain's name, or for two strands both, like A,B (default: A)")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    destination = Destination(args.output, args.format, MODEL_FORMATS, text=True)
    if args.n > MOST_MODELS:
        raise OptionError(f"-n must be at most {MOST_MODELS}, not {args.n}")
    chain_names(args.chain, sys.maxsize)
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    return run_batch(
        _Job(ensemble, args.n, args.seed, args.chain, destination.format),
        destination.checked(ensemble.inputs(args, structures=True)),
        [],
        pool=ensemble.pool(args, rnagpb.build),
        pictures=destination,
    )


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    count: int
    seed: int
    chain: str | None
    format: str

    def __call__(self, record: Record) -> Rendered:
        keywords = self.ensemble.keywords(record)
        part = cut(record, *bounds_of(keywords.get("region"), record))
        require_writable(
            part, chain_names(self.chain, len(part.topology.strands)), self.format
        )  # before the work
        models = rnagpb.build(record, self.count, seed=self.seed, chain=self.chain, **keywords)
        return Rendered(record.id, [], models.text(self.format).encode())
