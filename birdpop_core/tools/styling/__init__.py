"""The style of each layer that a tool writes, as the ``.qml`` file that QGIS reads beside it."""
