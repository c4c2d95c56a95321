"""Runs one tool, and turns the engine's JSON lines into Processing's progress and log."""

from __future__ import annotations

import json
import re
from typing import Any

from qgis.core import QgsProcessingFeedback

from ..wording import as_text
from .process import EngineError, Runner

_LAST_LINES = 15


def run_tool(command: list[str], runner: Runner, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    """The engine's ``result`` event. A refusal is raised in the engine's own words."""
    listener = _Listener(feedback)
    ended = runner.run([*command, "--json"], listener.hear)
    if "error" in listener.last:
        raise EngineError(listener.last["error"]["message"])
    if not (ended.succeeded and "result" in listener.last):
        said = "\n".join(listener.other_lines[-_LAST_LINES:]) or "It gave no reason; memory may have run out."
        raise EngineError(f"The engine stopped unexpectedly.\n{said}")
    for line in listener.other_lines:
        feedback.pushConsoleInfo(as_text(line))
    return listener.last["result"]


class _Listener:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.last: dict[str, dict[str, Any]] = {}
        self.other_lines: list[str] = []
        self._stage = ""

    def hear(self, line: str) -> None:
        event = _event_in(line)
        if event is None:
            self.other_lines += [line] if line else []
            return
        self.last[event["event"]] = event
        if event["event"] == "progress":
            self._progress(event["fraction"], event["message"])
        elif event["event"] == "warning":
            self.feedback.pushWarning(as_text(event["message"]))

    def _progress(self, fraction: float, message: str) -> None:
        """QGIS logs every progress text, so one that only counts on is left to the bar."""
        self.feedback.setProgress(100 * fraction)
        stage = re.sub(r"\d[\d,.]*", "", message)
        if stage != self._stage:
            self._stage = stage
            self.feedback.setProgressText(as_text(message))


def _event_in(line: str) -> dict[str, Any] | None:
    """A library's unfinished line on standard error may stand before the event."""
    start = line.find('{"event"')
    try:
        return json.loads(line[start:]) if start >= 0 else None
    except ValueError:
        return None
