"""Starts QGIS with the plugin, and no window, then answers calls."""

import importlib
import os
import sys
from pathlib import Path

import calls
import faults
from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSettings

profile = Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"], "profiles", "default")
QgsApplication.setOrganizationName("QGIS")
QgsApplication.setApplicationName("QGIS3")
QSettings.setDefaultFormat(QSettings.IniFormat)
QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, str(profile))
application = QgsApplication([], True, str(profile))
application.initQgis()
sys.path += [str(Path(application.pkgDataPath(), "python", "plugins")), str(profile / "python" / "plugins")]
importlib.import_module("processing.core.Processing").Processing.initialize()
faults.watch()
utils.plugins["birdpop"] = importlib.import_module("birdpop").classFactory(None)
utils.plugins["birdpop"].initProcessing()
calls.serve()
