"""The built program's size and start. Run `python tasks.py build` first. Needs a display."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Result, at_most, duration
from tools.package import ARCHIVE, DIST, FOLDER, WINDOW


def _start() -> float:
    """The self-test begins as a user's start does, and notes the time at which the answer was drawn."""
    with tempfile.TemporaryDirectory() as folder:
        mark, began = Path(folder, "first-answer.txt"), time.time()
        with subprocess.Popen([DIST / FOLDER / WINDOW, "--self-test", folder], env=os.environ) as program:
            while not mark.exists() and program.poll() is None:
                time.sleep(0.1)
            time.sleep(0.1)
            program.kill()
        return float(mark.read_text()) - began


def run() -> Iterator[Result]:
    yield at_most("Archive", ARCHIVE.stat().st_size / 1e6, 140, "{:.1f} MB")
    yield duration("From launch to the solved example", statistics.median(_start() for _ in range(5)), 1.5)
