"""Shows one answer of the engine. Every word is set as plain text, since names are the user's."""

from __future__ import annotations

import re
from typing import Any, Sequence

from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from ... import compat
from .chart import Chart

_SMALL = "font-size: 8pt"


class AnswerView(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True, frameShape=compat.NO_FRAME)

    def present(
        self,
        title: str,
        facts: Sequence[Sequence[str]] = (),
        charts: Sequence[dict[str, Any]] = (),
        cautions: Sequence[str] = (),
    ) -> None:
        page, form = QWidget(), QFormLayout()
        column = QVBoxLayout(page)
        column.setContentsMargins(0, 4, 4, 0)
        form.setVerticalSpacing(2)
        form.setRowWrapPolicy(compat.WRAP_LONG_ROWS)
        for name, value in facts:
            form.addRow(_text(name, "font-weight: bold", wraps=False), _text(_kept_together(value)))
        column.addWidget(_text(title, "font-weight: bold; font-size: 13pt"))
        for sentence in cautions:
            column.addWidget(_text(sentence, "color: #202020; background: #fdf1d6; padding: 4px"))
        column.addLayout(form)
        for series in charts:
            for widget in (_text(series["title"], "margin-top: 4px"), Chart(series), _text(series["key"], _SMALL)):
                column.addWidget(widget)
        column.addStretch()
        self.setWidget(page)


def _kept_together(value: str) -> str:
    """A line may break before an interval, and not within it."""
    return re.sub(r"\([^()]* to [^()]*\)", lambda found: found[0].replace(" ", "\N{NO-BREAK SPACE}"), value)


def _text(words: str, look: str = "", *, wraps: bool = True) -> QLabel:
    label = QLabel(textFormat=compat.PLAIN_TEXT, wordWrap=wraps, styleSheet=look)
    label.setTextInteractionFlags(compat.SELECTABLE)
    label.setText(words)
    return label
