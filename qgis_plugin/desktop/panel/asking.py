"""Puts questions to the engine without blocking the window. The engine stays running, and keeps the draws in memory."""

from __future__ import annotations

import json
from typing import Any, Callable, Dict

from qgis.PyQt.QtCore import QObject, QProcess

from ... import bundle
from ...engine.environment import child_environment, without_secrets
from ...engine.locate import engine_command
from ...engine.process import EngineError, prepared_process
from ...events import event_in

Message = Dict[str, Any]
Listener = Callable[[Message], None]
_GRACE_MS = 2000


class Asker(QObject):
    """Answers come in the order of the questions. A failure is an answer with an ``error``."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._process: QProcess | None = None
        self._listeners: list[Listener] = []
        self._said = ""

    @property
    def is_busy(self) -> bool:
        return bool(self._listeners)

    def ask(self, question: Message, listener: Listener) -> None:
        try:
            process = self._process or self._start()
        except EngineError as error:
            listener({"error": str(error)})
            return
        self._listeners.append(listener)
        process.write(json.dumps({**question, "version": bundle.version()}).encode() + b"\n")

    def stop(self) -> None:
        """Free the engine's memory. Questions that wait get no answer."""
        process, self._process, self._listeners = self._process, None, []
        if process is not None:
            process.blockSignals(True)
            process.closeWriteChannel()
            if not process.waitForFinished(_GRACE_MS):
                process.kill()
                process.waitForFinished(_GRACE_MS)
            process.deleteLater()

    def _start(self) -> QProcess:
        command = engine_command()
        process = prepared_process(command[0], child_environment())
        process.setParent(self)
        process.start(command[0], [*command[1:], "--answer"])
        if not process.waitForStarted():
            raise EngineError(f"{command[0]} could not be started: {process.errorString()}")
        process.readyRead.connect(self._read)
        process.finished.connect(self._ended)
        self._process, self._said = process, ""
        return process

    def _read(self) -> None:
        while self._process is not None and self._process.canReadLine():
            line = bytes(self._process.readLine()).decode("utf-8", "replace").strip()
            answer = event_in(line)
            if answer is None:
                self._said = line or self._said
            elif self._listeners:
                self._listeners.pop(0)(answer)

    def _ended(self, *_: object) -> None:
        self._read()
        waiting, said = self._listeners, without_secrets(self._said, child_environment())
        self.stop()
        for listener in waiting:
            listener({"error": f"The engine stopped unexpectedly. {said or 'Memory may have run out.'}"})
