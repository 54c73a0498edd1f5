"""Rebuild everything that the shipped model has learned. Run it again after an interruption, and it resumes.

    python scripts/build_model.py DATA

It needs the extra `training`. docs/training.md says what DATA holds.
"""

import argparse
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import training_data
from fit_building import building_part
from training_data import chain_sets, structure_sets

import rnagpb
from rnagpb import Model
from rnagpb.api.training import claim
from rnagpb.io.alignments import read_alignments
from rnagpb.model.model_file import SHIPPED_MODEL
from rnagpb.model.pairs.roles import IS_PAIRED
from rnagpb.model.probing import Probing
from rnagpb.parallel import Pool
from rnagpb.training.aligned_knots import fit_aligned_knots
from rnagpb.training.averaging import averaged
from rnagpb.training.covariation import fit_covariation
from rnagpb.training.fitting import fit_pairs, provenance_of, with_backbone, with_seen
from rnagpb.training.knots import fit_knots
from rnagpb.training.probing import fit_probing
from rnagpb.training.run import Run
from rnagpb.training.settings import Settings
from rnagpb.training.specs import pair_spec

SETTINGS = Settings(pair_epochs=5.5)
BRIEF = {"pair_epochs": 0.9, "pair_rate": 0.025, "pair_width": 48, "support_weight": 0.0}
# These three were chosen on the tuning sets.
PAIRED_COST = 0.01  # added for each paired base, which calibrates the probabilities
GAMMA, USUAL_F1 = 2.0, 0.6
# The first is for learning the curves of reactivities. The others were chosen on the Hajdin set.
PROBING_SHARPNESS, PROBING_WEIGHT, PROBING_CENTRE, PROBING_TAIL = 0.6, 0.3, -0.09, 1.5
PROFILES_PER_REAGENT = 300


class Build(NamedTuple):
    data: Path
    settings: Settings
    run: Run


def pairs(model: Model, build: Build) -> Model:
    data, settings, run = build
    sets, further = (
        structure_sets(data) + chain_sets(data),
        training_data.further_examples(data, settings.seed),
    )
    return replace(model, pairing=fit_pairs(sets, further, settings, pair_spec(settings), run))


def brief_pairs(model: Model, build: Build) -> Model:
    """The long run does better on the families that it saw and a brief one on new ones. Take their mean."""
    data, run = build.data, replace(build.run, checkpoint=None)
    settings = replace(build.settings, **BRIEF, seed=build.settings.seed + 1)
    sets, further = (
        structure_sets(data, bprna_rfam=800),
        training_data.further_examples(data, build.settings.seed),
    )
    return replace(
        model, pairing=averaged(model.pairing, fit_pairs(sets, further, settings, pair_spec(settings), run))
    )


def calibration(model: Model, build: Build) -> Model:
    parameters = dict(model.pairing.parameters)
    parameters["role"] = parameters["role"].copy()
    parameters["role"][0, : len(IS_PAIRED)] += PAIRED_COST * IS_PAIRED
    return replace(model, pairing=replace(model.pairing, parameters=parameters))


def backbone(model: Model, build: Build) -> Model:
    return with_backbone(model, chain_sets(build.data), build.settings, build.run, anew=True)


def probing(model: Model, build: Build) -> Model:
    profiles = training_data.likelihood_profiles(build.data, PROFILES_PER_REAGENT, build.settings.seed)
    fitted = fit_probing(model.pairing, profiles, PROBING_SHARPNESS, build.run)
    curves = {reagent: PROBING_WEIGHT * own for reagent, own in fitted.curves.items()}
    return replace(model, probing=Probing(fitted.levels, curves, PROBING_CENTRE, PROBING_TAIL))


def covariation(model: Model, build: Build) -> Model:
    alignments = read_alignments(build.data / "alignments/rfam_train.sto.gz")
    return model.with_part("covariation", fit_covariation(model, alignments, seed=build.settings.seed))


def building(model: Model, build: Build) -> Model:
    return model.with_part("building", building_part(build.data, build.settings.seed))


def knots(model: Model, build: Build) -> Model:
    return model.with_part(
        "knots", fit_knots(model, training_data.knot_records(build.data), build.settings.seed)
    )


def aligned_knots(model: Model, build: Build) -> Model:
    alignments = read_alignments(build.data / "alignments/rfam_train.sto.gz")
    return model.with_part("aligned knots", fit_aligned_knots(model, alignments))


# Each stage replaces its own part of the model, and reads only those of the stages before it.
STAGES = (pairs, brief_pairs, calibration, backbone, probing, covariation, knots, building, aligned_knots)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED_MODEL)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--checkpoint", type=Path, help="a folder that is kept (default: one that is not)")
    args = parser.parse_args()
    warnings.simplefilter("ignore", rnagpb.Notice)
    settings = replace(SETTINGS, seed=args.seed)
    sets = structure_sets(args.data) + chain_sets(args.data)
    provenance = provenance_of(sets, settings, None)
    folder = claim(args.checkpoint or Path(f"{args.output.stem}.checkpoint"), provenance)

    model = rnagpb.load_model()  # a frame for the stages to fill: nothing of it is left in the end
    model = replace(model, parts={}, seen=model.seen[:0], gamma=GAMMA, usual_f1=USUAL_F1)
    with Pool(jobs=args.jobs) as pool:
        build = Build(args.data, settings, Run(folder, progress=True, mapper=pool.map))
        for stage in STAGES:
            finished = folder / f"after-{stage.__name__}.npz"
            if not finished.exists():
                rnagpb.save_model(stage(model, build), finished)
            model = rnagpb.load_model(finished)
    rnagpb.save_model(replace(with_seen(model, sets), provenance=provenance), args.output)
    if not args.checkpoint:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
