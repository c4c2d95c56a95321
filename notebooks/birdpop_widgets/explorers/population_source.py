"""The fit of every year that the population explorer shows: one that was made before, or a new one."""

from collections.abc import Mapping
from typing import Any, cast

from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import Period
from birdpop_core.errors import InputError
from birdpop_core.io.results.output_folder import OutputFolder
from birdpop_core.io.results.population_file import read_population
from birdpop_core.notices import listing, recorded, warn
from birdpop_core.progress import no_progress
from birdpop_core.tools.frame import Job
from birdpop_core.tools.population import TOOL, fitted
from birdpop_widgets.explorers.given_fit import GivenFit, open_fit, regions_code
from birdpop_widgets.source import run_tool_call
from birdpop_widgets.variables import checked_options


def earlier_fit(source: Any, options: Mapping[str, Any]) -> GivenFit[PopulationFit]:
    """An object, a run or a folder. The only `options` are those of its regions."""
    if others := [name for name in options if name not in ("regions", "region_field")]:
        raise InputError(
            f"With a fit, the explorer takes regions, region_field, year and period, not {listing(others)}. "
            "To fit again, give the inputs with by_year=True in place of the fit."
        )
    return open_fit(source, PopulationFit, read_population, options.get("regions"), options.get("region_field"))


def new_fit(options: Mapping[str, Any], period: Period | None) -> tuple[GivenFit[PopulationFit], Period | None]:
    """What the ``population`` tool fits, with no file written; and the `period`, or else the first of the tool's."""
    checked = checked_options(TOOL, options)
    periods = checked.read_periods()
    with recorded(quiet=True) as warnings:
        TOOL.warn_of_idle_options(checked)
        if periods and (period or len(periods) > 1):
            warn("The explorer shows one period at a time; the rest of `periods` are only in its code.")
        fit, placed = fitted(Job(checked, cast(OutputFolder, None), no_progress), warnings)
        regions = None if placed is None else checked.read_regions()
    code = f"{run_tool_call(TOOL, options, 'results/population')}\nfit = run.result"
    given = GivenFit(fit, regions, warnings, code, regions_code(options.get("regions"), checked.region_field))
    return given, periods[0] if periods and period is None else period
