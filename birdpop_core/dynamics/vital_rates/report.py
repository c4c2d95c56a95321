"""The pages of vital rates and of random slopes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.dynamics.vital_rates.fit import VitalRatesFit
from birdpop_core.dynamics.vital_rates.random_slopes import RandomSlopesFit
from birdpop_core.figures.report import Reading, embedded


def vital_rates_page(
    fit: VitalRatesFit, summary: Mapping[str, Any], pictures: Mapping[str, bytes], reading: Reading
) -> str:
    """The report, from the `summary` of the fit and any maps, and the `pictures` under the names of their files."""
    changes, used = fit.changes, fit.species[fit.species["used"]]
    clarity = changes["excess_g"].abs() / (changes["excess_g_upper"] - changes["excess_g_lower"])
    return reading.page(
        "vital_rates_report.html",
        "changes in recruitment and loss",
        summary=summary,
        level=fit.level,
        first=fit.rates["year"].min(),
        last=fit.rates["year"].max(),
        judged=int(changes["excess_g"].notna().sum()),
        rising=sum(summary["classes"][each.name]["supported"] for each in CLASSES if each.growth_rises),
        groups=changes.assign(clarity=clarity)
        .sort_values(["supported", "clarity"], ascending=False)
        .to_dict("records"),
        labels={each.name: each.label for each in CLASSES},
        used=used["species"].tolist(),
        doubtful=int(used["doubtful"].sum()),
        pictures={name: embedded(picture) for name, picture in pictures.items()},
    )


def random_slopes_page(fit: RandomSlopesFit, values: pd.DataFrame, figure: bytes, reading: Reading) -> str:
    """The report of a fit to these `values`, around the picture of the `figure`."""
    years = values[values["group"].isin(fit.slopes["group"])].dropna(subset=["year", "value", "sd"])["year"]
    return reading.page(
        "random_slopes_report.html",
        "change over time in each group",
        summary=fit.summary(),
        level=fit.level,
        values=len(years),
        first=years.min(),
        last=years.max(),
        slopes=fit.slopes.sort_values("slope").to_dict("records"),
        figure=embedded(figure),
    )
