"""The last resort: uv makes the environment, and downloads a Python if it must."""

from __future__ import annotations

import os
import shutil

from .. import bundle
from . import pips, pythons
from .causes import SEE_DETAILS, network_cause
from .job import Job
from .process import EngineError, Runner
from .venvs import check_environment

_REQUEST = ">=3.11,<3.14"
# A folder of wheels holds no Python, and so is no way out here.
_OWN_PYTHON = "install a Python yourself"


def make_with_uv(job: Job, must_download: bool) -> None:
    """Without `must_download`, uv may use a Python that it finds."""
    job.progress(0.05, "Fetching a Python with uv")
    python = pythons.qgis_python()
    settings = pips.read_settings(python.command(), python.runner(job.runner)) if python else None
    uv = pythons.find_program("uv", job.runner) or _fetch_uv(python, settings, job)
    shutil.rmtree(job.folder, ignore_errors=True)
    only_managed = ["--python-preference", "only-managed"] if must_download else []
    command = [uv, "venv", "--no-project", "--seed", "--python", _REQUEST, *only_managed, str(job.folder)]
    ended = job.run(command, _runner(settings or pips.PipSettings([], [], ""), job))
    if not ended.succeeded:
        raise EngineError(_cause(ended.lines, ended.last_words, job))
    check_environment("uv's Python", job)


def _runner(settings: pips.PipSettings, job: Job) -> Runner:
    variables = job.trust.for_uv(job.scratch / "uv.pem", settings.public, settings.configured)
    if settings.index and not {"UV_INDEX_URL", "UV_DEFAULT_INDEX"} & set(job.runner.environment):
        variables["UV_INDEX_URL"] = settings.index
    own = {"UV_PYTHON_INSTALL_DIR": str(bundle.home() / "python"), "NO_COLOR": "1"}
    return job.runner.without("SSL_CERT_FILE").adding({**variables, **own})


def _cause(lines: list[str], last_words: str, job: Job) -> str:
    if any("seed packages" in line for line in lines):
        return f"uv could not fetch pip. {network_cause(lines, job.proxy, job.trust.unread) or SEE_DETAILS}"
    cause = network_cause(
        lines, job.proxy, job.trust.unread, "the server of uv's Pythons (GitHub or a mirror)", _OWN_PYTHON
    )
    return f"The download of a Python was blocked. {cause}" if cause else f"uv could not get a Python ({last_words})."


def _fetch_uv(python: pythons.Python | None, settings: pips.PipSettings | None, job: Job) -> str:
    """QGIS's pip puts uv in the plugin's folder of the profile, where QGIS's Python never looks."""
    target = bundle.home() / "uv"
    cause = "QGIS's Python has no pip to fetch it with."
    if python and settings:
        runner = pips.online(python.runner(job.runner), settings, job)
        ended = job.run(python.command(*pips.INSTALL, "--upgrade", "--target", target, "uv"), runner)
        if "No module named pip" not in ended.last_words:
            cause = network_cause(ended.lines, job.proxy, job.trust.unread, other_way=_OWN_PYTHON) or SEE_DETAILS
    uv = shutil.which("uv", path=os.pathsep.join(str(target / scripts) for scripts in ("bin", "Scripts")))
    if uv is None:
        raise EngineError(f"uv, which downloads a Python, could not be fetched. {cause}")
    return uv
