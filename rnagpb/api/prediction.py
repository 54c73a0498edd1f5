"""What `rnagpb.predict` returns: the results, with their pictures, tables and conversions."""

import base64
import html
import io
from dataclasses import asdict
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from rnagpb._version import __version__
from rnagpb.errors import InputError, OptionError
from rnagpb.geometry.conformers import ANGLES, CONFORMERS, INCOMPLETE
from rnagpb.gpb.schema import Floats
from rnagpb.inference.fold import Fold
from rnagpb.io.formats.tsv import topology_columns
from rnagpb.rna.record import partner_numbers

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

    def unpaired(self, length: int = 1) -> Floats:
        """For each position, the probability that the `length` bases that end there are all unpaired.

        It is NaN where a strand has fewer bases before. A length above 1 takes one more sweep.
        """
        if isinstance(length, bool) or not isinstance(length, Integral) or length < 1:
            raise OptionError(f"length must be a whole number, 1 or more, not {length!r}")
        if length == 1:
            return self._unpaired.copy()
        if "_ensemble" not in vars(self):
            raise InputError(
                "a pickled prediction gives only length 1; use rnagpb.accessibility, or predict again"
            )
        from rnagpb.analysis.accessibility import unpaired

        return unpaired(self._ensemble, int(length))

    def columns(self, *, elements: bool = False) -> dict[str, Any]:
        """The columns of its table that follow `base`."""
        return {
            "partner": partner_numbers(self.partners, self.first_residue),
            "pair_probability": self.partner_probability,
            "conformer": self.conformers,
            "conformer_probability": self.conformer_probability,
            **dict(zip(ANGLES, self.angles.T, strict=True)),
            **({"element": self.elements} if elements else {}),
            **self._newer_columns(),
        }

    def fields(self, *, elements: bool = False) -> dict[str, Any]:
        """The keys of its JSON object that follow the sequence and the pairs."""
        return {
            "conformers": self.conformers,
            "angles": self.angles,
            "angle_errors": self.angle_errors,
            "pair_probability": self.partner_probability,
            "conformer_probability": self.conformer_probability,
            "pair_probabilities": self.pair_list,
            "conformer_probabilities": self.conformer_probabilities,
            "log_z": self.log_z,
            "energy": self.energy,
            "made_with": {"rnagpb": __version__, "model": self.model_id, "options": asdict(self.options)},
            **({"elements": self.elements} if elements else {}),
            **self._newer_columns(),
        }

    def _newer_columns(self) -> dict[str, Floats]:
        covariation = {} if self.covariation is None else {"covariation": self.covariation}
        return {"syn_probability": self.syn_probability, **covariation}

    def to_dataframe(self) -> "DataFrame":
        """The columns of the tsv format: positions are the user's numbers, and the partner 0 is none."""
        from pandas import DataFrame

        columns = {"id": self.id, "position": self.numbers, "base": list(self.bases), **self.columns()}
        return DataFrame(columns | topology_columns(self.topology))

    def to_seqrecord(self) -> "SeqRecord":
        """With `secondary_structure` and the columns of `to_dataframe` as letter annotations."""
        from Bio.Seq import Seq
        from Bio.SeqRecord import SeqRecord

        if self.topology.nicks:
            raise InputError("a SeqRecord cannot hold two strands; use to_record or to_dataframe")
        columns = {name: np.asarray(values).tolist() for name, values in self.columns().items()}
        return SeqRecord(
            Seq(self.sequence),
            id=self.id,
            description=self.description,
            annotations={"molecule_type": "RNA", **({"topology": "circular"} if self.circular else {})},
            letter_annotations={"secondary_structure": self.structure, **columns},
        )

    def __repr__(self) -> str:
        more = f" and {len(self) - _LONGEST_REPR} more" if len(self) > _LONGEST_REPR else ""
        return f"<Prediction {self.id!r}, {len(self)} nt: {self.structure[:_LONGEST_REPR]}{more}>"

    def _repr_html_(self) -> str:
        """The drawing, the arc diagram, and the first few conformers that are not A-form."""
        from rnagpb.plot import structure_diagram

        pictures = _image(structure_diagram(self), "helices and loops") + _image(self.plot(), "arc diagram")
        table = self.to_dataframe().drop(columns=["id", *ANGLES])
        unusual = table[~table["conformer"].isin([CONFORMERS[0], INCOMPLETE])]
        shown = unusual.head(_ROWS_SHOWN)
        count = f"{len(shown)} of {len(unusual)}" if len(shown) < len(unusual) else len(unusual) or "none"
        rows = shown.to_html(index=False, float_format="{:.2f}".format, border=0) if len(shown) else ""
        # The classes keep Jupyter from reading dollar signs in the id as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{pictures}'
            f"<p><b>{html.escape(self.id)}</b>, {len(self)} nt. Conformers other than 1a: {count}.</p>"
            f"{rows}</div>"
        )


def _image(axes: "Axes", description: str) -> str:
    from rnagpb.plot import save

    picture = io.BytesIO()
    save(axes, picture, "png")
    width = round(_PIXELS_PER_INCH * axes.figure.bbox.width / axes.figure.dpi)
    return (
        f'<img alt="{description}" width="{width}" style="max-width:100%" '
        f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
    )
