"""QGIS's variables and settings."""

import os

from qgis.core import QgsNetworkAccessManager, QgsProject, QgsSettings

AT_START = dict(os.environ)


def reset():
    QgsProject.instance().clear()
    os.environ.clear()
    os.environ.update(AT_START)
    for group in ("birdpop", "proxy"):
        QgsSettings().remove(group)
    set_settings({})


def set_variables(**variables):
    os.environ.update(variables)


def set_settings(settings):
    for key, value in settings.items():
        QgsSettings().setValue(key, value)
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
