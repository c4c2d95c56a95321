"""The page of a Dail-Madsen fit."""

from dataclasses import replace

from birdpop_core.dynamics.dail_madsen.fit import DOUBTFUL
from birdpop_core.dynamics.dail_madsen.result import DailMadsenFit
from birdpop_core.figures.report import Reading, embedded


def dail_madsen_page(fit: DailMadsenFit, figure: bytes, reading: Reading, min_surveys: int | None) -> str:
    """The report, around the picture of the `figure`. The doubts stand above the answer, not among the warnings."""
    doubts = [sentence for sentence in reading.warnings if sentence.startswith(DOUBTFUL)]
    others = [sentence for sentence in reading.warnings if sentence not in doubts]
    return replace(reading, warnings=others).page(
        "dail_madsen_report.html",
        "recruitment and loss",
        summary=fit.summary(),
        level=fit.level,
        doubts=doubts,
        years=fit.totals.to_dict("records"),
        figure=embedded(figure),
        min_surveys=min_surveys,
    )
