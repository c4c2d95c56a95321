"""The page of a Partners in Flight estimate."""

from birdpop_core.abundance.pif import PifEstimate
from birdpop_core.figures.report import Reading, embedded


def pif_page(estimate: PifEstimate, reading: Reading, level: float) -> str:
    """The report of an estimate whose intervals are at this `level`."""
    regions = estimate.regions
    surveyed, seen = regions["routes"] > 0, (regions["mean_count"] > 0).any()
    return reading.page(
        "pif_report.html",
        "population by region",
        summary=estimate.summary(),
        level=level,
        seen=seen,
        regions=regions[surveyed].sort_values(["estimate", "formula_estimate"], ascending=False).to_dict("records"),
        without_routes=regions.loc[~surveyed, "region"].tolist(),
        figure=embedded(estimate.plot()) if seen else None,
    )
