"""Saves a style beside each layer of a run."""

from collections.abc import Iterable
from pathlib import PurePosixPath

from birdpop_core.io.results.output_folder import STYLE_SUFFIX, OutputFolder
from birdpop_core.notices import warn
from birdpop_core.tools.frame.outputs import Output


def save_styles(out: OutputFolder, outputs: Iterable[Output]) -> None:
    """A style that the user saved under the same name is kept, and so is the look of an input of that name."""
    written = out.names()
    for output in outputs:
        if output.style is None or output.file not in written:
            continue
        name = str(PurePosixPath(output.file).with_suffix(STYLE_SUFFIX))
        if out.is_foreign(name):
            warn(f"Your own style {name} was kept, so check that its classes still suit {output.file}.")
        elif not out.is_beside_an_input(name):
            out.write_text(name, _style_of(out, output))


def _style_of(out: OutputFolder, output: Output) -> str:
    if output.kind == "raster":
        from birdpop_core.tools.styling.raster_styles import raster_style

        return raster_style(out.path(output.file), output)
    from birdpop_core.tools.styling.vector_styles import vector_style

    return vector_style(out.path(output.file), output)
