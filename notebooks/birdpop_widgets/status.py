"""Progress, warnings and refusals, as a bar and sentences."""

import traceback
from collections.abc import Mapping, Sequence

import ipywidgets as widgets

from birdpop_core.errors import BirdpopError
from birdpop_core.tools.frame.flags import reworded
from birdpop_widgets.markup import classed, html, show, warning_list


class Status:
    """Three widgets: `line` holds the bar and what is being done, then come `refusal` and `warnings`.

    `labels` gives the words for the options that the library's sentences name.
    """

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = labels
        self._bar = widgets.FloatProgress(max=1, layout={"width": "140px", "display": "none"})
        self._message = classed(widgets.HTML(), "birdpop-message")
        self.refusal = widgets.HTML()
        self.warnings = widgets.HTML()
        self.line = classed(widgets.HBox([self._bar, self._message]), "birdpop-row")

    def begin(self) -> None:
        self.refusal.value = ""
        self.progress(0, "Starting")
        show(self._bar, True)

    def progress(self, fraction: float, message: str) -> None:
        # Every change is a message to the browser, and a tool may report thousands of times.
        self._bar.value = round(fraction, 2)
        self.say(f"{message}\N{HORIZONTAL ELLIPSIS}")

    def say(self, message: str) -> None:
        self._message.value = html("{{ message }}", message=message)

    def end(self, message: str = "") -> None:
        show(self._bar, False)
        self.say(message)

    def warn(self, sentences: Sequence[str]) -> None:
        self.warnings.value = warning_list([reworded(sentence, self._labels) for sentence in sentences])

    def fail(self, error: BaseException) -> None:
        """A refusal is its sentence. Anything else is a fault of the program, and comes with its traceback."""
        details = ""
        if isinstance(error, BirdpopError):
            sentence = reworded(str(error), self._labels)
        elif isinstance(error, MemoryError):
            sentence = "The computer ran out of memory; use a smaller area, fewer years or a coarser grid."
        else:
            sentence = f"birdpop failed unexpectedly ({type(error).__name__}: {error}); please report it."
            details = "".join(traceback.format_exception(error))
        self.refusal.value = html(
            """<div class="birdpop-refusal" role="alert">{{ sentence }}{% if details %}
            <details><summary>Details</summary><pre>{{ details }}</pre></details>{% endif %}</div>""",
            sentence=sentence,
            details=details,
        )
        self.end()
