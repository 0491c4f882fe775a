"""Draws resources/icon.png: one product fading out as another fades in."""

import sys
from pathlib import Path

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen


def draw(size: int = 256) -> QImage:
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(Qt.GlobalColor.transparent)
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.scale(size / 100, size / 100)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor("#17293D"))
    painter.drawRoundedRect(QRectF(3, 3, 94, 94), 20, 20)
    for colour, start, end in (("#F07F2A", 28, 72), ("#56B4E9", 72, 28)):
        curve = QPainterPath()
        curve.moveTo(18, start)
        curve.cubicTo(52, start, 48, end, 82, end)
        painter.strokePath(curve, QPen(QColor(colour), 11, c=Qt.PenCapStyle.RoundCap))
    painter.end()
    return image


if __name__ == "__main__":
    sys.exit(not draw().save(str(Path(__file__).parents[1] / "resources" / "icon.png")))
