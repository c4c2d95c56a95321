"""A trajectory with its interval and the counts. It is painted here: QGIS may have no plotting library."""

from __future__ import annotations

import math
from itertools import groupby
from typing import Any, Callable

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ... import compat

_BLUE, _BAND, _GRID, _INK = QColor("#0072b2"), QColor(0, 114, 178, 55), QColor("#e4e4e4"), QColor("#404040")
_PARTS = ("values", "lower", "upper", "counts")
#: A band that reaches further than this many times the line and the dots is cut off, or they would look flat.
_TALLEST_BAND = 3


class Chart(QWidget):
    """`series` has years, and any of values, lower, upper and counts, with None for a year without one."""

    def __init__(self, series: dict[str, Any]) -> None:
        super().__init__()
        self.series = series
        self.setMinimumHeight(175 if series["values"] else 115)
        self.setMouseTracking(True)

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(compat.ANTIALIASING)
        painter.fillRect(self.rect(), QColor("white"))
        frame, ticks = self._frame(), self._ticks()
        place = self._placer(frame, ticks[-1])
        self._axes(painter, frame, ticks, place)
        painter.setClipRect(frame.adjusted(-4, -4, 4, 4))
        painter.setPen(compat.NO_PEN)
        painter.setBrush(_BAND)
        for run in self._runs("lower", "upper"):
            edges = [(year, low) for year, low, _ in run] + [(year, high) for year, _, high in reversed(run)]
            painter.drawPolygon(QPolygonF([place(*corner) for corner in edges]))
        painter.setPen(QPen(_BLUE, 2))
        for run in self._runs("values"):
            painter.drawPolyline(QPolygonF([place(*point) for point in run * (2 if len(run) == 1 else 1)]))
        painter.setPen(compat.NO_PEN)
        painter.setBrush(_INK)
        for year, count in (point for run in self._runs("counts") for point in run):
            painter.drawEllipse(place(year, count), 2.2, 2.2)

    def mouseMoveEvent(self, event: Any) -> None:
        """The tool tip gives the numbers of the year under the pointer."""
        place, years = self._placer(self._frame(), 1), self.series["years"]
        at = min(range(len(years)), key=lambda one: abs(place(years[one], 0).x() - event.pos().x()))
        known = {part: self.series[part][at] for part in _PARTS if self.series[part]}
        words = {"values": "estimate", "counts": "counted"}
        numbers = [f"{words.get(part, part)} {_short(value)}" for part, value in known.items() if value is not None]
        self.setToolTip(f"{years[at]:g}: {', '.join(numbers) or 'nothing'}")

    def _runs(self, *parts: str) -> list[list[tuple[float, ...]]]:
        """The unbroken stretches of years that have all these parts."""
        rows = zip(self.series["years"], *(self.series[part] for part in parts))
        return [list(run) for is_known, run in groupby(rows, lambda row: None not in row) if is_known]

    def _ticks(self) -> list[float]:
        most = {part: max(filter(None, self.series[part]), default=0) for part in _PARTS}
        top = max(most["values"], most["counts"]) or most["upper"] or 1
        top = max(top, min(most["upper"], _TALLEST_BAND * top))
        step = _round_step(top / 4)
        return [step * count for count in range(math.ceil(top / step) + 1)]

    def _frame(self) -> QRectF:
        metrics = self.fontMetrics()
        left = max(metrics.horizontalAdvance(_short(tick)) for tick in self._ticks()) + 10
        return QRectF(self.rect()).adjusted(left, metrics.height() / 2 + 2, -18, -metrics.height() - 6)

    def _placer(self, frame: QRectF, top: float) -> Callable[[float, float], QPointF]:
        first, last = self.series["years"][0], self.series["years"][-1]
        return lambda year, value: QPointF(
            frame.left() + frame.width() * (year - first) / max(last - first, 1),
            frame.bottom() - frame.height() * min(value / top, 2),
        )

    def _axes(
        self, painter: QPainter, frame: QRectF, ticks: list[float], place: Callable[[float, float], QPointF]
    ) -> None:
        metrics, (first, last) = self.fontMetrics(), (self.series["years"][end] for end in (0, -1))
        for tick in ticks:
            height = place(first, tick).y()
            painter.setPen(_GRID if tick else _INK)
            painter.drawLine(QPointF(frame.left(), height), QPointF(frame.right(), height))
            painter.setPen(_INK)
            start = frame.left() - 6 - metrics.horizontalAdvance(_short(tick))
            painter.drawText(QPointF(start, height + metrics.ascent() / 2 - 1), _short(tick))
        room = max(frame.width() / (1.6 * metrics.horizontalAdvance("2000")), 1)
        step = int(_round_step(max((last - first) / room, 1)))
        for year in range(math.ceil(first / step) * step, math.floor(last) + 1, step):
            foot = place(year, 0)
            painter.drawLine(foot, foot + QPointF(0, 3))
            painter.drawText(foot + QPointF(-metrics.horizontalAdvance(str(year)) / 2, metrics.height()), str(year))


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))


def _short(value: float) -> str:
    """Three figures as the panel's other numbers have them, with millions and billions as words."""
    size, word = next(
        (size, word) for size, word in ((1e9, " billion"), (1e6, " million"), (1, "")) if value >= size or size == 1
    )
    rounded = float(f"{value / size:.3g}")
    return f"{rounded:,.10f}".rstrip("0").rstrip(".") + word
