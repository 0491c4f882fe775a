"""Light and dark colours."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("system", "light", "dark")
Role = QPalette.ColorRole

# Qt has no roles for these, so they borrow two that the window does not otherwise use.
PROBLEM, MUTED = Role.BrightText, Role.LinkVisited

_COLOURS = {
    Role.Window: ("#F3F4F6", "#1E2024"),
    Role.Base: ("#FFFFFF", "#2C2F35"),
    Role.AlternateBase: ("#F6F8FA", "#32363C"),
    Role.Button: ("#F8F9FA", "#33373D"),
    Role.ToolTipBase: ("#FFFFFF", "#33373D"),
    Role.Mid: ("#C9CDD3", "#5A606A"),
    Role.Highlight: ("#1F6FC5", "#3B7DC4"),
    Role.HighlightedText: ("#FFFFFF", "#FFFFFF"),
    Role.Link: ("#1660B0", "#7DB7F5"),
    Role.PlaceholderText: ("#747B85", "#8C939D"),
    PROBLEM: ("#B3261E", "#FF9B91"),
    MUTED: ("#59616C", "#A9B0BA"),
    **dict.fromkeys((Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText), ("#1B1F24", "#E8EAED")),
}


def palette(dark: bool) -> QPalette:
    colours = QPalette(QColor(_COLOURS[Role.Button][dark]), QColor(_COLOURS[Role.Window][dark]))
    for role, pair in _COLOURS.items():
        colours.setColor(role, QColor(pair[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        colours.setColor(QPalette.ColorGroup.Disabled, role, QColor("#8A9099"))
    return colours


def apply_theme(theme: str) -> None:
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = theme == "dark" or (theme != "light" and system_is_dark)
    QApplication.setPalette(colours := palette(dark))
    if dark:
        # An empty box has no visible outline on a dark window.
        colours.setColor(Role.Base, colours.color(Role.Mid))
    QApplication.setPalette(colours, "QCheckBox")  # type: ignore[arg-type]


def on_background(colour: str, colours: QPalette) -> QColor:
    """A product's colour, lightened where the background is dark."""
    dark = colours.color(Role.Base).lightness() < 128
    return QColor(colour).lighter(135) if dark else QColor(colour)
