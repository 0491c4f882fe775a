"""A surface in 3-D, drawn with QPainter because remote desktops often have no OpenGL."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from gui.theme import MUTED, Role
from gui.widgets.basics import configured
from gui.widgets.heat_map import COLOURS, Relief
from gui.widgets.plot import nice_step, offer_pictures, tick_texts

_MOST_LINES = 26
_HEIGHT = 0.7
_TURNS = {Qt.Key.Key_Left: (-10, 0), Qt.Key.Key_Right: (10, 0), Qt.Key.Key_Up: (0, -10), Qt.Key.Key_Down: (0, 10)}


class ReliefView(QWidget):
    """The surface fills a box of ±½ across and `_HEIGHT` tall, seen without perspective."""

    def __init__(self) -> None:
        super().__init__()
        configured(self, toolTip="Drag, or use the arrow keys, to turn it.")
        self.relief: Relief | None = None
        self.azimuth, self.elevation = 205.0, 24.0
        self._dragged_from = QPointF()
        self.setMinimumSize(280, 215)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        offer_pictures(self)

    def show_relief(self, relief: Relief) -> None:
        self.relief = relief
        self.setAccessibleName(f"{relief.title}, in 3-D")
        self.update()

    def turn(self, sideways: float, upward: float) -> None:
        self.azimuth = (self.azimuth + sideways) % 360
        self.elevation = min(max(self.elevation + upward, 5.0), 75.0)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._dragged_from = event.position() - self._dragged_from, event.position()
        self.turn(moved.x() / 2, moved.y() / 2)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if turn := _TURNS.get(Qt.Key(event.key())):
            self.turn(*turn)
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        self.draw_on(painter)
        painter.end()

    def _project(self, points: np.ndarray) -> np.ndarray:
        """From (..., 3) in the box to screen x, screen y and depth."""
        turn, tilt = math.radians(self.azimuth), math.radians(self.elevation)
        x, y, z = np.moveaxis(points, -1, 0)
        right, away = x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn)
        up = (z - _HEIGHT / 2) * math.cos(tilt) + away * math.sin(tilt)
        tall = _HEIGHT * math.cos(tilt) + math.sqrt(2) * math.sin(tilt)
        scale = min((self.width() - 130) / math.sqrt(2), (self.height() - 80) / tall)
        return np.stack([self.width() / 2 + 20 + scale * right, self.height() / 2 - 8 - scale * up, away], axis=-1)

    def _point(self, *position: float) -> QPointF:
        return QPointF(*self._project(np.array(position))[:2])

    def draw_on(self, painter: QPainter) -> None:
        if (relief := self.relief) is None:
            return
        painter.setFont(self.font())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_axes(painter, relief)
        # Stock of 0 has no price, so keep the line next to it, where prices are steepest.
        rows, columns = (
            np.union1d(np.linspace(0, len(each) - 1, _MOST_LINES).round().astype(int), min(1, len(each) - 1))
            for each in (relief.x, relief.y)
        )
        (low, high), (_, brightest) = relief.span(), relief.span(0.02)
        z = relief.z[np.ix_(rows, columns)]
        floor = np.meshgrid(rows / max(rows[-1], 1) - 0.5, columns / max(columns[-1], 1) - 0.5, indexing="ij")
        screen = self._project(np.stack([*floor, _HEIGHT * (z - low) / (high - low)], axis=-1))
        quads = np.stack([screen[:-1, :-1], screen[1:, :-1], screen[1:, 1:], screen[:-1, 1:]], axis=2).reshape(-1, 4, 3)
        shade = ((z[:-1, :-1] + z[1:, 1:]).ravel() / 2 - low) / (brightest - low)
        whole = np.flatnonzero(np.isfinite(quads).all(axis=(1, 2)))
        order = whole[np.argsort(-quads[whole, :, 2].sum(axis=1))]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(QColor(0, 0, 0, 60), 0))
        for corners, colour in zip(quads[order, :, :2].tolist(), COLOURS.map(shade[order]).tolist(), strict=True):
            painter.setBrush(QColor(*colour))
            painter.drawConvexPolygon([QPointF(*corner) for corner in corners])

    def _draw_axes(self, painter: QPainter, relief: Relief) -> None:
        corners = np.array([[-0.5, -0.5, 0], [0.5, -0.5, 0], [0.5, 0.5, 0], [-0.5, 0.5, 0]])
        seen = self._project(corners)
        near, left = corners[seen[:, 2].argmin()], corners[seen[:, 0].argmin()]
        frame, ink = self.palette().color(Role.Mid), self.palette().color(MUTED)

        def write(at: QPointF, text: str, align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignCenter) -> None:
            width = self.fontMetrics().horizontalAdvance(text) + 4
            x = at.x() - (width + 4 if align & Qt.AlignmentFlag.AlignRight else width / 2)
            painter.setPen(ink)
            painter.drawText(QRectF(min(max(x, 2), self.width() - width - 2), at.y() - 10, width, 20), align, text)

        def ticks(low: float, high: float, whole: bool) -> list[tuple[float, str]]:
            step = nice_step((high - low) / (3.5 if whole else 6), whole)
            values = (step * np.arange(math.ceil(low / step), high / step + 1e-9)).tolist()
            return list(
                zip(((value - low) / (high - low) for value in values), tick_texts(values, step, "number"), strict=True)
            )

        painter.setPen(frame)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawPolygon([QPointF(x, y) for x, y, _ in seen])
        for axis, (levels, title) in enumerate(((relief.x, relief.x_title), (relief.y, relief.y_title))):

            def beside(along: float, out: float, axis: int = axis) -> QPointF:
                return (
                    self._point(*(along, near[1] * out, 0.0)) if axis == 0 else self._point(near[0] * out, along, 0.0)
                )

            for share, text in ticks(levels[0], max(levels[-1], levels[0] + 1), True):
                painter.setPen(frame)
                painter.drawLine(beside(share - 0.5, -1), beside(share - 0.5, 1.04))
                write(beside(share - 0.5, 1.18) + QPointF(0, 5), text)
            write(beside(0, 1.6) + QPointF(0, 20), title)
        for share, text in ticks(*relief.span(), False):
            walls = [self._point(x, y, share * _HEIGHT) for x, y in (left[:2], -near[:2], -left[:2])]
            painter.setPen(frame)
            painter.drawPolyline(walls)
            write(walls[0], text, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        write(self._point(left[0], left[1], _HEIGHT) - QPointF(16, 26), relief.z_title)
