"""`rnagpb mutate`: how far each point mutation moves the pair and conformer probabilities."""

import argparse
from functools import partial

import numpy as np

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Output, Rendered, picture_bytes, run_batch
from rnagpb.io.cells import text_cell
from rnagpb.io.formats import number_cells, table_text
from rnagpb.rna.record import Record
from rnagpb.rna.sequence import BASES, encode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser)
    options.add_pictures(parser, "a heat map")
    parser.add_argument("--exact", action="store_true", help="do not prune improbable pairs")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    picture = options.picture_format(args)
    options.check_paths(evidence.files_read(args), [args.output])
    ensemble = evidence.EnsembleArguments.of(args, exact=args.exact)
    return run_batch(
        partial(_scan, ensemble, picture),
        ensemble.inputs(args),
        [Output(args.output, "tsv")],
        pool=ensemble.pool(args, rnagpb.mutate),
        pictures=Output(args.plot, picture) if picture else None,
    )


def _scan(ensemble: evidence.EnsembleArguments, picture: str | None, record: Record) -> Rendered:
    scan = rnagpb.mutate(record, **ensemble.keywords(record))
    is_mutation = encode(scan.sequence)[:, None] != np.arange(len(BASES))
    changes = [(scan.sequence[at], at + 1, BASES[code]) for at, code in np.argwhere(is_mutation).tolist()]
    bases, positions, mutants = zip(*changes, strict=True)
    table = table_text(
        {
            "id": [text_cell(record.id)] * len(changes),
            "position": positions,
            "base": bases,
            "mutant": mutants,
            "mutation": ["".join(map(str, change)) for change in changes],
            "pair_shift": number_cells(scan.pair_shift[is_mutation], 4),
            "conformer_shift": number_cells(scan.conformer_shift[is_mutation], 4),
        }
    )
    if not picture:
        return Rendered(record.id, [[table]])
    from rnagpb.plot import mutation_map

    axes = mutation_map(scan.sequence, scan.pair_shift, scan.conformer_shift, title=record.id)
    return Rendered(record.id, [[table]], picture_bytes(axes, picture))
