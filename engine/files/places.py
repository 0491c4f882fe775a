"""Where Crossfade keeps its own files."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    return Path(os.environ.get("CROSSFADE_HOME") or platformdirs.user_state_dir("Crossfade", appauthor=False))
