"""Puts words into QGIS's own controls: what a choice means, and what an empty box will do.

Only what is shown changes, so a model or a script still holds ``edr`` or ``1990``. Controls of the plugin's own are no
way to do this: QGIS crashes on one that a factory in Python has made.
"""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingModelChildParameterSource
from qgis.gui import QgsDoubleSpinBox, QgsProcessingModelerParameterWidget, QgsSpinBox
from qgis.PyQt.QtCore import QDate, QTimer
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDialog, QLabel, QLineEdit, QWidget

from ..bundle import Declaration
from ..definitions import Worded
from ..result_files import LAYER_KINDS

_DONE = "birdpop_worded"


def word_controls(window: QWidget) -> Callable[[], None]:
    """Do so from now on, in dialogs, batch processes and the modeler. The answer ends it."""
    known: dict[str, tuple[Declaration, str]] = {}
    soon = QTimer(window, singleShot=True, interval=0)
    soon.timeout.connect(lambda: _word_all(known))

    def note(tip: str, declared: Declaration, label: str) -> None:
        known[tip] = declared, label
        soon.start()

    def end() -> None:
        Worded.listeners.remove(note)
        soon.deleteLater()

    Worded.listeners.append(note)
    return end


def _word_all(known: dict[str, tuple[Declaration, str]]) -> None:
    """A control is known by its tool tip."""
    for dialog in QApplication.topLevelWidgets():
        if isinstance(dialog, QDialog):
            _empty_a_new_step(dialog)
            for control in dialog.findChildren((QComboBox, QgsSpinBox, QgsDoubleSpinBox, QLineEdit, QLabel)):
                if control.toolTip() in known and not control.property(_DONE):
                    control.setProperty(_DONE, True)
                    _word(control, *known[control.toolTip()])


def _empty_a_new_step(dialog: QDialog) -> None:
    """The modeler of QGIS 3.22 fills each required input with some layer. Later ones ask for a model's input."""
    if getattr(dialog, "childId", "") is not None or dialog.property(_DONE):
        return
    dialog.setProperty(_DONE, True)
    for control in dialog.findChildren(QgsProcessingModelerParameterWidget):
        declared = getattr(control.parameterDefinition(), "declared", None)
        if declared and declared["required"] and declared["kind"] in LAYER_KINDS:
            control.setWidgetValue(QgsProcessingModelChildParameterSource.fromModelParameter(""))


def _word(control: QWidget, declared: Declaration, label: str) -> None:
    default = f"Default: {declared['unset']}"
    if isinstance(control, QLabel):
        if declared["needed_unless"]:  # QGIS calls every input "[optional]" that a run can ever do without.
            control.setText(label)
    elif isinstance(control, QComboBox) and declared["kind"] == "choice":
        meanings = dict(zip(declared["choices"], declared["meanings"]))
        for place in range(control.count()):
            control.setItemText(place, meanings.get(control.itemText(place), default))
    elif isinstance(control, QLineEdit) and declared["unset"]:
        control.setPlaceholderText(default)
    elif isinstance(control, (QgsSpinBox, QgsDoubleSpinBox)) and declared["unset"]:
        control.setSpecialValueText(default)
        if "year" in declared["label"].lower():
            _step_to_this_year(control)


def _step_to_this_year(box: QgsSpinBox) -> None:
    """An arrow takes an empty box to 1, which is a long way from any survey."""
    before = [box.value()]

    def follow(year: int) -> None:
        was_empty, before[0] = before[0] == box.minimum(), year
        if was_empty and year in (-1, 1, box.minimum() + 1) and box.cleanText() != box.property("typed"):
            box.setValue(QDate.currentDate().year())

    box.findChild(QLineEdit).textEdited.connect(lambda text: box.setProperty("typed", text))
    box.valueChanged.connect(follow)
