"""Runs one tool, and turns the engine's JSON lines into Processing's progress and log."""

from __future__ import annotations

import json
import re
import textwrap
from typing import Any, Callable

from qgis.core import QgsProcessingFeedback

from .bundle import Declaration
from .engine.process import EngineError, Runner
from .wording import as_text, in_dialog_words

_LAST_LINES = 15
_LONGEST_WARNING = 700


def run_tool(
    tool: Declaration, command: list[str], runner: Runner, feedback: QgsProcessingFeedback, on_done: Callable[[], None]
) -> dict[str, Any]:
    """The engine's ``result`` event, with the number of ``warnings``. A refusal is raised in the engine's own words.

    `on_done` is called when the engine is about to put its files in place.
    """
    listener = _Listener(tool, feedback, on_done)
    ended = runner.run([*command, "--json"], listener.hear)
    if "error" in listener.last:
        raise EngineError(listener.last["error"]["message"])
    if not (ended.succeeded and "result" in listener.last):
        said = "\n".join(listener.other_lines[-_LAST_LINES:]) or "It gave no reason; memory may have run out."
        raise EngineError(f"The engine stopped unexpectedly.\n{said}")
    for line in listener.other_lines:
        feedback.pushConsoleInfo(as_text(line))
    return {**listener.last["result"], "warnings": listener.warnings}


class _Listener:
    def __init__(self, tool: Declaration, feedback: QgsProcessingFeedback, on_done: Callable[[], None]) -> None:
        self.tool, self.feedback, self._on_done = tool, feedback, on_done
        self.warnings = 0
        self.last: dict[str, dict[str, Any]] = {}
        self.other_lines: list[str] = []
        self._stage = ""

    def hear(self, line: str) -> None:
        event = event_in(line)
        if event is None:
            self.other_lines += [line] if line else []
            return
        self.last[event["event"]] = event
        if event["event"] == "progress":
            self._progress(event["fraction"], event["message"])
        elif event["event"] == "warning":
            self._warn(event["message"])

    def _warn(self, sentence: str) -> None:
        self.warnings += 1
        short = textwrap.shorten(sentence, _LONGEST_WARNING, placeholder=" … (whole in summary.json)")
        self.feedback.pushWarning(as_text(in_dialog_words(short, self.tool)))

    def _progress(self, fraction: float, message: str) -> None:
        """QGIS logs every progress text, so one that only counts on is left to the bar."""
        self.feedback.setProgress(100 * fraction)
        if (fraction, message) == (1, "Done"):
            self._on_done()
        stage = re.sub(r"\d[\d,.]*", "", message)
        if stage != self._stage:
            self._stage = stage
            self.feedback.setProgressText(as_text(message))


def event_in(line: str) -> dict[str, Any] | None:
    """A library's unfinished line on standard error may stand before the event."""
    start = line.find('{"event"')
    try:
        return json.loads(line[start:]) if start >= 0 else None
    except ValueError:
        return None
