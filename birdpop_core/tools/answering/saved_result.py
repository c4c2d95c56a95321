"""An output folder, opened to be asked about."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.io.files.checksums import checksum
from birdpop_core.io.results.output_folder import SUMMARY, read_summary
from birdpop_core.tools.frame import Output, Tool
from birdpop_core.tools.frame.registry import find_tool

if TYPE_CHECKING:
    import geopandas as gpd

    from birdpop_core.abundance.population.result import PopulationFit
    from birdpop_core.trends.trajectories.result import TrajectoriesFit

_POPULATION, _TRAJECTORIES = "population.npz", "trajectories.npz"
ROUTES = "routes.gpkg"


@dataclass(frozen=True, eq=False)
class SavedResult:
    folder: Path
    summary: dict[str, Any]
    tool: Tool

    @property
    def outputs(self) -> list[Output]:
        """Those that the run wrote, in its own words."""
        words = self.summary.get("wording", {})
        return [one.reworded(words) for one in self.tool.outputs if one.file in self.summary["files"]]

    @property
    def level(self) -> float | None:
        """The probability that the intervals hold, unless only a fit that is gone knew it."""
        level = (self.source or self).summary["parameters"].get("level")
        return None if level is None else float(level)

    @property
    def source(self) -> SavedResult | None:
        """The result that was fitted: this one, or the one that it was made from, if that is as it was then."""
        for given in self.summary["inputs"].get("fit", []):
            places = (Path(given["path"]), self.folder.parent / Path(given["path"]).name)
            return next((opened(place) for place in places if checksum(place) == given["sha256"]), None)
        return self

    @property
    def draws(self) -> str | None:
        """The file of draws from which any polygon can be answered."""
        files = source.summary["files"] if (source := self.source) else ()
        return next((name for name in (_POPULATION, _TRAJECTORIES) if name in files), None)

    @property
    def clickable(self) -> list[Output]:
        """The layers whose features have trajectories."""
        files = self.summary["files"]
        with_years = [one for one in self.outputs if one.years and one.years.table in files]
        return with_years + [one for one in self.outputs if one.file == ROUTES and self.draws == _POPULATION]

    @property
    def fit(self) -> PopulationFit | TrajectoriesFit:
        if (source := self.source) is None:
            raise InputError("The fit that these results were made from has been moved or run again.")
        if source.draws is None:
            raise InputError(f"{self.tool.name} keeps no draws for a polygon; population and trajectories do.")
        return source._own_fit

    @cached_property
    def _own_fit(self) -> PopulationFit | TrajectoriesFit:
        from birdpop_core.io.results.population_file import read_population
        from birdpop_core.io.results.trajectories_file import read_trajectories

        return (read_population if self.draws == _POPULATION else read_trajectories)(self.folder)

    def layer(self, output: Output) -> gpd.GeoDataFrame:
        import pyogrio

        return pyogrio.read_dataframe(self.path(output.file))

    def path(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise InputError(f"{self.folder / name} is missing; run the tool again.")
        return self.folder / name


def opened(folder: Path) -> SavedResult:
    """The result that the folder holds now. Its draws are read once for all questions, until it is run again."""
    read_summary(folder)
    return _opened(folder, (folder / SUMMARY).stat().st_mtime_ns, checksum(folder / SUMMARY))


@lru_cache(maxsize=2)
def _opened(folder: Path, *stamp: object) -> SavedResult:
    summary = read_summary(folder)
    return SavedResult(folder, summary, find_tool(summary["tool"]))
