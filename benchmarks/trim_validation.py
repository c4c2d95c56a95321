"""TRIM's agreement with rtrim over many combinations of options, and the coverage of its intervals. Takes minutes."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import trim_peer
from common import SHARED, print_table

import birdpop_core as bp
from birdpop_core.simulate.trim import simulate_trim_counts

GEE = {"overdispersion": True, "serial_correlation": True}
#: rtrim stops iterating at 1e-5. Differences are shares of a quantity's largest value.
AGREEMENT = 5e-4
REPLICATES = 500


def simulated_jobs(number: int) -> Iterator[tuple[pd.DataFrame, dict]]:
    """Models 2 and 3 with options drawn at random, among the combinations that rtrim offers."""
    for seed in range(number):
        random, monthly = np.random.default_rng(seed), seed % 5 == 0
        shape = {"months": 3 if monthly else 1, "mean_count": random.choice([2, 15]), "design_seed": seed, "seed": seed}
        counts = simulate_trim_counts(36, 9, overdispersion=2, serial_correlation=0.3, **shape)
        slopes = [{"model": 3}, {}, {"changepoints": [2001, 2004, 2006]}, {"changepoints": "all"}]
        options = {"model": 2, "monthly": monthly} | [*slopes, slopes[3] | {"stepwise": True}][random.integers(5)]
        extras = [{"overdispersion": True}, {"weights": "weight"}, {"base": [2001, 2002]}, {"periods": [2000, 2004]}]
        if not monthly:
            extras += [{"serial_correlation": True}, {"covariates": [["soil"], ["habitat", "soil"]][seed % 2]}]
        for extra in extras:
            options |= extra if random.random() < 0.5 else {}
        yield counts, options


def vermont_jobs() -> Iterator[tuple[pd.DataFrame, dict]]:
    """Every species seen on over 25 of Vermont's BBS runs of 2000 to 2019."""
    rows = pd.read_csv(SHARED / "data/bbs/usgs/States/Vermont.csv").query("2000 <= Year < 2020 and RPID == 101")
    runs = rows.pivot_table("SpeciesTotal", ["Route", "Year"], "AOU", fill_value=0).rename_axis(["site", "year"])
    for number, (_, counts) in enumerate(runs.loc[:, (runs > 0).sum() > 25].items()):
        model = {"model": 2, "changepoints": "all", "stepwise": number % 12 == 1} if number % 3 else {"model": 3}
        yield counts.rename("count").reset_index(), model | GEE


def quantities(counts: pd.DataFrame, options: dict) -> dict:
    """Our results under the names that `trim_peer` gives to rtrim's."""
    fit = bp.fit_trim(counts, **{name: value for name, value in options.items() if name not in ("base", "periods")})
    indices, groups = fit.indices(options.get("base")), fit.indices_by_covariate(options.get("base"))
    slopes = fit.slopes(options.get("periods"))
    return {
        **fit.summary(),
        **fit.totals(),
        **fit.covariance(),
        "index": indices["imputed"],
        "se_index": indices["se_imputed"],
        "se_index_fitted": indices["se_fitted"],
        "slope": slopes["additive"],
        "se_slope": slopes["se_additive"],
        "p_slope": slopes["p"],
        "class": slopes["class"],
        "wald": fit.wald()["statistic"],
        "category_index": groups["imputed"],
        "se_category_fitted": groups["se_fitted"],
    }


def agrees(name: str, ours: object, theirs: list[str]) -> bool:
    if name == "class":
        return [words.split(" (")[0].lower() for words in theirs] == list(ours)
    ours, theirs = np.atleast_1d(ours).astype(float), np.array(theirs, dtype=float)
    if name.startswith("se_"):  # Where an error is 0, rounding can give rtrim the root of a negative variance.
        theirs = np.nan_to_num(theirs)
    tolerance = 0 if name == "changepoints" else AGREEMENT * max(np.abs(theirs).max(), 0.01)
    return ours.shape == theirs.shape and np.abs(ours - theirs).max() <= tolerance


def outcome(counts: pd.DataFrame, options: dict, theirs: dict) -> str:
    try:
        ours = quantities(counts, options)
    except bp.BirdpopError:
        return "Both refuse" if "error" in theirs else "Only rtrim fits"
    if "error" in theirs:
        return "Only birdpop fits"
    if differing := [name for name in theirs if not agrees(name, ours[name], theirs[name])]:
        print(f"{options} differs in {differing}")
    return "Differ" if differing else "Agree"


def agreement() -> None:
    kinds, rows = ["Agree", "Differ", "Both refuse", "Only birdpop fits", "Only rtrim fits"], []
    for name, jobs in (
        ("Simulated, options at random", list(simulated_jobs(120))),
        ("Vermont BBS", list(vermont_jobs())),
    ):
        outcomes = [outcome(*job, theirs) for job, theirs in zip(jobs, trim_peer.run_rtrim(jobs), strict=True)]
        rows.append([name, len(jobs), *map(outcomes.count, kinds)])
    print_table(["Counts", "Fits", *kinds], rows)


def coverage() -> None:
    """The last year's imputed index, overall and for one of three habitats, over replicates of one design."""
    rows = []
    for label, years, truth, options in (
        ("Poisson", 10, {}, {}),
        ("Overdispersion 3", 10, {"overdispersion": 3}, {"overdispersion": True}),
        ("Overdispersion 3, correlation 0.4", 10, {"overdispersion": 3, "serial_correlation": 0.4}, GEE),
        ("The same, 30 years", 30, {"overdispersion": 3, "serial_correlation": 0.4}, GEE),
    ):
        found = []
        for seed in range(REPLICATES):
            counts = simulate_trim_counts(90, years, seed=seed, **truth)
            fit = bp.fit_trim(counts, model=3, covariates="habitat", **options)
            found.append([table.iloc[-1] for table in (fit.indices(), fit.indices_by_covariate())])
        row = [label]
        for sites, results in zip((counts, counts.query("habitat == 'wood'")), zip(*found, strict=True), strict=True):
            expected, last = sites.groupby("year")["expected"].sum(), pd.DataFrame(list(results))
            true = expected.iloc[-1] / expected.iloc[0]
            covered = ((last["lower"] <= true) & (true <= last["upper"])).mean()
            row += [f"{covered:.1%}", f"{last['se_imputed'].mean() / last['imputed'].std():.2f}"]
        rows.append(row)
    print_table(["Simulated counts", "Coverage", "se / true sd", "One category: coverage", "se / true sd"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bp.BirdpopWarning)
    if trim_peer.installed():
        agreement()
    else:
        print("rtrim is not installed, so only coverage is measured.\n")
    coverage()
