"""Write the interactive report: the function behind the command of the same name."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, Unpack

from rnagpb.api.defaults import REPORT_TITLE
from rnagpb.api.drawing import needs_prediction
from rnagpb.api.models import FilePath
from rnagpb.api.prediction import Prediction
from rnagpb.api.request import AnySequence, EnsembleKeywords, as_record, checked_options, prepare
from rnagpb.api.sources import Sources
from rnagpb.errors import InputError, OptionError
from rnagpb.inference.fold import Fold
from rnagpb.io.output import atomic_write
from rnagpb.io.writing import render
from rnagpb.plot.page.content import content_of
from rnagpb.plot.page.writing import page_text
from rnagpb.rna.numbering import bounds_of, cut
from rnagpb.rna.record import Record
from rnagpb.rna.structure import without_crossings

_BACKBONE = ("conformers", "angles", "conformer_probability", "conformer_probabilities", "syn_probability")


def report(
    sources: "AnySequence | Prediction | Iterable[AnySequence | Prediction]",
    output: FilePath,
    *,
    title: str = REPORT_TITLE,
    predict: bool = False,
    **keywords: Unpack[EnsembleKeywords],
) -> None:
    """Write one HTML page, which needs no network, with the pairs, conformers and angles of each source.

    Args:
        sources: One or several. A Prediction is shown as it is, and so is a Record that has a structure.
            A bare sequence is predicted with `keywords`, as in `rnagpb.predict`.
        output: The file to write.
        predict: Predict for Records that have a structure too.
    """
    from Bio.Seq import MutableSeq, Seq
    from Bio.SeqRecord import SeqRecord

    is_one = isinstance(sources, str | Record | Fold | Seq | MutableSeq | SeqRecord)
    each: Any = [sources] if is_one else sources
    contents = (report_content(source, predict, keywords) for source in each)
    if (first := next(contents, None)) is None:
        raise InputError("there is nothing to report")
    write_report(chain([first], contents), output, title)


def write_report(contents: Iterable[dict[str, Any]], output: FilePath | None, title: str) -> None:
    with atomic_write(output) as file:
        file.writelines(page_text(contents, title))


def report_content(
    source: "AnySequence | Prediction", predict: bool, keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """What the page holds of one source."""
    shown: Record | Prediction
    checked_options(keywords)
    if isinstance(source, Prediction):
        if keywords or predict:
            raise OptionError(f"{min(keywords, default='predict')} cannot apply to a finished prediction")
        shown, origin, profile = source, f"predicted by model {source.model_id}", None
    else:
        shown, origin, profile = _shown(as_record(source, keywords), predict, dict(keywords))
    return content_of(shown, profile) | {"origin": origin, "table": render(shown, "tsv")}


def _shown(record: Record, predict: bool, keywords: dict[str, Any]) -> tuple[Record | Prediction, str, Any]:
    """What to show, words for where it is from, and any reactivities that it does not hold itself."""
    lacks_backbone = record.conformers is None and record.angles is None
    # Beside a given structure a profile is only shown. A backbone that the file lacks is still predicted.
    usable = ("shape", "dms", *(("model", "backbone") if lacks_backbone else ()))
    rest = {name: value for name, value in keywords.items() if name not in usable}
    if needs_prediction(record.partners is not None, predict, rest):
        prediction = Prediction(prepare(record, keywords)[1])
        return prediction, f"predicted by model {prediction.model_id}", None

    record.check()
    start, stop = bounds_of(keywords.get("region"), record)
    profiles = keywords | Sources(keywords).along(record)
    given = [profiles[name][start:stop] for name in ("shape", "dms") if profiles.get(name) is not None]
    if len(given) > 1:
        raise OptionError(
            "only one of --shape and --dms can be shown beside a given structure; add --predict"
        )
    shown, origin = _part(record, start, stop), "as the file gives it"
    if lacks_backbone:
        assert shown.partners is not None
        known = {name: keywords[name] for name in ("model", "backbone", "region") if name in keywords}
        knotted = bool((without_crossings(shown.partners) != shown.partners).any())
        backbone = Prediction(prepare(record, known | {"keep_structure": True, "pseudoknots": knotted})[1])
        shown = replace(shown, **{name: getattr(backbone, name) for name in _BACKBONE})
        origin = f"the file's pairs, and the backbone that model {backbone.model_id} predicts for them"
    return shown, origin, given[0] if given else None


def _part(record: Record, start: int, stop: int) -> Record:
    """`cut`, with the stored probabilities. Those of a base whose partner is cut off are no longer known."""
    part = cut(record, start, stop)
    if part is record:
        return record
    assert record.partners is not None and part.partners is not None
    stored = {
        name: rows[start:stop].copy()
        for name in (*_BACKBONE[2:], "partner_probability")
        if (rows := getattr(record, name)) is not None
    }
    if "partner_probability" in stored:
        stored["partner_probability"][(part.partners < 0) & (record.partners[start:stop] >= 0)] = float("nan")
    if record.pair_list is not None:
        first, last, probability = record.pair_list
        inside = (start <= first) & (last < stop)
        stored["pair_list"] = first[inside] - start, last[inside] - start, probability[inside]
    return replace(part, **stored)
