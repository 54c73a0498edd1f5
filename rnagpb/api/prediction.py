"""What `rnagpb.predict` returns: the results, with their pictures, tables and conversions."""

import base64
import html
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from rnagpb.geometry.conformers import ANGLES, CONFORMERS, INCOMPLETE
from rnagpb.inference.fold import Fold

if TYPE_CHECKING:
    from Bio.SeqRecord import SeqRecord
    from matplotlib.axes import Axes
    from pandas import DataFrame

_ROWS_SHOWN = 10
_PIXELS_PER_INCH = 120
_LONGEST_REPR = 80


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
        """The columns of the tsv format: `position` and `partner` count from 1, and 0 is unpaired."""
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
        more = f" and {len(self) - _LONGEST_REPR} more" if len(self) > _LONGEST_REPR else ""
        return f"<Prediction {self.id!r}, {len(self)} nt: {self.structure[:_LONGEST_REPR]}{more}>"

    def _repr_html_(self) -> str:
        """The arc diagram, and the first few conformers that are not A-form."""
        from rnagpb.plot import save

        axes, picture = self.plot(), io.BytesIO()
        save(axes, picture, "png")
        width = round(_PIXELS_PER_INCH * axes.figure.bbox.width / axes.figure.dpi)
        table = self.to_dataframe().drop(columns=["id", *ANGLES])
        unusual = table[~table["conformer"].isin([CONFORMERS[0], INCOMPLETE])]
        shown = unusual.head(_ROWS_SHOWN)
        count = f"{len(shown)} of {len(unusual)}" if len(shown) < len(unusual) else len(unusual) or "none"
        rows = shown.to_html(index=False, float_format="{:.2f}".format, border=0) if len(shown) else ""
        # The classes keep Jupyter from reading dollar signs in the id as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f'<img alt="arc diagram" width="{width}" style="max-width:100%" '
            f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
            f"<p><b>{html.escape(self.id)}</b>, {len(self)} nt. Conformers other than 1a: {count}.</p>"
            f"{rows}</div>"
        )
