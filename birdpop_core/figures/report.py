"""Reports, each one HTML file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from birdpop_core import __version__
from birdpop_core.figures.html import render
from birdpop_core.figures.style import png_of
from birdpop_core.wording import map_title

_LONG_WARNING = 320


def report_page(template: str, title: str, warnings: Sequence[str], note: str | None, **values: Any) -> str:
    """Fill a template that extends ``page.html``. Warnings that are long lists come last, folded."""
    ordered = sorted(warnings, key=lambda sentence: len(sentence) > _LONG_WARNING)
    return render(
        template, version=__version__, title=title, note=note, warnings=ordered, long_warning=_LONG_WARNING, **values
    )


@dataclass(frozen=True)
class Reading:
    """What a report tells beside the result: the `files` read for each option, the `warnings`, and the `species`."""

    files: Mapping[str, Sequence[Path]]
    warnings: Sequence[str]
    species: str | None = None

    def page(self, template: str, subject: str, note: str | None = None, **values: Any) -> str:
        """Fill a template that extends ``method_page.html``."""
        title = map_title(subject, self.species, None)
        return report_page(template, title, self.warnings, note, files=self.files, **values)


def embedded(picture: Figure | bytes) -> str:
    """A figure, or the bytes of a PNG, as the source of an image."""
    png = picture if isinstance(picture, bytes) else png_of(picture)
    return "data:image/png;base64," + base64.b64encode(png).decode()
