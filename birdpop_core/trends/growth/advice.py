"""Which of the growth models to trust, and when to doubt them all."""

import pandas as pd

from birdpop_core.data.growth_rates import as_percent
from birdpop_core.notices import counted, listing, warn
from birdpop_core.trends.growth.models import RECOMMENDED
from birdpop_core.trends.growth.tables import NO_MAXIMUM, NO_OBSERVATION_ERROR, NO_PROCESS_NOISE

FEW_SURVEYS = 10
WHY = f"Trust {RECOMMENDED}, which allows for both real ups and downs and counting error"
MEANINGS = {
    NO_PROCESS_NOISE: "puts the process variance at zero{where}; if numbers do fluctuate, its interval is too narrow",
    NO_OBSERVATION_ERROR: "puts the observation variance at zero{where}, and so takes every count as exact, like egpn",
    NO_MAXIMUM: "gives no estimate{where}: its likelihood only rises as the observation variance falls to zero",
}


def advice(estimates: pd.DataFrame, level: float, negligible: float | None) -> str:
    """A plain statement of the model to trust and, for a single series, of what it says."""
    chosen = estimates[estimates["model"] == RECOMMENDED]
    if len(chosen) > 1:
        return f"{WHY}; egoe and egss-ml tend to give intervals that are too narrow, and egpn too wide."
    row = chosen.iloc[0]
    trend, lower, upper = as_percent(row[["trend", "lower", "upper"]].to_numpy(dtype=float))
    where = f" at site {row['site']}" if "site" in row else ""
    interval = f"{100 * level:g}% interval {lower:+.1f}% to {upper:+.1f}%"
    verdict = "a decline" if upper < 0 else "an increase" if lower > 0 else "neither a decline nor an increase"
    text = f"{WHY}: {trend:+.1f}% a year{where} ({interval}), which shows {verdict}"
    if row["flag"] == NO_PROCESS_NOISE:
        text += ", though it found no real ups and downs here, so the interval may be too narrow (egpn's is cautious)"
    if negligible is None:
        return f"{text}."
    shown = "is" if row["negligible"] == "yes" else "is not"
    return (
        f"{text}. The trend {shown} shown to be within {negligible:g}% a year of none (p = {row['p_negligible']:.2g})."
    )


def warn_of_doubts(estimates: pd.DataFrame) -> None:
    """Name the fits with a variance of zero or no maximum, and the short series."""
    chosen = estimates[estimates["model"] == RECOMMENDED]

    def where(sites: pd.Series) -> str:
        return f" at {counted(len(sites), 'site')} ({listing(sites, most=5)})" if len(chosen) > 1 else ""

    for (model, flag), rows in estimates[estimates["flag"] != ""].groupby(["model", "flag"]):
        warn(f"{model} {MEANINGS[flag].format(where=where(rows['site']))}.")
    short = chosen.loc[chosen["surveys"] < FEW_SURVEYS, "site"]
    if len(short):
        warn(
            f"With fewer than {FEW_SURVEYS} counts{where(short)}, the two variances are poorly told apart and the "
            "egss intervals tend to be too narrow; `bootstrap` widens them."
        )
