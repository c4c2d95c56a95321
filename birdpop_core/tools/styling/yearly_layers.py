"""A layer with a column for each year, which its style shows one at a time on QGIS's time slider."""

from collections.abc import Iterable, Mapping
from typing import Any

from birdpop_core.io.results.output_folder import OutputFolder
from birdpop_core.tools.frame.outputs import Diverging, Output


def write_yearly_layers(out: OutputFolder, outputs: Iterable[Output], options: Mapping[str, Any]) -> None:
    """Make each yearly layer from the first layer of the run that has `Years`.

    One that diverges holds the percent change since each feature's first year.
    """
    written, outputs = out.names(), list(outputs)
    sources = [one for one in outputs if one.years and {one.file, one.years.table} <= set(written)]
    for output in outputs:
        if output.yearly and output.kind == "layer" and sources:
            _write(out, output, sources[0], options)


def _write(out: OutputFolder, output: Output, source: Output, options: Mapping[str, Any]) -> None:
    import pyogrio

    from birdpop_core.tools.styling.year_tables import read_years

    assert source.years is not None
    years, key = source.years, source.years.key
    rows = read_years(out.path(years.table), years, options)
    rows = rows[rows["year"] % 1 == 0].astype({"year": int})
    # Several rows of one year are its months.
    values = rows.groupby([key, "year"])[years.value].sum(min_count=1).unstack().rename(columns=str)
    if values.shape[1] < 2:
        return
    if isinstance(output.style, Diverging):
        first = values.bfill(axis=1).iloc[:, 0]
        values = 100 * (values.div(first.where(first > 0), axis=0) - 1)
    layer = pyogrio.read_dataframe(out.path(source.file), columns=[key])
    out.write_layer(output.file, layer.join(values.rename_axis(columns=None), on=key))
