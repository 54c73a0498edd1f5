"""Where an RNA is open and where it is structured: the functions behind `accessibility` and `scan`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from rnagpb.analysis.accessibility import require_lengths, unpaired_windows
from rnagpb.analysis.windows import WindowFold, fold_window, window_starts
from rnagpb.api.counts import whole_number
from rnagpb.api.defaults import SHUFFLES, STEP, WINDOW
from rnagpb.api.models import FilePath, as_model
from rnagpb.api.prediction import Prediction
from rnagpb.api.request import AnySequence, EnsembleKeywords, prepare
from rnagpb.errors import InputError, OptionError
from rnagpb.inference.ensemble import Ensemble
from rnagpb.inference.options import Options
from rnagpb.model.model import Model
from rnagpb.rna.evidence import Evidence
from rnagpb.rna.numbering import cut
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    from pandas import DataFrame

_COMPLEMENT = str.maketrans("ACGURYKMBVDH", "UGCAYRMKVBHD")


def accessibility(
    sequence: AnySequence,
    length: int | Iterable[int] = (),
    *,
    top: int | None = None,
    **keywords: Unpack[EnsembleKeywords],
) -> "DataFrame":
    """How open each base is, and each window of `length` bases.

    The columns are `id`, `position`, `base`, `unpaired` (a probability), `entropy` (of the base's partner, in
    bits) and, for each length L, `unpaired_L`: the probability that the L bases that end here are all
    unpaired. That is NaN where the strand has fewer bases up to here.

    Args:
        length: One length, or several.
        top: Return instead the so many most open windows of each length, as `id`, `first`, `last`,
            `probability`, `site` (their bases) and `antisense` (the RNA that pairs with them, 5' to 3').

    >>> accessibility("GGCACUUCGGUGCC", 4, top=1)[["first", "site", "antisense"]].values.tolist()
    [[6, 'UUCG', 'CGAA']]
    """
    from pandas import DataFrame

    lengths = checked_lengths(length, top)
    record, ensemble = prepare(sequence, keywords)
    prediction = Prediction(ensemble)
    columns = {"id": record.id, "position": record.numbers, "base": list(record.bases)}
    longer = [length for length in lengths if length > 1]
    windows = dict(zip(longer, unpaired_windows(ensemble, longer).T, strict=True))
    windows[1] = prediction.unpaired()
    by_base = {"unpaired": windows[1], "entropy": prediction.entropy}
    table = DataFrame(columns | by_base | {f"unpaired_{length}": windows[length] for length in lengths})
    return table if top is None else most_open(table, lengths, top)


def checked_lengths(length: int | Iterable[int], top: int | None) -> list[int]:
    """The distinct lengths that `accessibility` is asked for."""
    given = length if isinstance(length, Iterable) and not isinstance(length, str) else [length]
    lengths = list(dict.fromkeys(whole_number("length", one, 1) for one in given))
    require_lengths(lengths)
    if top is not None and whole_number("top", top, 1) and not lengths:
        raise OptionError("the most open windows need a length, as with --length 20")
    return lengths


def most_open(table: "DataFrame", lengths: list[int], count: int) -> "DataFrame":
    """The `top` windows of a table that `accessibility` gave."""
    from pandas import DataFrame

    bases, numbers, rows = "".join(table["base"]), table["position"].to_numpy(), []
    for length in lengths:
        probability = table[f"unpaired_{length}"].to_numpy()
        if np.isnan(probability).all():
            raise InputError(f"it has no window of {length} bases")
        for last in np.argsort(-probability, kind="stable")[: min(count, np.isfinite(probability).sum())]:
            positions = range(last + 1 - length, last + 1)  # negative ones go round a circle
            site = "".join(bases[position] for position in positions)
            ends = numbers[positions[0]], numbers[last]
            rows.append(
                (table["id"].iloc[0], *ends, probability[last], site, site[::-1].translate(_COMPLEMENT))
            )
    return DataFrame(rows, columns=["id", "first", "last", "probability", "site", "antisense"])


def scan(
    sequence: AnySequence,
    *,
    window: int = WINDOW,
    step: int = STEP,
    shuffles: int = SHUFFLES,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    **keywords: Unpack[EnsembleKeywords],
) -> "DataFrame":
    """Fold each window of a long RNA alone, and compare it with its shuffles.

    The columns are `id`, `first`, `last`, `paired` (the expected share of paired bases), `entropy` (the
    mean of the bases', in bits), `z_score` and `structure`. The z-score is that of -log Z among shuffles that
    keep the dinucleotides, so a stable fold is negative. It is of the sequence alone, without evidence.

    Args:
        window: The number of bases in a window.
        step: How far apart windows start. One more window ends at the last base.
        shuffles: For each window. With 0 there is no z-score.
        seed: Of the shuffles.
        jobs: The number of processes that share the windows.
        scheduler: The address of a Dask cluster to run on.

    >>> scan("GGCACUUCGGUGCC" + "A" * 14, window=14, step=14)["structure"].tolist()
    ['(((((....)))))', '..............']
    """
    from pandas import DataFrame

    from rnagpb.parallel import ordered_map

    windows = Scanner(window, step, shuffles, seed).windows(sequence, keywords)
    return DataFrame(ordered_map(Window.fold, windows, jobs=jobs, scheduler=scheduler))


@dataclass(frozen=True)
class Scanner:
    """The settings of a scan, checked."""

    window: int
    step: int
    shuffles: int
    seed: int

    def __post_init__(self) -> None:
        for name, least in (("window", 1), ("step", 1), ("shuffles", 0), ("seed", 0)):
            whole_number(name, getattr(self, name), least)
        if self.shuffles == 1:
            raise OptionError("a z-score needs at least 2 shuffles; with 0 there is none")

    def windows(self, sequence: AnySequence, keywords: Mapping[str, Any]) -> Iterator["Window"]:
        """Those of one RNA, each with its part of the evidence."""
        # The whole RNA is never folded, so it needs no default limit on the span.
        unlimited = {**keywords, "max_span": keywords.get("max_span") or 0}
        record, whole = prepare(sequence, unlimited)
        if not record.topology.is_linear:
            raise InputError(f"a scan cannot apply to {'a circle' if record.circular else 'two strands'}")
        for start in window_starts(len(record), self.window, self.step):
            stop = min(start + self.window, len(record))
            part, evidence = cut(record, start, stop), whole.evidence.cut(start, stop)
            yield Window(self, type(whole), part, keywords.get("model"), whole.options, evidence)


@dataclass(frozen=True, eq=False)
class Window:
    """All that a worker needs to fold one window. It names the model as the user did, to stay small."""

    scanner: Scanner
    kind: type[Ensemble]
    record: Record
    model: Model | FilePath | None
    options: Options
    evidence: Evidence

    def fold(self) -> WindowFold:
        ensemble = self.kind(self.record, as_model(self.model), self.options, self.evidence)
        return fold_window(ensemble, self.scanner.shuffles, self.scanner.seed)
