"""Starts QGIS with the plugin, then answers one JSON call a line. The modules beside this one run in QGIS's Python."""

import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSettings

replies = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)

profile = Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"], "profiles", "default")
QgsApplication.setOrganizationName("QGIS")
QgsApplication.setApplicationName("QGIS3")
QSettings.setDefaultFormat(QSettings.IniFormat)
QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, str(profile))
application = QgsApplication([], True, str(profile))
application.initQgis()
sys.path += [str(Path(application.pkgDataPath(), "python", "plugins")), str(profile / "python" / "plugins")]
importlib.import_module("processing.core.Processing").Processing.initialize()
utils.plugins["birdpop"] = importlib.import_module("birdpop").classFactory(None)
utils.plugins["birdpop"].initProcessing()
importlib.import_module("state")

for line in sys.stdin:
    name, arguments, keywords = json.loads(line)
    module, _, function = name.partition(".")
    try:
        reply = json.dumps({"value": getattr(importlib.import_module(module), function)(*arguments, **keywords)})
    except Exception:
        reply = json.dumps({"traceback": traceback.format_exc()})
    print(reply, file=replies, flush=True)
