"""Saves a style beside each layer of a run."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from birdpop_core.io.results.output_folder import STYLE_SUFFIX, OutputFolder
from birdpop_core.notices import warn
from birdpop_core.tools.frame.outputs import Output


def save_styles(out: OutputFolder, outputs: Iterable[Output]) -> None:
    """A style that the user saved under the same name is kept, and so is the look of an input of that name."""
    declared = {output.file: output for output in outputs}
    for file in map(PurePosixPath, out.names()):
        # A subfolder holds the results of one of several runs, unless it is an output itself.
        output = None if str(file.parent) in declared else declared.get(file.name)
        if output is None or output.style is None:
            continue
        name = str(file.with_suffix(STYLE_SUFFIX))
        if out.is_foreign(name):
            warn(f"Your own style {name} was kept, so check that its classes still suit {file}.")
        elif not out.is_beside_an_input(name):
            out.write_text(name, _style_of(out.path(str(file)), output))


def _style_of(path: Path, output: Output) -> str:
    if output.kind == "raster":
        from birdpop_core.tools.styling.raster_styles import raster_style

        return raster_style(path, output)
    from birdpop_core.tools.styling.vector_styles import vector_style

    return vector_style(path, output)
