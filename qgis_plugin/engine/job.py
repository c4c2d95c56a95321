"""What the steps of one set-up share."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Sequence

from .causes import DISK_FULL, is_disk_full
from .certificates import Trust
from .process import Ended, EngineError, Runner


class Unsuited(EngineError):
    """One Python will not do, though another may."""


@dataclass(frozen=True)
class Choices:
    """What the user has named under Other ways, or nothing."""

    python: str = ""
    wheels: str = ""


@dataclass(frozen=True)
class Job:
    """The engine is built in `folder`. `scratch` is deleted afterwards."""

    folder: Path
    scratch: Path
    runner: Runner
    trust: Trust
    progress: Callable[[float, str], None]
    log: Callable[[str], None]

    @property
    def proxy(self) -> str:
        return self.runner.environment.get("https_proxy") or self.runner.environment.get("HTTPS_PROXY", "")

    def run(self, command: Sequence[str | Path], runner: Runner | None = None) -> Ended:
        """Run a step and log its lines. A full disk ends the set-up, since no other Python would help."""
        ended = (runner or self.runner).run(command, self.log)
        if not ended.succeeded and is_disk_full(ended.lines):
            raise EngineError(DISK_FULL)
        return ended
