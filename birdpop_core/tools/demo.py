"""The ``demo`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from birdpop_core.progress import stage
from birdpop_core.tools import calibrate, trend_surface
from birdpop_core.tools.frame import Group, Job, Outcome, Output, Tool
from birdpop_core.tools.options.uncertainty import SeedOption

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.inference.summaries import Estimate
    from birdpop_core.simulate.survey import SimulatedSurvey

_INPUTS = "simulated"
_TREND_REPORT = replace(trend_surface.REPORT, file="trend_report.html")


def run(job: Job[SeedOption]) -> Outcome:
    from birdpop_core.io.results.simulated import write_simulated
    from birdpop_core.simulate.survey import simulate_survey

    job.progress(0, "Simulating a survey")
    survey = simulate_survey(seed=job.options.seed)
    write_simulated(job.out, _INPUTS, survey, job.options.seed)
    files = {name: job.out.path(f"{_INPUTS}/{name}.{end}") for name, end in _ENDINGS.items()}

    def step(tool: Tool, start: float, end: float, **given: Any) -> Job:
        options = tool.checked({"counts": files["counts"], "seed": job.options.seed, **given})
        return Job(options, job.out, stage(job.progress, start, end))

    inputs = {name: files[name] for name in ("routes", "abundance", "regions", "factors")}
    population = calibrate.calibrate_and_write(
        step(calibrate.TOOL, 0.1, 0.6, **inputs),
        note=lambda mapped: f"These data are simulated. {_verdict(mapped.population, survey.true_population)}",
    )
    trends = trend_surface.map_and_write(
        step(trend_surface.TOOL, 0.6, 1, sites=files["sites"], mask=files["regions"]),
        _TREND_REPORT.file,
        note="These data are simulated.",
    )
    summary = {
        **population.summary,
        "simulated": True,
        "true_population": round(survey.true_population),
        "verdict": _verdict(population.result.population, survey.true_population),
        "trend_error": _trend_error(trends.result.fitted, survey),
        "true_trend_range": [100 * survey.truth["trend"].min(), 100 * survey.truth["trend"].max()],
    }
    return Outcome(summary, population.result)


def _verdict(found: Estimate, truth: float) -> str:
    miss = found.estimate / truth - 1
    return (
        f"The estimate is {abs(miss):.1%} {'above' if miss > 0 else 'below'} the true population of {truth:,.0f}, "
        f"and its interval {'holds' if found.lower <= truth <= found.upper else 'misses'} it."
    )


def _trend_error(fitted: pd.DataFrame, survey: SimulatedSurvey) -> float:
    """Root mean square error of the surface at the sites, in percent a year."""
    both = fitted.merge(survey.truth, on="site")
    return float(100 * ((both["mean"] - both["trend"]) ** 2).mean() ** 0.5)


_ENDINGS = {"counts": "csv", "factors": "csv", "abundance": "tif", "routes": "gpkg", "sites": "gpkg", "regions": "gpkg"}

TOOL = Tool(
    name="demo",
    title="Demonstration on simulated data",
    group=Group.START,
    purpose="Both headline maps, from a simulated survey whose truth is known.",
    help=(
        "Simulates a landscape, winding routes and their counts, runs calibrate and trend-surface on those files, and "
        "says how near they came to the truth. Nothing is downloaded. The simulated files are kept, for trying the "
        "other tools."
    ),
    options=SeedOption,
    outputs=(
        *(replace(output, optional=False) for output in calibrate.TOOL.outputs),
        *(output for output in trend_surface.TOOL.outputs if not output.optional and output != trend_surface.REPORT),
        _TREND_REPORT,
        Output(_INPUTS, "Simulated inputs", "The simulated counts, layers and factors.", shown=False),
    ),
    run=run,
    headline=("population", "true_population", "verdict", "trend_error", *calibrate.BASIS),
    units={
        **calibrate.TOOL.units,
        "true_population": "birds",
        "trend_error": "percent a year (root mean square, surface against truth)",
        "true_trend_range": "percent a year",
    },
)
