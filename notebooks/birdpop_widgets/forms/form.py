"""The form of one tool."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as widgets

from birdpop_core.errors import BirdpopError, Cancelled, InputError
from birdpop_core.notices import suggestion
from birdpop_core.tools.frame import Band, Field, Text, Tool
from birdpop_core.tools.frame.registry import find_tool
from birdpop_core.tools.frame.run import ToolRun, execute
from birdpop_widgets.background import Background, Checkpoint
from birdpop_widgets.forms.entries import DataEntry, Entry, entry_for, resolved
from birdpop_widgets.forms.outcome import outcome_widgets
from birdpop_widgets.forms.suggestions import names_in
from birdpop_widgets.markup import classed, html, show, stylesheet
from birdpop_widgets.source import code_block, run_tool_call
from birdpop_widgets.status import Status
from birdpop_widgets.variables import after_each_cell

_STOPPED = "Stopped; earlier results are untouched."


class ToolForm(widgets.VBox):
    """A form in a notebook that runs one tool, and shows its progress, warnings and results.

    It shows itself as the last line of a cell. The tool runs in the background, so the notebook can be used meanwhile.

    Parameters
    ----------
    name
        The tool's name on the command line, such as ``"trim"`` or ``"growth"``.
    **options
        Values to fill in, as `birdpop_core.run_tool` takes them and in the units of the tool's ``--help``. The output
        folder `out` is among them; by default it is the tool's name within ``results``. Nothing runs until Run is
        pressed or `start` is called.

    Examples
    --------
    >>> from birdpop_widgets import ToolForm
    >>> print(ToolForm("growth", counts="series.csv", negligible=1).code)
    import birdpop_core as bp
    <BLANKLINE>
    run = bp.run_tool(
        "growth",
        counts="series.csv",
        negligible=1,
        out="results/growth",
    )
    """

    def __init__(self, name: str, /, **options: Any) -> None:
        self._tool = tool = find_tool(name)
        out = Text("Output folder", "Where the files go.", name="out", default=f"results/{tool.name}", required=True)
        self._entries = {parameter.name: entry_for(parameter) for parameter in (*tool.parameters, out)}
        self._background = Background()
        self._run: ToolRun | None = None
        self._error: BaseException | None = None
        self._code_of_run = ""
        self._status = Status({name: f"“{one.parameter.label}”" for name, one in self._entries.items()})
        self._run_button = widgets.Button(description="Run", button_style="primary", icon="play")
        self._cancel_button = widgets.Button(description="Cancel", disabled=True)
        self._run_button.on_click(lambda button: self.start())
        self._cancel_button.on_click(lambda button: self.cancel())
        self._outcome, self._stale, self._code = widgets.VBox(), widgets.HTML(), widgets.HTML()
        buttons = classed(widgets.HBox([self._run_button, self._cancel_button, self._status.line]), "birdpop-row")
        below = [buttons, self._status.refusal, self._status.warnings, self._stale, self._outcome, self._code]
        super().__init__([stylesheet(), _heading(tool), *self._rows(), *below])
        classed(self, "birdpop", "birdpop-form")
        for entry in self._entries.values():
            entry.on_change(partial(self._changed, entry))
        self.update(**options)
        self._refresh()
        after_each_cell(self._offer_variables)

    def __repr__(self) -> str:
        return f"ToolForm({self._tool.name!r})"

    @property
    def code(self) -> str:
        """The Python that runs the tool as the form now stands."""
        options = self._options()
        out = options.pop("out") or ""
        return f"import birdpop_core as bp\n\n{run_tool_call(self._tool, options, out)}"

    @property
    def run(self) -> ToolRun | None:
        """The last run, with its files and warnings. None while one is going on, or if it did not finish."""
        return self._run

    @property
    def result(self) -> Any:
        """The library's result object from `run`, or None."""
        return None if self._run is None else self._run.result

    def update(self, **options: Any) -> None:
        """Fill in options, without running the tool.

        Parameters
        ----------
        **options
            Values as `birdpop_core.run_tool` takes them, `out` included. Other entries stay as they are, and a name
            that the tool does not have is refused.
        """
        for name, value in options.items():
            if name not in self._entries:
                raise InputError(f"{self._tool.name} has no option {name!r}.{suggestion(name, list(self._entries))}")
            self._entries[name].set(value)

    def start(self) -> None:
        """Press Run. It returns at once, and does nothing during a run."""
        if self._run_button.disabled:
            return
        self._set_running(True)
        self._run, self._error, self._outcome.children = None, None, ()
        self._code_of_run = self.code
        self._status.begin()
        self._status.warn([])
        self._refresh()
        try:
            options = {name: resolved(value) for name, value in self._options().items()}
            out = self._entries["out"].parameter.checked(options.pop("out"))
        except BirdpopError as error:
            self._failed(error)
            self._set_running(False)
        else:
            self._background.submit(partial(self._work, options, out))

    def cancel(self) -> None:
        """Press Cancel. The run stops at its next report of progress."""
        if not self._cancel_button.disabled:
            self._cancel_button.disabled = True
            self._status.say("Stopping\N{HORIZONTAL ELLIPSIS}")
            self._background.cancel()

    def wait(self, timeout: float | None = None) -> Any:
        """Wait until the run is over, and give its result.

        If the run failed, its error is raised here. A run that was cancelled, or never started, raises a
        `BirdpopError`.

        Parameters
        ----------
        timeout
            The longest wait, in seconds. After it, ``TimeoutError`` is raised and the run goes on. None sets no limit.

        Returns
        -------
        object
            The library's `result`, such as a `TrimFit` from ``trim``.
        """
        self._background.wait(timeout)
        if self._error is not None:
            raise self._error
        if self._run is None:
            raise InputError("The form has not been run; press Run, or call its start().")
        return self.result

    def _work(self, options: dict[str, Any], out: str, checkpoint: Checkpoint) -> None:
        warnings: list[str] = []

        def progress(fraction: float, message: str) -> None:
            checkpoint()
            self._status.progress(fraction, message)

        def warn(sentence: str) -> None:
            warnings.append(sentence)
            self._status.warn(warnings)

        try:
            self._run = execute(self._tool, options, out, progress=progress, on_warning=warn)
            self._cancel_button.disabled = True
            self._status.progress(1, "Drawing the figure")
            self._outcome.children = outcome_widgets(self._tool, self._run)
            self._status.end(f"Finished. The files are in {self._run.folder}.")
        except Cancelled:
            self._error = BirdpopError(_STOPPED)
            self._status.end(_STOPPED)
        except Exception as error:
            self._failed(error)
        finally:
            self._refresh()
            self._set_running(False)

    def _failed(self, error: Exception) -> None:
        self._error = error
        self._status.fail(error)

    def _set_running(self, running: bool) -> None:
        self._cancel_button.disabled, self._run_button.disabled = not running, running

    def _rows(self) -> list[widgets.DOMWidget]:
        plain = [entry.row for entry in self._entries.values() if not entry.parameter.advanced]
        advanced = [entry.row for entry in self._entries.values() if entry.parameter.advanced]
        return [*plain, widgets.Accordion([widgets.VBox(advanced)], titles=["More options"])] if advanced else plain

    def _options(self) -> dict[str, Any]:
        idle = self._idle_options()
        return {name: entry.get() for name, entry in self._entries.items() if name not in idle}

    def _idle_options(self) -> set[str]:
        """The options that are only for other choices. Before a choice is made, those that not all choices take."""
        idle = set()
        for parameter in self._tool.parameters:
            if only_for := parameter.only_for:
                chooser = self._entries[only_for.parameter]
                chosen = [chooser.get()] if chooser.get() else getattr(chooser.parameter, "choices", ())
                if not set(chosen) <= set(only_for.choices):
                    idle.add(parameter.name)
        return idle

    def _changed(self, changed: Entry) -> None:
        children = [
            entry
            for entry in self._entries.values()
            if isinstance(entry.parameter, Field | Band) and entry.parameter.parent == changed.parameter.name
        ]
        if children:
            with suppress(InputError):
                names = names_in(resolved(changed.get()))
                for child in children:
                    child.control.options = names
        self._refresh()

    def _refresh(self) -> None:
        idle, code = self._idle_options(), self.code
        for name, entry in self._entries.items():
            show(entry.row, name not in idle)
        stale = self._run is not None and code != self._code_of_run
        self._stale.value = "<b>The form has changed since these results; press Run to renew them.</b>" if stale else ""
        self._code.value = code_block(code, "The same in Python")

    def _offer_variables(self) -> None:
        for entry in self._entries.values():
            if isinstance(entry, DataEntry):
                entry.offer_variables()


def _heading(tool: Tool) -> widgets.HTML:
    return widgets.HTML(
        html(
            """<div class="birdpop-title">{{ tool.title }}</div><p>{{ tool.purpose }}
            {% if required %}<span class="birdpop-hint">Boxes marked * must be filled.</span>{% endif %}</p>
            <details><summary>What it does and assumes</summary>
            {% for paragraph in tool.help.split("\n\n") %}<p>{{ paragraph }}</p>{% endfor %}</details>""",
            tool=tool,
            required=any(parameter.required for parameter in tool.parameters),
        )
    )
