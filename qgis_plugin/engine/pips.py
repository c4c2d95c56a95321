"""Runs one Python's pip, with the network or with a folder of wheels alone."""

from __future__ import annotations

import ast
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from .job import Job
from .process import Runner

# Modules are compiled when first used: most never are.
INSTALL = (
    *("-m", "pip", "install", "--only-binary=:all:", "--no-compile", "--no-input", "--progress-bar=off"),
    *("--retries=2", "--disable-pip-version-check"),
)


@dataclass(frozen=True)
class PipSettings:
    """pip's own files of public certificates, and the certificate files and index that its configuration names."""

    public: list[str]
    configured: list[str]
    index: str


def read_settings(python: Sequence[str | Path], runner: Runner) -> PipSettings:
    """They may hold a login, so they are not logged."""
    public = runner.run([*python, "-m", "pip._vendor.certifi"])
    lines = runner.without("PIP_CERT").run([*python, "-m", "pip", "config", "list"]).lines
    matches = (re.fullmatch(r"(?:global|install)\.(cert|index-url)=('.*'|\".*\")", line) for line in lines)
    values = {match[1]: ast.literal_eval(match[2]) for match in matches if match}
    # The runner has blanked out any login, without which the address is of no use.
    index = "" if "***" in values.get("index-url", "") else values.get("index-url", "")
    return PipSettings(
        public.lines[-1:] if public.succeeded else [],
        [values["cert"]] if "cert" in values else [],
        runner.environment.get("PIP_INDEX_URL") or index,
    )


def online(runner: Runner, settings: PipSettings, job: Job) -> Runner:
    trusted = job.trust.for_pip(job.scratch / "pip.pem", [*settings.public, *settings.configured])
    return runner.adding({**trusted, "PIP_USER": "0", "PIP_REQUIRE_VIRTUALENV": "0"})


def offline(runner: Runner) -> Runner:
    """``--no-index`` would still follow the links that pip's variables or configuration name."""
    return runner.without("PIP_").adding({"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1"})
