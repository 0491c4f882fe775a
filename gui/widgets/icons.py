"""Icons, from the Phosphor set."""

from PySide6.QtGui import QIcon


def icon(name: str) -> QIcon:
    """In a blue that shows on light and dark."""
    import qtawesome

    found: QIcon = qtawesome.icon(f"ph.{name}", color="#3B7DC4", color_disabled="#8A9099")
    return found
