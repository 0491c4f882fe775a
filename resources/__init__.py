"""Files that ship with Crossfade."""

from pathlib import Path

ROOT = Path(__file__).parent
EXAMPLES = ROOT / "examples"
OPENING_EXAMPLE = EXAMPLES / "routers.toml"
SAMPLE_HISTORY = ROOT / "sample_history.csv"
ICON = ROOT / "icon.png"
