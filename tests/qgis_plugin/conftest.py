"""The real QGIS in child processes, each with the zip unpacked into a new profile."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

collect_ignore = ["inside"]

INSIDE = Path(__file__).parent / "inside"
QGIS_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
ENGINE = Path(sys.executable).with_name("birdpop")
SETTINGS = r"""
[PythonPlugins]
birdpop=true
processing=true
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
"""


@pytest.fixture(scope="session")
def plugin_zip(root, tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "birdpop-qgis.zip"
    subprocess.run([sys.executable, root / "scripts" / "build_plugin.py", path], check=True, capture_output=True)
    return path


@pytest.fixture(scope="session")
def new_profile(plugin_zip, require, tmp_path_factory):
    """Makes a profile in a folder with spaces and accents, and gives the variables that lead QGIS to it."""
    require(shutil.which("qgis") and Path(QGIS_PYTHON).exists(), "needs QGIS and its Python")

    def make(engine=ENGINE):
        home = tmp_path_factory.mktemp("home") / "Zoë O'Brien"
        profile = home / "profiles" / "default"
        with zipfile.ZipFile(plugin_zip) as archive:
            archive.extractall(profile / "python" / "plugins")
        (profile / "QGIS").mkdir()
        (profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        environment.update(
            QGIS_CUSTOM_CONFIG_PATH=str(home),
            QT_QPA_PLATFORM="offscreen",
            BIRDPOP_ENGINE=str(engine),
            LC_ALL="C.UTF-8",
            PATH=os.defpath,
            PYTHONDONTWRITEBYTECODE="1",
        )
        return SimpleNamespace(folder=profile, environment=environment)

    return make


class Session:
    """``session.layers.add(path)`` calls ``add(path)`` of ``inside/layers.py`` in QGIS's Python."""

    def __init__(self, process, name=""):
        self._process, self._name = process, name

    def __getattr__(self, name):
        return Session(self._process, f"{self._name}.{name}".lstrip("."))

    def __call__(self, *arguments, **keywords):
        print(json.dumps([self._name, arguments, keywords], default=str), file=self._process.stdin, flush=True)
        reply = json.loads(self._process.stdout.readline() or '{"traceback": "QGIS crashed"}')
        if "traceback" in reply:
            pytest.fail(reply["traceback"], pytrace=False)
        return reply["value"]


@contextmanager
def session_in(profile):
    command = [QGIS_PYTHON, INSIDE / "serve.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=profile.environment, **pipes) as process:
        try:
            yield Session(process)
        finally:
            process.kill()


@pytest.fixture(scope="session")
def running_qgis(new_profile):
    with session_in(new_profile()) as session:
        yield session


@pytest.fixture
def qgis(running_qgis):
    """QGIS with an empty project, running the engine of these tests."""
    yield running_qgis
    running_qgis.state.reset()


@pytest.fixture
def qgis_without_engine(new_profile):
    with session_in(new_profile(engine="")) as session:
        yield session


@pytest.fixture
def qgis_process(new_profile):
    profile = new_profile()
    # Debian's wrapper script is of no use without GRASS, and some releases of it add an unknown option.
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")

    def run(*arguments):
        command = [program, *map(str, arguments)]
        return subprocess.run(command, env=profile.environment, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture
def run_desktop(new_profile, require, tmp_path):
    """Starts the desktop under Xvfb with ``inside/desktop.py``, and gives what that saw."""
    require(shutil.which("xvfb-run"), "needs xvfb")

    def run():
        report = tmp_path / "report.json"
        environment = {**new_profile().environment, "QT_QPA_PLATFORM": "xcb", "DESKTOP_REPORT": str(report)}
        options = ["--nologo", "--noversioncheck", "--code", INSIDE / "desktop.py"]
        command = ["xvfb-run", "--auto-servernum", "timeout", "600", "qgis", *options]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert report.exists(), done.stderr
        return json.loads(report.read_text())

    return run


@pytest.fixture
def scripted_engine(qgis, tmp_path):
    """Puts a few lines of Python in the engine's place, for what the real one cannot be made to do."""
    from birdpop_core import __version__

    def use(body, version=__version__):
        path = tmp_path / "scripted-birdpop"
        path.write_text(
            f"#!{sys.executable}\nimport json, os, signal, sys, time\n"
            f"if '--version' in sys.argv:\n    sys.exit(print('birdpop {version}'))\n"
            "def emit(event, **fields):\n    print(json.dumps({'event': event, **fields}), flush=True)\n"
            f"{body}\n"
        )
        path.chmod(0o755)
        qgis.state.set_variables(BIRDPOP_ENGINE=path)

    return use
