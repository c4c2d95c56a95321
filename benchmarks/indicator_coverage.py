"""How often the 95% intervals of ``indicator`` and ``community`` hold the truth, for simulated species.

The argument is the number of communities, by default 200.
"""

import sys

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import recorded

YEARS = np.arange(2000, 2025)
TIME = YEARS - YEARS[0]


def true_logs(species: int, random: np.random.Generator) -> np.ndarray:
    """By species and year: a line and a bend, around a decline of 1% a year."""
    slopes, bends = random.normal(-0.01, 0.02, (species, 1)), random.normal(0, 0.1, (species, 1))
    return slopes * TIME + bends * np.sin(np.pi * TIME / TIME[-1])


def holds(row: pd.Series, name: str, truth: float) -> bool:
    lower, upper = ("lower", "upper") if name == "estimate" else (f"{name}_lower", f"{name}_upper")
    return bool(row[lower] <= truth <= row[upper])


def indicators(seed: int) -> dict[str, list[bool]]:
    """Eight species on 40 sites, a third of whose counts are missing, through TRIM."""
    random = np.random.default_rng(seed)
    logs, cells = true_logs(8, random), pd.MultiIndex.from_product([range(40), YEARS], names=["site", "year"])
    fits = {}
    for number, own in enumerate(logs):
        means = random.lognormal(1, 0.7, (40, 1)) * np.exp(own)
        counts = cells.to_frame(index=False).assign(count=random.poisson(random.gamma(5, means / 5)).ravel())
        fits[f"species {number}"] = bp.fit_trim(
            counts.sample(frac=2 / 3, random_state=random), model=3, overdispersion=True
        )
    table = pd.concat(fit.indices().assign(species=name) for name, fit in fits.items()).drop(columns=["lower", "upper"])
    mean, found = logs.mean(axis=0), {}
    for name, indices in (("indicator, from TRIM's fits", fits), ("indicator, from a table of the same", table)):
        fit = bp.fit_indicator(indices, periods=[(YEARS[0], YEARS[-1])], seed=seed)
        trend = 100 * np.expm1(np.polyfit(TIME, mean, 1)[0])
        last = holds(fit.indicator.iloc[-1], "estimate", 100 * np.exp(mean[-1]))
        found[name] = [last, holds(fit.trends.iloc[0], "percent_per_year", trend)]
    return found


def communities(seed: int) -> dict[str, list[bool]]:
    """Thirty species of very different numbers and precision, of which six start ten years late."""
    random, names = np.random.default_rng(seed), [f"species {number}" for number in range(30)]
    logs, sds, found = true_logs(30, random), random.lognormal(np.log(0.15), 0.6, (30, 1)), {}
    birds = random.lognormal(12, 1.2, (30, 1)) * np.exp(logs)
    sizes = pd.DataFrame({"species": names, "population": birds[:, -10:].mean(axis=1) * random.lognormal(0, 0.15, 30)})
    reach = np.exp(1.96 * 0.15)
    sizes = sizes.assign(
        lower=sizes["population"] / reach, upper=sizes["population"] * reach, from_year=2015, to_year=2024
    )
    for name, persistence in (("independent", 0), ("persistent", 0.9)):
        errors = random.multivariate_normal(np.zeros(len(TIME)), persistence ** np.abs(TIME - TIME[:, None]), 30)
        index = np.exp(logs + sds * errors)
        rows = pd.MultiIndex.from_product([names, YEARS], names=["species", "year"]).to_frame(index=False)
        rows = rows.assign(index=index.ravel(), se=(index * sds).ravel())
        last = bp.fit_community(
            rows[~rows["species"].isin(names[:6]) | (rows["year"] >= 2010)], sizes, seed=seed
        ).totals.iloc[-1]
        total = birds.sum(axis=0)
        found[f"community, with {name} errors"] = [
            holds(last, "estimate", total[-1]),
            holds(last, "change", total[-1] - total[0]),
        ]
    return found


if __name__ == "__main__":
    with recorded(quiet=True):
        runs = [indicators(seed) | communities(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200)]
    rows = [[name, *(f"{share:.1%}" for share in np.mean([run[name] for run in runs], axis=0))] for name in runs[0]]
    print_table(["Tool", "The last year", "The trend, or the change"], rows)
