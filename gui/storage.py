"""Where Crossfade keeps its own files: settings, the log and unsaved work."""

from pathlib import Path

from PySide6.QtCore import QSettings

from engine.files.places import home

__all__ = ["home", "log_file", "settings"]


def settings() -> QSettings:
    return QSettings(str(home() / "settings.ini"), QSettings.Format.IniFormat)


def log_file() -> Path:
    return home() / "crossfade.log"
