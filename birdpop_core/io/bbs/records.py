"""The count files, which hold one record for each species seen on a run, and no zeros."""

import numpy as np
import pandas as pd

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.bbs.numeric_columns import RUN, read_columns, run_numbers, runs_from_numbers
from birdpop_core.io.bbs.release import File
from birdpop_core.io.bbs.runs import run_names
from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress

_FIFTY_STOPS = [f"stop{number}" for number in range(1, 51)]
_TEN_STOPS = [f"count{number}" for number in range(10, 51, 10)]


def read_records(files: list[File], progress: Progress) -> pd.DataFrame:
    """Every record once: ``run``, ``aou``, ``count`` and whether all its stops are ``complete``.

    A record that several files hold is taken from the first.
    """
    parts, total = [], 0
    for done, file in enumerate(files):
        progress(done / len(files), f"Reading {file.name}")
        parts.append(_read_file(file))
        total += len(parts[-1])
        limits.check_rows(total, "The release")
    return _without_repeats(pd.concat(parts, ignore_index=True))


def _read_file(file: File) -> pd.DataFrame:
    optional = ["speciestotal", *_TEN_STOPS, *_FIFTY_STOPS]
    table = read_columns(file, keys=[*RUN, "aou"], optional=optional, may_be_empty=True)
    _check_counts(table.filter(optional), file)
    stops = _stop_columns(table, file)
    summed = stops.sum(axis=1, min_count=1)
    total = table.get("speciestotal", pd.Series(np.nan, index=table.index))
    all_stops = stops.notna().all(axis=1) & summed.notna()
    if disagreeing := int((all_stops & total.notna() & (total != summed)).sum()):
        warn(
            f"In {disagreeing:,} records of {file}, SpeciesTotal is not the sum of the "
            "stops; SpeciesTotal was used. The file may be cut short or edited."
        )
    return pd.DataFrame(
        {
            "run": run_numbers(table),
            "aou": table["aou"].to_numpy(np.int32),
            "count": total.fillna(summed).to_numpy(),
            "complete": (total.notna() | all_stops).to_numpy(),
            "fifty_stop": "stop1" in table,
        }
    )


def _stop_columns(table: pd.DataFrame, file: File) -> pd.DataFrame:
    names = _FIFTY_STOPS if "stop1" in table else _TEN_STOPS
    absent = [name for name in names if name not in table]
    if absent and "speciestotal" not in table:
        raise InputError(
            f"{file} has neither SpeciesTotal nor a column {absent[0]}, so its counts are "
            "not those of whole routes. Give the file as it was published."
        )
    return table[[] if absent else names]


def _check_counts(counts: pd.DataFrame, file: File) -> None:
    for name, column in counts.items():
        values = column.to_numpy()
        bad = (values < 0) | (values > limits.MAX_COUNT) | (values > np.floor(values))
        if bad.any():
            record = int(np.argmax(bad))
            raise InputError(
                f"Row {counts.index[record]} of {file} has {values[record]:g} for {name}, which "
                "is not a number of birds. Correct it, or download the file again."
            )


def _without_repeats(records: pd.DataFrame) -> pd.DataFrame:
    """Drop the copies that arise when a folder holds the counts in more than one form."""
    repeated = records.duplicated(["run", "aou"])
    if repeated.any():
        versions = records.drop_duplicates(["run", "aou", "count", "fifty_stop"])
        clashes = versions[versions.duplicated(["run", "aou", "fifty_stop"])]
        if len(clashes):
            raise InputError(
                f"The count files give two different counts of {_record_names(clashes[:1])[0]}. "
                "Keep the files of one release only."
            )
        versions = versions.drop_duplicates(["run", "aou", "count"])
        clashes = versions[versions.duplicated(["run", "aou"])]
        if len(clashes):
            warn(f"The 10-stop count was used where the 50-stop files give another: {listing(_record_names(clashes))}.")
    return records.loc[~repeated, ["run", "aou", "count", "complete"]]


def _record_names(records: pd.DataFrame) -> list[str]:
    runs = run_names(runs_from_numbers(records["run"].to_numpy()))
    return [f"AOU {aou} on {run}" for aou, run in zip(records["aou"], runs, strict=True)]
