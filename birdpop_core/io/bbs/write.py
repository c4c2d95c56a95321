"""Writing a survey's counts a species at a time, since with their zeros they may not fit in memory."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from birdpop_core.bbs_survey import BbsSurvey
from birdpop_core.io.files.formulas import protect
from birdpop_core.progress import Progress

_SCHEMA = pa.schema(
    {
        "site": pa.string(),
        "year": pa.int64(),
        "count": pa.int64(),
        "species": pa.string(),
        "aou": pa.int64(),
        "observer": pa.string(),
        "date": pa.date32(),
        "wind": pa.int64(),
        "sky": pa.int64(),
        "temperature": pa.float64(),
        "time": pa.float64(),
    }
)


def write_counts(survey: BbsSurvey, path: Path, progress: Progress) -> None:
    """Write `BbsSurvey.counts` as CSV or, by the suffix of `path`, as Parquet with a row group for each species."""
    if path.suffix == ".parquet":
        open_writer = partial(pyarrow.parquet.ParquetWriter, compression="zstd")
    else:
        open_writer = pyarrow.csv.CSVWriter
        survey = replace(survey, runs=protect(survey.runs), species=protect(survey.species))
    with path.open("wb") as file, open_writer(file, _SCHEMA) as writer:
        for done, counts in enumerate(survey.counts_by_species()):
            progress(done / len(survey.species), "Writing the counts")
            table = pa.Table.from_pandas(counts, preserve_index=False, nthreads=1)
            writer.write_table(table.cast(_SCHEMA))
