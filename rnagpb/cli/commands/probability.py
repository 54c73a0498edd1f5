"""`rnagpb probability`: how likely a structure is, summed over its conformers."""

import argparse
import math
from functools import partial

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Output, Rendered, run_batch
from rnagpb.errors import InputError
from rnagpb.io.cells import number_cells, text_cell
from rnagpb.io.tables import table_text
from rnagpb.rna.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser)
    parser.add_argument("--structure", metavar="STRING", help="a dot-bracket (default: each record's own)")
    parser.add_argument(
        "--partial", action="store_true", help="that the structure's pairs form, whatever its dots do"
    )
    evidence.add_ensemble(parser, keep_structure=False)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args)
    return run_batch(
        partial(_score, ensemble, args.structure, args.partial),
        ensemble.inputs(args, structures=args.structure is None),
        [Output(args.output, "tsv")],
        pool=ensemble.pool(args, rnagpb.predict),
    )


def _score(
    ensemble: evidence.EnsembleArguments, structure: str | None, is_partial: bool, record: Record
) -> Rendered:
    if structure is None and (structure := record.structure) is None:
        raise InputError("it has no structure; give one in the file or with --structure")
    keywords = ensemble.keywords(record)
    logarithm = rnagpb.structure_probability(record, structure, log=True, partial=is_partial, **keywords)
    columns = {
        "id": [text_cell(record.id)],
        "probability": [f"{math.exp(logarithm):.6g}"],
        "log_probability": number_cells([logarithm], 6),
        "structure": [text_cell(structure)],
    }
    return Rendered(record.id, [[table_text(columns)]])
