"""`rnagpb report`: one interactive page for all input records."""

import argparse
import json
import tempfile
from dataclasses import dataclass

import rnagpb
from rnagpb.api.defaults import REPORT_TITLE
from rnagpb.cli import evidence, options
from rnagpb.cli.batch import Rendered, run_batch
from rnagpb.io.writing import warn_of_extension
from rnagpb.rna.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT.html", help="the page; - is standard output"
    )
    parser.add_argument("--title", default=REPORT_TITLE, help="the page's heading")
    parser.add_argument(
        "--predict",
        action="store_true",
        help="show a prediction, and not the input's own structure; implied for a bare sequence",
    )
    evidence.add_ensemble(parser)
    options.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from rnagpb.api.reporting import write_report

    options.check_paths(evidence.files_read(args), [args.output])
    warn_of_extension(args.output, "html")
    ensemble = evidence.EnsembleArguments.of(args)
    with tempfile.TemporaryFile() as spool:  # a line for each record, so that memory stays constant

        def keep(result: Rendered) -> None:
            spool.write(result.picture + b"\n")

        inputs, pool = ensemble.inputs(args, structures=True), ensemble.pool(args, rnagpb.predict)
        status = run_batch(_Job(ensemble, args.predict), inputs, [], pool=pool, pictures=keep)
        if spool.tell():
            spool.seek(0)
            write_report(map(json.loads, spool), args.output, args.title)
    return status


@dataclass(frozen=True)
class _Job:
    ensemble: evidence.EnsembleArguments
    predict: bool

    def __call__(self, record: Record) -> Rendered:
        from rnagpb.api.reporting import report_content

        content = report_content(record, self.predict, self.ensemble.keywords(record))
        return Rendered(record.id, [], json.dumps(content).encode())
