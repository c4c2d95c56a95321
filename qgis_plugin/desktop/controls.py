"""Controls for dialogs and the modeler that say in words what a choice means, and what an empty box will do.

They change what is shown and not what is stored, so a model or a script still holds ``edr`` or ``1990``.
"""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsProcessingContext, QgsProcessingParameterDefinition
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingAlgorithmDialogBase,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QLineEdit, QWidget

from .. import compat, definitions
from ..arguments import as_word, evaluated
from ..bundle import Declaration
from ..wording import parameter_label


def install_controls() -> Callable[[], None]:
    """The answer takes them away again."""
    factory = _Factory()
    QgsGui.processingGuiRegistry().addParameterWidgetFactory(factory)
    definitions.Worded.has_controls = True

    def remove() -> None:
        definitions.Worded.has_controls = False
        QgsGui.processingGuiRegistry().removeParameterWidgetFactory(factory)

    return remove


def unmark_needed_inputs(window: QWidget, tool: Declaration) -> None:
    """QGIS calls every input "[optional]" that a run can ever do without."""
    needed = [parameter_label(one, tool) for one in tool["parameters"] if one["needed_unless"]]
    for dialog in window.findChildren(QgsProcessingAlgorithmDialogBase):
        for label in dialog.findChildren(QLabel):
            for words in filter(label.text().startswith, needed):
                label.setText(words)


class _Factory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return definitions.WORDED

    def createWidgetWrapper(self, parameter: QgsProcessingParameterDefinition, kind: Any) -> _Control:
        return (_Choices if parameter.metadata()[definitions.WORDED]["choices"] else _Box)(parameter, kind)

    def compatibleParameterTypes(self) -> list[str]:
        return ["string", "number", "distance", "enum", "field"]

    def compatibleOutputTypes(self) -> list[str]:
        return ["outputString", "outputNumber"]


class _Control(QgsAbstractProcessingParameterWidgetWrapper):
    def __init__(self, parameter: QgsProcessingParameterDefinition, kind: Any) -> None:
        super().__init__(parameter, kind)
        self.words = parameter.metadata()[definitions.WORDED]

    def changed(self, *_: object) -> None:
        self.widgetValueHasChanged.emit(self)


class _Choices(_Control):
    def createWidget(self) -> QComboBox:
        self._box = box = QComboBox(toolTip=self.parameterDefinition().toolTip(), minimumContentsLength=20)
        box.setSizeAdjustPolicy(compat.FIT_MINIMUM_CONTENTS)
        if self.words["empty"]:
            box.addItem(self.words["empty"], "")
        for choice, meaning in zip(self.words["choices"], self.words["meanings"]):
            box.addItem(meaning, choice)
        box.currentIndexChanged.connect(self.changed)
        return box

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        """A word that is no choice is shown as it is, for the engine to refuse."""
        given = evaluated(value, context)
        word = "" if given is None else as_word(given)
        if word and self._box.findData(word) < 0:
            self._box.addItem(word, word)
        self._box.setCurrentIndex(max(self._box.findData(word or self.words["default"]), 0))

    def widgetValue(self) -> str | None:
        return self._box.currentData() or None


class _Box(_Control):
    def createWidget(self) -> QLineEdit:
        self._box = QLineEdit(placeholderText=self.words["empty"], toolTip=self.parameterDefinition().toolTip())
        self._box.setClearButtonEnabled(True)
        self._box.textChanged.connect(self.changed)
        return self._box

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        given = evaluated(value, context)
        parts = [] if given is None else given if isinstance(given, list) else [given]
        self._box.setText(",".join(map(as_word, parts)))

    def widgetValue(self) -> float | str | None:
        """A number may have a point or the user's own decimal mark. Anything else is passed on to be refused."""
        text = self._box.text()
        if not self.words["is_number"]:
            return text or None
        try:
            number = float(text.replace(QLocale().decimalPoint(), "."))
        except ValueError:
            return text.strip() or None
        return int(number) if number.is_integer() else number
