"""What `rnagpb.predict` returns: the results, with their pictures, tables and conversions."""

import base64
import html
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from rnagpb.geometry.conformers import ANGLES
from rnagpb.rna.fold import Fold

if TYPE_CHECKING:
    from Bio.SeqRecord import SeqRecord
    from matplotlib.axes import Axes
    from pandas import DataFrame

_ROWS_SHOWN = 10


class Prediction(Fold):
    """The pairs, conformers and angles of one RNA, with their probabilities."""

    def plot(self, **options: Any) -> "Axes":
        """An arc diagram. The keywords are those of `rnagpb.plot.arc_diagram`, such as `ax`."""
        from rnagpb.plot import arc_diagram

        return arc_diagram(self, **options)

    def _columns(self) -> dict[str, Any]:
        return {
            "partner": self.partners + 1,
            "pair_probability": self.partner_probability,
            "conformer": self.conformers,
            "conformer_probability": self.conformer_probability,
            **dict(zip(ANGLES, self.angles.T, strict=True)),
        }

    def to_dataframe(self) -> "DataFrame":
        """The columns of the tsv format. As there, `position` and `partner` count from 1, and 0 is unpaired."""
        from pandas import DataFrame

        place = {"id": self.id, "position": np.arange(1, len(self) + 1), "base": list(self.sequence)}
        return DataFrame(place | self._columns())

    def to_seqrecord(self) -> "SeqRecord":
        """With `secondary_structure` and the columns of `to_dataframe` as letter annotations."""
        from Bio.Seq import Seq
        from Bio.SeqRecord import SeqRecord

        columns = {name: np.asarray(values).tolist() for name, values in self._columns().items()}
        return SeqRecord(
            Seq(self.sequence),
            id=self.id,
            description=self.description,
            annotations={"molecule_type": "RNA"},
            letter_annotations={"secondary_structure": self.structure, **columns},
        )

    def __repr__(self) -> str:
        structure = self.structure if len(self) <= 80 else f"{self.structure[:80]} and {len(self) - 80} more"
        return f"<Prediction {self.id!r}, {len(self)} nt: {structure}>"

    def _repr_html_(self) -> str:
        from rnagpb.plot import save

        picture = io.BytesIO()
        save(self.plot().figure, picture, "png")  # type: ignore[arg-type]
        table = self.to_dataframe().drop(columns="id")
        unusual = table[~table["conformer"].isin(["1a", "__"])]
        shown = (unusual if len(unusual) else table).head(_ROWS_SHOWN)
        caption = (
            f"{len(shown)} of {len(unusual)} conformers other than 1a"
            if len(unusual)
            else "every conformer is 1a"
        )
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.id)}</b> ({len(self)} nt; {caption})'
            f'<br><img alt="arc diagram" style="max-width:min(100%,900px)" '
            f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
            f"{shown.round(dict.fromkeys(ANGLES, 1)).round(2).to_html(index=False, na_rep='', border=0)}</div>"
        )
