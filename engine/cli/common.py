"""What the commands share."""

import argparse
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from engine.files.scenario_file import read_draft
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.model.validation import scenario_from_dict
from engine.report.formatting import sheet_text
from engine.report.tables import Sheet


@dataclass(frozen=True)
class Output:
    """A command's answer in both forms: `data` for --json, and `sheets` to read."""

    data: dict[str, Any]
    sheets: Iterable[Sheet]
    status: int = 0

    @property
    def text(self) -> str:
        return "\n\n".join(map(sheet_text, self.sheets))


def read_scenario(path: str) -> Scenario:
    draft = read_draft(path)
    if draft.warning:
        print(f"crossfade: {draft.warning}", file=sys.stderr)
    return scenario_from_dict(draft.data)


def whole_number(least: int) -> Callable[[str], int]:
    """An argparse type."""

    def read(text: str) -> int:
        try:
            if int(text) >= least:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a whole number of at least {least}, not {text!r}")

    return read


def terminal_progress() -> Progress:
    """Progress on one line of a terminal, and silence anywhere else."""
    shown = ""

    def draw(fraction: float, label: str) -> None:
        nonlocal shown
        line = f"{label} {fraction:.0%}" if fraction < 0.99 else ""
        if line != shown:
            print(line.ljust(len(shown)), end="\r", file=sys.stderr, flush=True)
            shown = line

    return Progress(draw if sys.stderr.isatty() else None)
