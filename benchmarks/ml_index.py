"""The Wood Thrush jackknife beside refits from scratch by the paper's alternating updates.

python benchmarks/ml_index.py [REFITS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import SHARED, print_table, timed

import birdpop_core as bp
from birdpop_core.trends.ml_index.conditions import conditions_blocks
from birdpop_core.trends.ml_index.fit import numbered_runs, weighted_runs
from birdpop_core.trends.ml_index.jackknife import replicate_indices
from birdpop_core.trends.ml_index.model import YearModel

PAPER_RULE, TIGHT_RULE = 1e-5, 1e-18


def alternating_indices(runs: pd.DataFrame, rule: float) -> np.ndarray:
    """Equations 6 to 10, each update in closed form, until the summed squared change is under `rule`."""
    weight = (runs["area_km2"] / runs.groupby("degree_block")["route"].transform("nunique")).to_numpy()
    year, count = runs["year"].to_numpy(), runs["count"].to_numpy()
    surveyed = np.bincount(year, weight)
    usable = np.bincount(runs["block"], count)[runs["block"]] > 0
    weight, year, count = weight[usable], year[usable], count[usable]
    route, block = (pd.factorize(runs[name][usable])[0] for name in ("route", "block"))

    mean = np.full(len(count), np.average(count, weights=weight))
    level = np.log(mean[0])
    factors = [(route, np.ones_like(weight)), (year, weight), (block, np.ones_like(weight))]
    birds = [np.bincount(factor, by * count) for factor, by in factors]
    effects = [np.zeros_like(total) for total in birds]
    change = np.inf
    while change >= rule:
        change = 0
        for (factor, by), total, effect in zip(factors, birds, effects, strict=True):
            ratio = total / np.bincount(factor, by * mean)
            mean *= ratio[factor]
            effect += (step := np.log(ratio))
            change += step @ step

    alpha, beta, gamma = effects
    owner = route[np.unique(block, return_index=True)[1]]
    level += np.mean(alpha + np.bincount(owner, gamma) / np.bincount(owner))
    return np.bincount(year, weight) / surveyed * np.exp(level + beta)


def all_replicates(counts: pd.DataFrame, sites: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The routes, and birdpop's indices without each."""
    rows, routes = weighted_runs(counts, sites, None)
    model, weights = YearModel(numbered_runs(rows, routes)[0]), routes["weight"].to_numpy()
    return routes, replicate_indices(model, model.solve(weights[:, None]), weights, pd.factorize(routes["block"])[0])


def main(refits: int = 30) -> None:
    warnings.simplefilter("ignore")
    counts = bp.read_counts(SHARED / "data/bbs/wood_thrush.csv")
    sites = bp.read_sites(SHARED / "data/bbs/wood_thrush_sites.csv")
    seconds, _ = timed(lambda: bp.fit_ml_index(counts, sites), repeats=3)
    routes, replicates = all_replicates(counts, sites)

    route = pd.Index(routes["site"]).get_indexer(counts["site"])
    runs = pd.DataFrame(
        {
            "route": route,
            "year": np.unique(counts["year"], return_inverse=True)[1],
            "block": conditions_blocks(counts),
            "count": counts["count"],
            "degree_block": pd.factorize(routes["block"])[0][route],
            "area_km2": routes["area_km2"].to_numpy()[route],
        }
    )
    sample = np.random.default_rng(0).choice(len(routes), refits, replace=False)
    rows = [["birdpop: weights, blocks, fit and jackknife", seconds / len(routes), seconds, 1, "-"]]
    for label, rule in (("to convergence (1e-18)", TIGHT_RULE), ("to the paper's stopping rule (1e-5)", PAPER_RULE)):
        taken, indices = timed(lambda rule=rule: [alternating_indices(runs[route != out], rule) for out in sample])
        total, error = taken / refits * len(routes), np.abs(np.transpose(indices) / replicates[:, sample] - 1).max()
        rows.append([f"alternating updates {label}", taken / refits, round(total), round(total / seconds), error])
    print(f"{len(routes):,} replicates; {refits} of them refitted from scratch.\n")
    print_table(["Method", "Seconds a replicate", "Seconds for all", "Ratio", "Largest relative difference"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
