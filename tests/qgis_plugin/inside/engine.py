"""The set-up dialog, and the search for a Python."""

import importlib.util
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from birdpop import bundle
from birdpop.desktop.setup_dialog import SetupDialog
from birdpop.engine import environment, locate, packages, pythons, uv, venvs
from birdpop.engine.certificates import gather_trust
from birdpop.engine.environment import child_environment
from birdpop.engine.job import Job
from birdpop.engine.process import Runner
from qgis.core import QgsApplication, QgsAuthCertUtils, QgsAuthMethodConfig
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtNetwork import QNetworkProxy, QSslConfiguration


def press_set_up(python="", engine="", wheels="", cancel_at=None):
    """Presses the button, and waits while the event loop goes on turning."""
    dialog = SetupDialog(None)
    dialog.present()
    dialog.python.setFilePath(python)
    dialog.engine.setFilePath(engine)
    dialog.wheels.setFilePath(wheels)
    label, progress = dialog.button.text(), []
    dialog.progress.valueChanged.connect(progress.append)
    dialog.button.click()
    while dialog.button.text() == "Stop the Set-up":
        QgsApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        if cancel_at is not None and dialog.progress.value() >= cancel_at:
            dialog.cancel()
    return {
        "button": label,
        "status": dialog.status.text(),
        "log": dialog.log.toPlainText(),
        "progress": progress,
        "is_open": dialog.isVisible(),
        "environments": [str(folder) for folder in bundle.home().glob("engine-*")],
    }


def press_small_set_up(
    home, wheel, pythons_found=(), qgis_python=None, unusable_qgis_python=False, uv=None, real_pip=False, **boxes
):
    """The same in `home`, for a small `wheel`, on a machine that has only these Pythons and this uv."""
    found = [pythons.Python(path, (path,)) for path in pythons_found]
    with ExitStack() as patches:
        for owner, name, value in (
            (bundle, "home", lambda: Path(home)),
            (bundle, "wheel", lambda: Path(wheel)),
            (packages, "_IMPORTS", "import feather"),
            (pythons, "machine_pythons", lambda runner: found),
            (pythons, "find_program", lambda program, runner: uv),
            *([(pythons, "qgis_python", lambda: _as_qgis(qgis_python))] if qgis_python is not None else []),
            *([(venvs, "_CHECK", "import a_missing_dll")] if unusable_qgis_python else []),
            *([] if real_pip else [(venvs, "_add_pip", _link_pip)]),
        ):
            patches.enter_context(mock.patch.object(owner, name, value))
        return {**press_set_up(**boxes), "problem": locate.engine_problem()}


def _as_qgis(path):
    return pythons.Python("QGIS's Python", (path,)) if path else None


def _link_pip(python, job):
    """QGIS's pip, in place of the seconds that installing one takes."""
    (site,) = job.folder.glob("lib/*/site-packages")
    (site / "pip").symlink_to(Path(importlib.util.find_spec("pip").origin).parent)


def own_python():
    return {"program": pythons.qgis_python().words[0], "prefix": sys.base_prefix, "version": sys.version_info[:2]}


def python_of_layout(prefix, executable):
    """What would be taken for QGIS's Python, if QGIS were installed so."""
    with mock.patch.multiple(sys, base_prefix=prefix, executable=executable):
        python = pythons.qgis_python()
    return python and {"program": python.words[0], "home": python.home, "libraries": python.libraries}


def run_in_environment(folder, program, home, libraries, code):
    """Makes an environment from a Python that is laid out as QGIS's, and runs `code` there as a later tool would."""
    with mock.patch.object(venvs, "_add_pip"):
        venvs.make_environment(pythons.Python("QGIS's Python", (program,), home, tuple(libraries)), _job(folder))
    return Runner(child_environment(), lambda: False).run([*venvs.python_in(Path(folder)), "-c", code]).lines


def make_with_uv(folder):
    """What a machine with no Python of its own goes through. uv may use only those that it can find here."""
    lines = []
    with mock.patch.object(pythons, "find_program", return_value=None):
        uv.make_with_uv(_job(folder, lines.append, UV_PYTHON_DOWNLOADS="never"), must_download=False)
    return {"log": lines, "uv": str(bundle.home() / "uv" / "bin" / "uv")}


def _job(folder, log=print, **variables):
    runner = Runner({**child_environment(), **variables}, lambda: False)
    return Job(Path(folder), Path(folder).parent, runner, gather_trust(runner.environment), lambda *stage: None, log)


def trust_in_qgis(file):
    """As Settings > Options > Authentication > Manage Certificates does."""
    manager = QgsApplication.authManager()
    manager.storeCertAuthorities(QgsAuthCertUtils.certsFromFile(file))
    manager.rebuildCaCertsCache()
    manager.rebuildTrustedCaCertsCache()


def store_login(user, password):
    """The id of a new authentication configuration."""
    manager = QgsApplication.authManager()
    manager.setMasterPassword("for this test", True)
    config = QgsAuthMethodConfig("Basic")
    config.setName("proxy")
    config.setConfigMap({"username": user, "password": password})
    return manager.storeAuthenticationConfig(config)[1].id()


def proxy_with_script(port):
    """The proxy that a child is given where the system's proxy script answers with this port."""
    answer = [QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", port)]
    factory = mock.Mock(systemProxyForQuery=lambda query: answer)
    with mock.patch.multiple(environment, QNetworkProxyFactory=factory, getproxies=dict):
        return child_environment().get("HTTPS_PROXY")


def problem_in(home, wheel):
    with mock.patch.multiple(bundle, home=lambda: Path(home), wheel=lambda: Path(wheel)):
        return locate.engine_problem()


def change_wheel():
    with bundle.wheel().open("ab") as wheel:
        wheel.write(b"\0")


def can_import(module):
    return importlib.util.find_spec(module) is not None


def authorities_for_pip(file):
    """Those of the system, and those that pip is given."""
    given = QgsAuthCertUtils.certsFromFile(gather_trust(child_environment()).for_pip(Path(file), [])["PIP_CERT"])
    return [
        list(map(QgsAuthCertUtils.shaHexForCert, each)) for each in (QSslConfiguration.systemCaCertificates(), given)
    ]
