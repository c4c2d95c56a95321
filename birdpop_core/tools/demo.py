"""The ``demo`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from birdpop_core.notices import recorded
from birdpop_core.progress import stage
from birdpop_core.tools import calibrate, population, trend_surface
from birdpop_core.tools.frame import Group, Job, Outcome, Output, Tool
from birdpop_core.tools.options.uncertainty import SeedOption

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.abundance.calibration.population_map import PopulationMap
    from birdpop_core.simulate.survey import SimulatedSurvey

_INPUTS = "simulated"
_ROUTE_FACTORS = ["site", "route_factor", "sigma_share"]
_TREND_REPORT = replace(trend_surface.REPORT, file="trend_report.html")


def run(job: Job[SeedOption]) -> Outcome:
    from birdpop_core.io.results.simulated import write_simulated
    from birdpop_core.simulate.community import simulate_community
    from birdpop_core.simulate.demonstration import DemoMap, beside_the_truth, demo_survey, in_a_known_crs

    job.progress(0, "Simulating a survey")
    survey = demo_survey(job.options.seed)
    survey, community = in_a_known_crs(survey), simulate_community(survey, job.options.seed)
    write_simulated(job.out, _INPUTS, survey, community, job.options.seed)
    files = {name: job.out.path(f"{_INPUTS}/{name}.{end}") for name, end in _ENDINGS.items()}

    def step(tool: Tool, start: float, end: float, **given: Any) -> Job:
        options = tool.checked({"counts": files["counts"], "seed": job.options.seed, **given})
        return Job(options, job.out, stage(job.progress, start, end))

    inputs = {name: files[name] for name in ("routes", "abundance", "regions", "factors")}
    with recorded() as warnings:
        fit, regions = population.fitted(step(population.TOOL, 0.05, 0.6, **inputs), warnings)
        single = _with_one_calibration(survey, job.options.seed)
        fit = replace(fit, routes=fit.routes.merge(single.calibration.routes[_ROUTE_FACTORS], "left"))
        truth, nearness = beside_the_truth(survey, fit)
        birds = population.save_and_report(step(population.TOOL, 0.6, 0.8, **inputs), fit, regions, warnings, truth)
    trends = trend_surface.map_and_write(
        step(trend_surface.TOOL, 0.8, 1, sites=files["sites"], mask=files["regions"]),
        _TREND_REPORT.file,
        note="These data are simulated.",
    )
    summary = {
        **single.summary(),
        **birds.summary,
        "simulated": True,
        **nearness,
        "trend_error": _trend_error(trends.result.fitted, survey),
        "true_trend_range": [100 * survey.truth["trend"].min(), 100 * survey.truth["trend"].max()],
    }
    return Outcome(summary, DemoMap.of(single, fit, survey.regions))


def _with_one_calibration(survey: SimulatedSurvey, seed: int) -> PopulationMap:
    """The paper's method, whose columns and summary are part of what the demo promises to write."""
    import birdpop_core as bp

    with recorded(quiet=True):
        near_routes = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
        return bp.map_population(bp.calibrate(survey.counts, near_routes, survey.factors, seed=seed), survey.abundance)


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
        "Simulates a landscape, winding routes and their counts, with a calibration that varies and a decline in the "
        "west. It runs population and trend-surface on those files, and shows how near they came to the truth. Nothing "
        "is downloaded. The simulated files are kept, for trying the other tools."
    ),
    page="tutorial.md",
    options=SeedOption,
    outputs=(
        *(replace(output, optional=False) for output in population.TOOL.outputs),
        *(output for output in trend_surface.TOOL.outputs if not output.optional and output != trend_surface.REPORT),
        _TREND_REPORT,
        Output(_INPUTS, "Simulated inputs", "The simulated counts, layers and factors.", shown=False),
    ),
    run=run,
    headline=(
        "population",
        "true_population",
        "verdict",
        "period",
        "percent_change",
        "true_percent_change",
        "trend_error",
        *calibrate.BASIS,
    ),
    units={
        **calibrate.TOOL.units,
        **population.TOOL.units,
        "true_population": "birds",
        "true_percent_change": "%",
        "trend_error": "percent a year (root mean square, surface against truth)",
        "true_trend_range": "percent a year",
    },
)
