"""Runs a child process, without a shell or a console window, and passes on its lines as they come."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, Sequence

from qgis.PyQt.QtCore import QProcess, QProcessEnvironment

from .. import compat
from .environment import without_secrets
from .libraries import libraries_of, with_libraries

_POLL_MS = 100
_GRACE_MS = 8000


class EngineError(Exception):
    """The engine cannot be built, found or run. The message is for the user."""


class Stopped(Exception):
    """The user cancelled, and the child has ended."""


@dataclass(frozen=True)
class Ended:
    """Whether a child succeeded, and all that it printed."""

    succeeded: bool
    lines: list[str]

    @property
    def last_words(self) -> str:
        return next((line.strip() for line in reversed(self.lines) if line.strip()), "it printed nothing")


@dataclass(frozen=True)
class Runner:
    """Runs commands in one `environment`, on the calling thread, until they end or `cancelled` is true."""

    environment: dict[str, str]
    cancelled: Callable[[], bool]

    def run(self, command: Sequence[str | Path], on_line: Callable[[str], None] = lambda line: None) -> Ended:
        program, *arguments = map(str, command)
        process = prepared_process(program, self.environment)
        process.setStandardInputFile(QProcess.nullDevice())
        process.start(program, arguments)
        if not process.waitForStarted():
            return Ended(False, [f"{command[0]} could not be started: {process.errorString()}"])
        lines = []
        try:
            running = True
            while running:
                if self.cancelled():
                    raise Stopped
                process.waitForFinished(_POLL_MS)
                running = process.state() != compat.NOT_RUNNING
                while process.canReadLine() or (not running and process.bytesAvailable()):
                    line = bytes(process.readLine()).decode("utf-8", "replace").rstrip()
                    lines.append(without_secrets(line, self.environment))
                    on_line(lines[-1])
        finally:
            _end(process)
        return Ended(process.exitStatus() == compat.NORMAL_EXIT and process.exitCode() == 0, lines)

    def adding(self, variables: dict[str, str]) -> Runner:
        return replace(self, environment={**self.environment, **variables})

    def without(self, *prefixes: str) -> Runner:
        """A runner that has no variable whose name starts so."""
        kept = {name: value for name, value in self.environment.items() if not name.upper().startswith(prefixes)}
        return replace(self, environment=kept)


def prepared_process(program: str, environment: dict[str, str]) -> QProcess:
    """A process that is ready to start `program`, with the libraries that it needs and one channel for all output."""
    variables = QProcessEnvironment()
    for name, value in with_libraries(environment, libraries_of(program)).items():
        variables.insert(name, value)
    process = QProcess()
    process.setProcessEnvironment(variables)
    process.setProcessChannelMode(compat.MERGED_CHANNELS)
    return process


def _end(process: QProcess) -> None:
    """Ask the child to tidy up and stop, then insist. Windows cannot ask, and must be told of the child's children."""
    if process.state() == compat.NOT_RUNNING:
        return
    if os.name == "nt":
        taskkill = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe")
        QProcess.execute(str(taskkill), ["/PID", str(process.processId()), "/T", "/F"])
    else:
        process.terminate()
    if not process.waitForFinished(_GRACE_MS):
        process.kill()
        process.waitForFinished(_GRACE_MS)
