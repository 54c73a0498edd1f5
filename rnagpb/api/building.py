"""Build 3D models: the function behind the command of the same name, and its result."""

import html
import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from numbers import Integral
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from rnagpb.api.defaults import MOST_MODELS
from rnagpb.api.models import FilePath, as_model
from rnagpb.api.prediction import Prediction
from rnagpb.api.request import AnySequence, EnsembleKeywords, as_record, prepare
from rnagpb.building.models import AtomicModel, drawn_plan, plan_of, ranked_models, require_buildable
from rnagpb.errors import InputError, Notice, OptionError
from rnagpb.inference.fold import Fold
from rnagpb.io.atomic_models import MODEL_FORMATS, chain_names, models_text
from rnagpb.io.entry import printable
from rnagpb.io.output import atomic_write
from rnagpb.io.source import COMPRESSIONS
from rnagpb.rna.numbering import bounds_of, cut
from rnagpb.rna.record import Record

if TYPE_CHECKING:
    from Bio.PDB.Structure import Structure

_CONFIDENCE_COLOURS = {"prop": "b", "gradient": "linear", "min": 0, "max": 100}
_CONFIDENCE_COLOURS |= {"colors": ["#E69F00", "#DDDDDD", "#0072B2"]}


class AtomicModels:
    """Ranked models of all heavy atoms of one RNA. `models[0]` is the best, and iterating gives each."""

    def __init__(self, molecule: Record, chains: Sequence[str], models: Sequence[AtomicModel]) -> None:
        self.id, self.sequence, self.chains = molecule.id, molecule.sequence, tuple(chains)
        self._molecule, self._models = molecule, tuple(models)

    def __len__(self) -> int:
        return len(self._models)

    def __getitem__(self, rank: int) -> AtomicModel:
        return self._models[rank]

    def __iter__(self) -> Iterator[AtomicModel]:
        return iter(self._models)

    def text(self, format: str = "pdb") -> str:
        """The content of a "pdb" or "cif" file that holds every model."""
        if format not in MODEL_FORMATS:
            raise OptionError(f"the format of a 3D model must be pdb or cif, not {format!r}")
        return models_text(self._molecule, self.chains, self._models, MODEL_FORMATS[format])

    def save(self, path: FilePath, format: str | None = None) -> None:
        """Write a PDB or mmCIF file. By default the extension chooses, and .gz after it compresses."""
        name = re.sub(rf"\.({'|'.join(COMPRESSIONS)})$", "", os.fspath(path).lower())
        text = self.text(format or os.path.splitext(name)[1][1:])
        with atomic_write(path) as file:
            file.write(text)

    def to_biopython(self) -> "Structure":
        """A `Bio.PDB` structure with a model for each."""
        from Bio.PDB.MMCIFParser import MMCIFParser

        return MMCIFParser().get_structure(self.id, io.StringIO(self.text("cif")))

    def view(self, rank: int = 0, *, width: int = 640, height: int = 440) -> Any:
        """A py3Dmol view of one model, from orange (no confidence) to blue. It needs the extra `viewer`."""
        import py3Dmol

        # Under a plain id and plain numbers, whatever the user's are, since the text goes into a script.
        plain = Record("model", self.sequence, circular=self._molecule.circular)
        view = py3Dmol.view(width=width, height=height)
        view.addModel(models_text(plain, chain_names(None, len(self.chains)), [self[rank]], "pdb"), "pdb")
        colours = {"colorscheme": _CONFIDENCE_COLOURS}
        view.setStyle({"cartoon": colours, "stick": colours | {"radius": 0.15}})
        view.zoomTo()
        return view

    def __repr__(self) -> str:
        count = f"{len(self)} model{'s' * (len(self) > 1)}"
        return f"<AtomicModels {self.id!r}, {len(self._molecule)} nt: {count}>"

    def _repr_html_(self) -> str:
        caption = (
            f'<p class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.id)}</b>: '
            f"model 1 of {len(self)}, with a mean confidence of {self[0].confidence.mean():.0f} of 100."
        )
        if find_spec("py3Dmol") is None:
            return f"{caption} To see it in 3D here, install <code>rnagpb[viewer]</code>.</p>"
        return f"{caption} Blue is confident, and orange is not.</p>{self.view().write_html()}"


def build(
    source: "AnySequence | Prediction",
    n: int = 1,
    *,
    seed: int | None = 0,
    chain: str | None = None,
    **keywords: Unpack[EnsembleKeywords],
) -> AtomicModels:
    """Build `n` ranked models of all heavy atoms.

    One has the predicted pairs and conformers, and the others have those of draws from the ensemble.

    Args:
        source: A sequence or a Record, which is predicted with `keywords` as in `predict`; or a Prediction,
            which takes no keyword but `first_residue`. A Record's own pairs need `keep_structure=True`.
        seed: The same seed gives the same models. None gives new ones each time.
        chain: The chain's name, or for two strands both, as in "A,B".

    >>> models = build("GGCACUUCGGUGCC")
    >>> models[0].structure, len(list(models.to_biopython().get_residues()))
    ('(((((....)))))', 14)
    """
    for name, value, least in (("n", n, 1), ("seed", 0 if seed is None else seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise OptionError(f"{name} must be a whole number, {least} or more, not {value!r}")
    if n > MOST_MODELS:
        raise OptionError(f"at most {MOST_MODELS} models are built at once, not {n}")
    molecule, prediction = _predicted(source, dict(keywords))
    chains = chain_names(chain, len(molecule.topology.strands))
    ensemble = vars(prediction).get("_ensemble")
    if ensemble is None and n > 1:
        raise InputError(
            "a pickled prediction gives only one model; build from its sequence, or predict again"
        )

    # With a generator of its own for the draws, the first model does not depend on `n`.
    for_atoms, for_draws = np.random.default_rng(seed).spawn(2)
    plans = [plan_of(prediction)]
    if ensemble is not None and n > 1:
        plans += [drawn_plan(plans[0], draw) for draw in ensemble.decoded.draws(n - 1, for_draws)]
    tables = as_model(ensemble and ensemble.model).part("building")
    models = ranked_models(prediction, plans, tables, for_atoms)
    _notice_faults(molecule, models)
    return AtomicModels(molecule, chains, models)


def _predicted(source: "AnySequence | Prediction", keywords: dict[str, Any]) -> tuple[Record, Fold]:
    """The molecule with the numbers that its models get, and its prediction."""
    if isinstance(source, Fold):
        if others := keywords.keys() - {"first_residue"}:
            raise OptionError(f"{min(others)} cannot apply to a finished prediction; build from its sequence")
        bare = Record(
            source.id, source.sequence, circular=source.circular, first_residue=source.first_residue
        )
        require_buildable(molecule := as_record(bare, keywords))
        return molecule, source
    whole = as_record(source, keywords)
    require_buildable(cut(whole, *bounds_of(keywords.get("region"), whole)))
    if whole.partners is not None and not any(
        map(keywords.get, ("keep_structure", "constraint", "input_constraints"))
    ):
        message = (
            "the input's own pairs are not used; --keep-structure builds those instead of predicted ones"
        )
        warnings.warn(message, Notice, stacklevel=3)
    molecule, ensemble = prepare(whole, keywords)
    return molecule, Prediction(ensemble)


def _notice_faults(molecule: Record, models: Sequence[AtomicModel]) -> None:
    for rank, model in enumerate(models, 1):
        places = ", ".join(str(number) for number in molecule.numbers[list(model.threaded)])
        faults = [f"its chain passes through a loop near {places}"] if places else []
        if model.clashes > len(molecule) / 100:
            faults.append(f"{model.clashes} pairs of its atoms clash")
        if model.open_pairs > 0.1 * len(re.findall(r"[^.&]", model.structure)) / 2:
            faults.append(f"{model.open_pairs} of its pairs did not close")
        if faults:
            message = (
                f"{printable(molecule.id)}, model {rank}: {'; '.join(faults)}; another --seed may mend that"
            )
            warnings.warn(message, Notice, stacklevel=3)
