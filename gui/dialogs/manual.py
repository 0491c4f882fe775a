"""The manual, offline."""

from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

import resources
from gui.widgets.basics import across, button, configured, down

_PICTURE_WIDTH = 860


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        file = resources.MANUAL / QUrl(name).path().lstrip("/")
        if file.suffix == ".png":
            image = QImage(str(resources.MANUAL / "images" / file.name))
            image = image.scaledToWidth(min(image.width(), _PICTURE_WIDTH), Qt.TransformationMode.SmoothTransformation)
            return image
        return super().loadResource(kind, name)


class ManualDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Crossfade manual")
        self.browser = configured(_Browser(), accessibleName="Manual")
        self.browser.document().setDocumentMargin(16)
        self.browser.setSource(QUrl.fromLocalFile(str(resources.MANUAL / "README.md")))
        actions = across(button("Back", self.browser.backward), button("Contents", self.browser.home), None)
        actions.addWidget(button("Close", self.reject))
        self.setLayout(down(self.browser, actions, margin=10))
        self.resize(960, 660)
