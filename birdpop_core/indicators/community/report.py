"""The page of a community's birds."""

from collections.abc import Sequence

from birdpop_core.data.annual_index import ALL
from birdpop_core.figures.birds_by_year import in_millions
from birdpop_core.figures.maps import density_figure
from birdpop_core.figures.report import embedded, report_page
from birdpop_core.figures.trajectories import small_plot
from birdpop_core.indicators.community.result import CommunityFit
from birdpop_core.wording import map_title


def community_page(fit: CommunityFit, figure: bytes, change_map: bytes | None, warnings: Sequence[str]) -> str:
    """The report, around pictures of the `figure` and any `change_map`."""
    totals, regional, last = fit.totals, fit.totals_by_region, fit._period[1]
    groups = totals[(totals["group"] != ALL) & (totals["year"] == last)].sort_values("change")
    regions = regional[(regional["group"] == ALL) & (regional["year"] == last)].sort_values("change")
    maps = {}
    if change_map is not None:
        density = density_figure(
            fit._frame, None, fit._title("density", (last, last)), f"{fit._unit.capitalize()} per km²"
        )
        maps = {"Map of birds per km2": embedded(density), "Map of birds gained or lost": embedded(change_map)}
    by_group = map_title("change by group", None, fit._period)
    return report_page(
        "community_report.html",
        map_title("birds gained and lost", None, fit._period),
        warnings,
        None,
        fit=fit,
        summary=fit.summary(),
        in_millions=in_millions,
        smoothed=fit._smoothed,
        figure=embedded(figure),
        groups=groups.to_dict("records"),
        group_bars=embedded(fit._bars(groups.assign(species=groups["group"]), by_group)) if len(groups) else None,
        panels={name: small_plot(totals[totals["group"] == name]) for name in groups["group"]},
        species_bars=embedded(fit.plot_species()),
        regions=regions.to_dict("records"),
        maps=maps,
    )
