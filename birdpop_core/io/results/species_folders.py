"""The folders of the species that a ``batch`` ran."""

from pathlib import Path

from birdpop_core.io.tables.read import read_table
from birdpop_core.notices import listing, warn


def finished_species(batch: Path) -> list[tuple[Path, str]]:
    """Each folder and its species. Those that failed are listed in a warning."""
    columns = ("species", "status", "folder")
    table = read_table(batch / "species.csv", required=columns, text=columns)
    fitted = table["status"] == "ok"
    if not fitted.all():
        failed = table.loc[~fitted, "species"]
        warn(f"Species that have no fit in the batch were left out ({len(failed):,}): {listing(failed)}.")
    return [(batch / row.folder, row.species) for row in table[fitted].itertuples()]
