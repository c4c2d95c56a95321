"""``community`` and ``indicator`` on the 529 species of Rosenberg and others: speed, agreement, and hidden years."""

import tempfile

import numpy as np
import pandas as pd
from common import BIRDPOP, SHARED, has_r_package, print_table, run_measured

import birdpop_core as bp
from birdpop_core.notices import recorded

INDICES, SPECIES = (SHARED / f"data/community/{name}.csv" for name in ("indices", "species"))
FIRST, HIDDEN_BEFORE, LAST, PARTS = 1970, 1993, 2017, 5
#: The first of the four steps alone, by the quickest fit of a spline that chooses its own smoothness.
MGCV = f"""
library(mgcv); rows <- na.omit(read.csv("{INDICES}"))
for (one in split(rows, rows$species)) gam(
  log(index) ~ s(year, k = min(13, nrow(one) - 1), bs = "cr"), data = one, weights = 1 / log(upper / lower)^2)
"""


def speed() -> None:
    commands = {"community": "--populations", "indicator": "--traits"}
    with tempfile.TemporaryDirectory() as out:
        shared = ["--indices", INDICES, "--group-column", "biome"]
        runs = {
            tool: [*BIRDPOP, tool, *shared, option, SPECIES, "--out", f"{out}/{tool}"]
            for tool, option in commands.items()
        }
        if has_r_package("mgcv"):
            runs["mgcv, smoothing each species and no more"] = ["Rscript", "-e", MGCV]
        best = {name: min(run_measured(command) for _ in range(3)) for name, command in runs.items()}
    peer = list(best.values())[-1].seconds if len(best) > len(commands) else np.nan
    print_table(
        ["Whole command, best of three", "Seconds", "MB", "Time over mgcv's"],
        [[name, run.seconds, round(run.megabytes), run.seconds / peer] for name, run in best.items()],
    )


def agreement(indices: pd.DataFrame, species: pd.DataFrame) -> None:
    published = pd.read_csv(SHARED / "cases/community-birds-lost/totals.csv").set_index("group")
    fits = {
        column: bp.fit_community(indices, species, group_column=column)
        for column in ("biome", "winter", "family", None)
    }
    rows = []
    for column, fit in fits.items():
        for row in fit.totals[fit.totals["year"] == LAST][: None if column == "biome" else 1].itertuples():
            own = f"{row.change / 1e6:,.0f} ({row.change_lower / 1e6:,.0f} to {row.change_upper / 1e6:,.0f})"
            theirs, sd = published.loc[row.group, ["change", "_sd"]]
            name = f"all, grouped by {column or 'nothing'}" if row.group == "all" else row.group
            rows.append([name, own, f"{theirs / 1e6:,.0f}", f"{(row.change - theirs) / sd:+.1f}"])
    print_table(["Group", "Change in millions", "Published", "Difference, in published sds"], rows)


def hidden_years(indices: pd.DataFrame, species: pd.DataFrame) -> None:
    """A fifth of the species that have every year lose their early ones, and are scored against the fit with them."""

    def changes(rows: pd.DataFrame) -> pd.DataFrame:
        fit = bp.fit_community(rows, species, group_column="biome", to_year=HIDDEN_BEFORE)
        return np.log1p(fit.species.set_index("species").filter(like="percent_change") / 100)

    years = indices.groupby("species").size()
    whole, full = years.index[years == LAST - FIRST + 1], changes(indices)["percent_change"]
    parts = (whole[part::PARTS] for part in range(PARTS))
    filled = pd.concat(
        changes(indices[~indices["species"].isin(part) | (indices["year"] >= HIDDEN_BEFORE)]).loc[part]
        for part in parts
    )
    truth = full[filled.index]
    held = truth.between(filled["percent_change_lower"], filled["percent_change_upper"]).mean()
    errors = [(guess - truth).abs().median() for guess in (filled["percent_change"], 0)]
    print_table(
        ["Species", "Median error of the log change", "The same if held level", "Within the 95% interval"],
        [[len(truth), *errors, f"{held:.0%}"]],
    )


if __name__ == "__main__":
    speed()
    with recorded(quiet=True):
        tables = pd.read_csv(INDICES), pd.read_csv(SPECIES)
        agreement(*tables)
        hidden_years(*tables)
