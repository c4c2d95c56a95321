"""Answers calls in the desktop itself, once its window is up. QGIS runs this with ``--code``."""

from qgis.PyQt.QtCore import QTimer


def start():
    import os
    import sys

    from qgis import utils

    sys.path.insert(0, os.environ["INSIDE"])
    import calls
    import faults

    faults.watch()
    # Started again, so that what it does at the start is watched too.
    utils.unloadPlugin("birdpop")
    utils.loadPlugin("birdpop")
    utils.startPlugin("birdpop")
    utils.iface.mainWindow().setGeometry(0, 0, 1500, 950)
    calls.serve()


QTimer.singleShot(0, start)
