"""Where Crossfade keeps its own files: settings, the log and unsaved work."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings


def home() -> Path:
    return Path(os.environ.get("CROSSFADE_HOME") or platformdirs.user_state_dir("Crossfade", appauthor=False))


def settings() -> QSettings:
    return QSettings(str(home() / "settings.ini"), QSettings.Format.IniFormat)


def log_file() -> Path:
    return home() / "crossfade.log"
