"""The real QGIS in child processes, each with the zip unpacked into a new profile.

It is the system's QGIS, or the one in the conda environment that QGIS_ENVIRONMENT names.
"""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

collect_ignore = ["inside"]

INSIDE = Path(__file__).parent / "inside"
CONDA = os.environ.get("QGIS_ENVIRONMENT")
QGIS_PYTHON = f"{CONDA}/bin/python" if CONDA else os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
PROGRAMS = os.pathsep.join([f"{CONDA}/bin", os.defpath]) if CONDA else os.environ["PATH"]
ENGINE = Path(sys.executable).with_name("birdpop")
LONGEST_CALL_S = 300
SETTINGS = r"""
[PythonPlugins]
birdpop=true
processing=true
[fonts]
downloadMissingFonts=false
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
"""


@pytest.fixture(scope="session")
def plugin_zip(root, tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "birdpop-qgis.zip"
    subprocess.run([sys.executable, root / "scripts" / "build_plugin.py", path], check=True, capture_output=True)
    return path


def activated(environment):
    """The variables with those that conda's QGIS needs to find its Python modules, GDAL and PROJ."""
    script = 'for part in gdal proj4 qgis; do . "$CONDA_PREFIX/etc/conda/activate.d/$part-activate.sh"; done; env -0'
    done = subprocess.run(["bash", "-c", script], env={**environment, "CONDA_PREFIX": CONDA}, stdout=subprocess.PIPE)
    found = dict(entry.split("=", 1) for entry in done.stdout.decode().split("\0") if entry)
    # An empty entry of the path would be this checkout.
    return {**found, "PYTHONPATH": found["PYTHONPATH"].strip(os.pathsep), "PROJ_NETWORK": "OFF"}


@pytest.fixture(scope="session")
def new_profile(plugin_zip, require, tmp_path_factory):
    """Makes a profile in a folder with spaces and accents, and gives the variables that lead QGIS to it."""
    require(shutil.which("qgis", path=PROGRAMS) and Path(QGIS_PYTHON).exists(), "needs QGIS and its Python")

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
        return SimpleNamespace(folder=profile, environment=activated(environment) if CONDA else environment)

    return make


class Session:
    """``session.layers.add(path)`` calls ``add(path)`` of ``inside/layers.py`` in QGIS's Python."""

    def __init__(self, requests, replies, name=""):
        self._requests, self._replies, self._name = requests, replies, name

    def __getattr__(self, name):
        return Session(self._requests, self._replies, f"{self._name}.{name}".lstrip("."))

    def __call__(self, *arguments, **keywords):
        print(json.dumps([self._name, arguments, keywords], default=str), file=self._requests, flush=True)
        assert select.select([self._replies], [], [], LONGEST_CALL_S)[0], f"{self._name} did not return"
        reply = json.loads(self._replies.readline() or '{"traceback": "QGIS crashed"}')
        if "traceback" in reply:
            pytest.fail(reply["traceback"], pytrace=False)
        return reply["value"]


@contextmanager
def session_in(profile, command=(QGIS_PYTHON, INSIDE / "serve.py"), **variables):
    (their_in, our_out), (our_in, their_out) = os.pipe(), os.pipe()
    environment = {**profile.environment, **variables, "PIPES": f"{their_in} {their_out}"}
    with subprocess.Popen(command, env=environment, pass_fds=(their_in, their_out), start_new_session=True) as process:
        os.close(their_in)
        os.close(their_out)
        try:
            with os.fdopen(our_out, "w") as requests, os.fdopen(our_in) as replies:
                yield Session(requests, replies)
        finally:
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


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
    folder = Path(shutil.which("qgis", path=PROGRAMS)).parent
    program = shutil.which("qgis_process.bin", path=folder) or folder / "qgis_process"

    def run(*arguments):
        command = [program, *map(str, arguments)]
        return subprocess.run(command, env=profile.environment, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture(scope="module")
def desktop(new_profile, require):
    """The desktop in a window under Xvfb. With SCREENSHOTS set to a folder, it saves what it shows."""
    require(shutil.which("xvfb-run"), "needs xvfb")
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"]
    qgis = [shutil.which("qgis", path=PROGRAMS), "--nologo", "--noversioncheck", "--code", INSIDE / "desktop.py"]
    with session_in(new_profile(), [*screen, *qgis], QT_QPA_PLATFORM="xcb", INSIDE=str(INSIDE)) as session:
        yield session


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
