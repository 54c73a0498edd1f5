"""The experiment of Takhanov and Kolmogorov: how the time of Algorithm 2 grows with the length n.

Two labels; all 16 patterns of length 4, with costs uniform in [0, 1] per position; depth 2; one rule, with
costs uniform in [0, C] per span. It is run as printed, and again with costs in [-C, C].
"""

import argparse
import itertools
import time
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

from rnagpb import gpb
from rnagpb.gpb.solvers.layered import essential_edges

RULES = {"11 S 11": ("11", "11"), "0 S 1": ("0", "1"), "1 S 1": ("1", "1")}
RANGES = {"[0, C]": 0.0, "[-C, C]": -1.0}
FIT_FROM = 100
COMPARED_AT = 1.0  # the C at which other solvers are timed


def make_problem(n: int, rule: str, low: float, high: float, rng: np.random.Generator) -> gpb.Problem:
    patterns = [gpb.Pattern(word, rng.random(n - 3)) for word in itertools.product("01", repeat=4)]
    left, right = RULES[rule]
    grammar = gpb.InteractionGrammar([gpb.Rule(left, right, rng.uniform(low, high, (n, n)))], depth=2)
    return gpb.Problem(n, ["0", "1"], patterns, grammar)


def time_solver(problem: gpb.Problem, solver: str, repeats: int) -> tuple[float, gpb.Solution]:
    """The least CPU time of some runs, and the solution."""
    least = np.inf
    for _ in range(repeats):
        began = time.process_time()
        solution = gpb.solve(problem, solver=solver)
        least = min(least, time.process_time() - began)
    return least, solution


def run(
    lengths: Sequence[int], scales: Sequence[float], *, general_up_to: int, seed: int = 0
) -> pd.DataFrame:
    """A row per problem and solver. Raises if the solvers disagree."""
    rng, rows = np.random.default_rng(seed), []
    for solver in ("layered", "sweep", "general"):  # compile before any clock runs
        gpb.solve(make_problem(10, "0 S 1", -1.0, 1.0, rng), solver=solver)
    settings = list(itertools.product(RANGES, RULES, sorted({*scales, COMPARED_AT}), lengths))
    for costs, rule, scale, n in tqdm(settings, disable=None, leave=False):
        problem = make_problem(n, rule, RANGES[costs] * scale, scale, rng)
        setting = {"costs": costs, "rule": rule, "C": scale, "n": n, "edges": essential_edges(problem)[-1]}
        solvers = {"layered": 2, "sweep": 3}
        if scale == COMPARED_AT and n <= general_up_to and rule == next(iter(RULES)):
            solvers["general"] = 1
        energies = {}
        for solver, repeats in solvers.items():
            seconds, solution = time_solver(problem, solver, repeats)
            energies[solver] = solution.energy
            rows.append(setting | {"solver": solver, "seconds": seconds, "used": len(solution.interactions)})
        if np.ptp(list(energies.values())) > 1e-7:
            raise RuntimeError(f"the solvers disagree on {setting}: {energies}")
    return pd.DataFrame(rows)


def summarise(results: pd.DataFrame, *, fit_from: int = FIT_FROM) -> pd.DataFrame:
    """For each series, the powers of n that fit its time and essential edges, and its values at the top n."""

    def describe(series: pd.DataFrame) -> pd.Series:
        powers = np.polyfit(np.log(series["n"]), np.log(series[["seconds", "edges"]]), 1)[0]
        top = series.loc[series["n"].idxmax(), ["n", "seconds", "edges", "used"]]
        return pd.Series({"time power": powers[0], "edge power": powers[1], **top})

    fitted = results[results["n"] >= fit_from].groupby(["solver", "costs", "rule", "C"], sort=False)
    return fitted[["n", "seconds", "edges", "used"]].apply(describe).sort_index()


def draw(results: pd.DataFrame, rule: str = "11 S 11") -> Figure:
    figure = plt.figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(f"Minimisation at depth 2 with the rule S → {rule}")
    panels = figure.subplots(2, len(RANGES), sharex=True, sharey="row")
    for costs, (times, edges) in zip(RANGES, panels.T, strict=True):
        shown = results[(results["costs"] == costs) & (results["rule"] == rule)]
        layered = shown[shown["solver"] == "layered"]
        times.set_prop_cycle(color=(colours := _shades(layered["C"].nunique())))
        edges.set_prop_cycle(color=colours)
        for scale, series in layered.groupby("C"):
            times.loglog(series["n"], series["seconds"], marker=".", label=f"layered, C = {scale:g}")
            edges.loglog(series["n"], series["edges"], marker=".")
        for solver, colour in (("general", "firebrick"), ("sweep", "darkorange")):
            series = shown[(shown["solver"] == solver) & (shown["C"] == COMPARED_AT)]
            times.loglog(
                series["n"], series["seconds"], "--", color=colour, label=f"{solver}, C = {COMPARED_AT:g}"
            )
        top = layered.loc[layered["seconds"].idxmax()]
        ends = np.array([top["n"] / 3.5, top["n"]])
        guide = 2 * top["seconds"] * (ends / top["n"]) ** 2.3
        times.loglog(ends, guide, ":", color="black", label="slope 2.3, the paper's")
        times.set_title(f"Rule costs in {costs}")
        edges.set_xlabel("Length n")
        ticks = [n for n in (10, 20, 50, 100, 200, 350) if n <= top["n"]]
        edges.set_xticks(ticks, map(str, ticks))
        edges.tick_params(axis="x", which="minor", labelbottom=False)
    panels[0, 0].set_ylabel("CPU seconds")
    panels[1, 0].set_ylabel("Essential edges of the top level")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _shades(count: int) -> list[tuple[float, ...]]:
    return [tuple(colour) for colour in plt.colormaps["viridis"](np.linspace(0.0, 0.8, count))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--full", action="store_true", help="every tenth n and C in steps of 0.1; takes hours"
    )
    parser.add_argument("--figure", type=Path, help="where to save the picture")
    parser.add_argument("--table", type=Path, help="where to save every measurement, as TSV")
    options = parser.parse_args()
    lengths = range(10, 351, 10) if options.full else (10, 20, 50, 100, 150, 200, 250, 300, 350)
    scales = (np.arange(101) / 10).tolist() if options.full else (0.0, 0.1, 1.0, 10.0)
    results = run(lengths, scales, general_up_to=350)
    print(summarise(results).to_string(float_format=lambda x: f"{x:,.0f}" if x % 1 == 0 else f"{x:.3g}"))
    if options.table:
        results.to_csv(options.table, sep="\t", index=False)
    if options.figure:
        draw(results).savefig(options.figure, dpi=100)


if __name__ == "__main__":
    main()
