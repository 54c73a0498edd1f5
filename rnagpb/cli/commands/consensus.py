"""`rnagpb consensus`: one structure for each alignment."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import rnagpb
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Input, Output, Rendered, picture_bytes, run_batch, sources_of
from rnagpb.errors import InputError, OptionError
from rnagpb.io.alignments import read_alignments
from rnagpb.io.cells import number_cells, text_cell
from rnagpb.io.entry import printable
from rnagpb.io.formats.probabilities import LEAST_PROBABILITY
from rnagpb.io.source import name_of
from rnagpb.io.stockholm import as_stockholm
from rnagpb.io.tables import table_text
from rnagpb.io.writing import render
from rnagpb.rna.alignment import Alignment

FORMATS = ("dbn", "stockholm", "tsv", "json", "csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="ALIGNMENT",
        help="Stockholm, Clustal or aligned FASTA files (default: standard input)",
    )
    parser.set_defaults(sequence=[])
    options.add_output(parser, FORMATS)
    parser.add_argument(
        "--pair-probabilities", metavar="FILE", help="also write the likely pairs, with their covariation"
    )
    options.add_pictures(parser, "an arc diagram")
    options.add_decoding(parser)
    parser.add_argument("--alignment", help=argparse.SUPPRESS)  # so that `add_ensemble` does not offer it
    evidence.add_ensemble(parser, keep_structure=False)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.api.aligning import NOT_FOR_A_CONSENSUS

    format, picture = options.output_format(args, FORMATS), options.picture_format(args)
    for name in NOT_FOR_A_CONSENSUS:
        if getattr(args, name, None):
            raise OptionError(f"--{name.replace('_', '-')} cannot apply to a consensus")
    outputs = [Output(args.output or "-", format)]
    if args.pair_probabilities is not None:
        outputs.append(Output(args.pair_probabilities, "tsv"))
    options.check_paths(evidence.files_read(args), [output.path for output in outputs])
    ensemble = evidence.EnsembleArguments.of(args, decode=args.decode, gamma=args.gamma, exact=args.exact)
    return run_batch(
        _Job(format, len(outputs) > 1, picture),
        _inputs(args, ensemble),
        outputs,
        pool=ensemble.pool(args, lambda hairpin, **limits: rnagpb.consensus([hairpin], **limits)),
        pictures=Output(args.plot, picture) if picture else None,
        unit="alignments",
    )


def _inputs(args: argparse.Namespace, ensemble: evidence.EnsembleArguments) -> Iterator[Input | InputError]:
    """Each alignment with its keywords."""
    from rnagpb.api.aligning import record_of_columns

    for source in sources_of(args):
        for number, alignment in enumerate(read_alignments(source), 1):
            if isinstance(alignment, InputError):
                yield alignment
                continue
            label = f"{name_of(source)}: alignment {number} ({printable(alignment.id)})"
            try:
                yield Input(label, (alignment, ensemble.keywords(record_of_columns(alignment))))
            except InputError as error:
                yield InputError(f"{label}: {error}")


@dataclass(frozen=True)
class _Job:
    format: str
    with_pairs: bool
    picture: str | None

    def __call__(self, task: tuple[Alignment, dict[str, Any]]) -> Rendered:
        found = rnagpb.consensus(task[0], **task[1])
        texts = [as_stockholm(found.alignment) if self.format == "stockholm" else render(found, self.format)]
        texts += [_pair_table(found)] if self.with_pairs else []
        picture = picture_bytes(found.plot(), self.picture) if self.picture else b""
        return Rendered(found.id, [[text] for text in texts], picture)


def _pair_table(found: "rnagpb.Consensus") -> str:
    assert found.pair_list is not None
    first, last, probability = found.pair_list
    likely = sorted((probability >= LEAST_PROBABILITY).nonzero()[0], key=lambda pair: first[pair])
    bases = found.bases
    columns = {
        "id": [text_cell(found.id)] * len(likely),
        "first": found.numbers[first[likely]].tolist(),
        "last": found.numbers[last[likely]].tolist(),
        "pair": [bases[first[pair]] + bases[last[pair]] for pair in likely],
        "probability": number_cells(probability[likely], 4),
        "covariation": number_cells(found.pair_covariation[likely], 4),
    }
    return table_text(columns)
