"""Crossfade's public API, under the program's own name. `engine` offers the same."""

from engine import *  # noqa: F403
from engine import __all__ as __all__
