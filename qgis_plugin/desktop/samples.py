"""The sample project, and the jobs that it carries as models."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingAlgorithm

from .. import bundle


def sample_project() -> Path:
    """The user works on a copy in the profile, and keeps any changes to it. Other samples get another folder."""
    folder = bundle.home() / f"samples-{bundle.sample_mark()}"
    folder.mkdir(parents=True, exist_ok=True)
    for file in (bundle.FOLDER / "sample_layers").iterdir():
        if not (folder / file.name).exists():
            shutil.copyfile(file, folder / file.name)
    return folder / "birdpop.qgz"


def sample_jobs() -> list[QgsProcessingAlgorithm]:
    """The models of the open project, if Processing is turned on."""
    provider = QgsApplication.processingRegistry().providerById("project")
    return sorted(provider.algorithms() if provider else [], key=lambda model: model.displayName())
