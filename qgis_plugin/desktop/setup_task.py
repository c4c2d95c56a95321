"""The engine's set-up as a background task of QGIS."""

from __future__ import annotations

from qgis.core import QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from ..engine.build import build_engine
from ..engine.certificates import gather_trust
from ..engine.environment import child_environment
from ..engine.job import Choices
from ..engine.locate import check_version, engine_command, named_engine
from ..engine.process import EngineError, Runner, Stopped


class SetupTask(QgsTask):
    """Builds the engine, or checks the one that the user has named. If that fails, `problem` says why."""

    stage_changed = pyqtSignal(str)
    printed = pyqtSignal(str)

    def __init__(self, choices: Choices) -> None:
        super().__init__("Setting up the birdpop engine")
        self.problem = "The set-up was cancelled."
        self._choices = choices
        self._runner = Runner(child_environment(), self.isCanceled)
        self._trust = gather_trust(self._runner.environment)

    def run(self) -> bool:
        try:
            if named_engine():
                check_version(engine_command(), self._runner)
            else:
                build_engine(self._choices, self._runner, self._trust, self._progress, self.printed.emit)
        except Stopped:
            return False
        except EngineError as error:
            self.problem = str(error)
            return False
        self.problem = ""
        return True

    def _progress(self, fraction: float, stage: str) -> None:
        """The bar waits while a second Python repeats the steps of the first."""
        self.setProgress(max(self.progress(), 100 * fraction))
        self.stage_changed.emit(stage)
