"""`rnagpb mutate`: how far mutations move the pair and conformer probabilities."""

import argparse
from dataclasses import dataclass

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.answers import frame_text
from rnagpb.cli.batch import Output, Rendered, picture_bytes, run_batch
from rnagpb.errors import OptionError
from rnagpb.rna.record import Record

FORMATS = ("tsv", "csv")
_DECIMALS = {"pair_shift": 4, "conformer_shift": 4}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, FORMATS)
    parser.add_argument(
        "--variants",
        action="append",
        default=[],
        metavar="LIST",
        help="only these, like U22G,C14G+A56U,14del,14_15insAA, or a file of them; may be repeated",
    )
    parser.add_argument(
        "--region", metavar="FIRST-LAST", help="mutate only these positions; the whole record is folded"
    )
    options.add_pictures(parser, "a heat map")
    parser.add_argument("--exact", action="store_true", help="solve pairs and conformers in one sweep")
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.api.mutating import as_variants

    format, picture = options.output_format(args, FORMATS), options.picture_format(args)
    if picture and args.variants:
        raise OptionError("--plot cannot apply with --variants, as its map is of every point mutation")
    options.check_paths([*evidence.files_read(args), *args.variants], [args.output])
    variants = [variant.name for given in args.variants for variant in as_variants(given)]
    ensemble = evidence.EnsembleArguments.of(args, exact=args.exact)
    return run_batch(
        _Job(ensemble, variants, format, picture),
        ensemble.inputs(args),
        [Output(args.output, format)],
        pool=ensemble.pool(args, rnagpb.predict),
        pictures=Output(args.plot, picture) if picture else None,
    )


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    variants: list[str]
    format: str
    picture: str | None

    def __call__(self, record: Record) -> Rendered:
        keywords = self.ensemble.keywords(record)
        if self.variants:
            table = rnagpb.mutate(record, variants=self.variants, **keywords)
            return Rendered(record.id, [[frame_text(table, _DECIMALS, self.format)]])
        scan = rnagpb.mutate(record, **keywords)
        texts = [[frame_text(scan.to_dataframe(), _DECIMALS, self.format)]]
        if not self.picture:
            return Rendered(record.id, texts)
        from rnagpb.plot import mutation_map

        shifts = scan.pair_shift, scan.conformer_shift
        axes = mutation_map(
            scan.sequence, *shifts, region=scan.region, title=scan.id, first_residue=scan.first_residue
        )
        return Rendered(record.id, texts, picture_bytes(axes, self.picture))
